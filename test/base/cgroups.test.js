import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { cgroupLimits } from '../../dist/base/cgroups.js';
import { scratch } from '../support/programs.js';

/** The limits of a process in `groups`, with `mounts` as [root, folder, type, options] and `files` under those. */
function limitsOf(groups, mounts, files) {
  const top = scratch();
  const lines = mounts.map(
    ([root, folder, type, options]) =>
      `35 24 0:30 ${root} ${top}/${folder} ro,nosuid shared:9 - ${type} cgroup ${options}`,
  );
  for (const [name, text] of Object.entries({ ...files, cgroup: groups.join('\n'), mountinfo: lines.join('\n') })) {
    mkdirSync(dirname(join(top, name)), { recursive: true });
    writeFileSync(join(top, name), `${text}\n`);
  }
  return cgroupLimits(top);
}

describe('the limits of control groups', () => {
  const unified = ['/', 'all', 'cgroup2', 'rw,nsdelegate'];
  const none = { cpus: Infinity, memory: Infinity };

  it('are read in a container on version 2', () => {
    const files = { 'all/cpu.max': '150000 100000', 'all/memory.max': 2 ** 29 };
    assert.deepEqual(limitsOf(['0::/'], [unified], files), { cpus: 1.5, memory: 2 ** 29 });
  });

  it('are the tightest among the ancestors', () => {
    const files = {
      'all/pod/cpu.max': '50000 100000',
      'all/pod/memory.max': 3000,
      'all/pod/app/cpu.max': 'max 100000',
      'all/pod/app/memory.max': 4000,
      'all/other/memory.max': 1,
    };
    assert.deepEqual(limitsOf(['0::/pod/app'], [unified], files), { cpus: 0.5, memory: 3000 });
  });

  it('are read in a container on version 1, which has only its own group mounted', () => {
    const [group, root] = ['/pods/a\\x2db:c', '/pods/a\\134x2db:c'];
    const groups = ['5:cpuset:/', `4:memory:${group}`, `3:cpu,cpuacct:${group}`, '0::/'];
    const mounts = [unified, [root, 'cpu', 'cgroup', 'rw,cpu,cpuacct'], [root, 'memory', 'cgroup', 'rw,memory']];
    const files = {
      'cpu/cpu.cfs_quota_us': 200000,
      'cpu/cpu.cfs_period_us': 100000,
      'memory/memory.limit_in_bytes': 2 ** 28,
    };
    assert.deepEqual(limitsOf(groups, mounts, files), { cpus: 2, memory: 2 ** 28 });
    const unset = { ...files, 'cpu/cpu.cfs_quota_us': -1, 'memory/memory.limit_in_bytes': '9223372036854771712' };
    assert.deepEqual(limitsOf(groups, mounts, unset), none);
  });

  it('are none where there are no groups', () => assert.deepEqual(cgroupLimits(scratch()), none));
});
