// Linux's own conformance suite, and programs that print the same here as on Linux.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CAMERA_PROFILES } from '../../support/profiles.js';
import { kernel } from '../../support/programs.js';
import { assertCompliant, compile, needsV4lUtils, outputUnder } from '../../support/v4l-utils.js';
import { compileProgram, differences, recording } from './linux.js';

const STREAMING = ['-d', '/dev/video0', '-s5'];

describe('v4l2-compliance', function () {
  this.timeout(300_000);
  needsV4lUtils();
  const runs = new Map();

  // The suite sleeps for much of its time, so the runs go side by side.
  before(async () => {
    const start = (name, rig, args) => runs.set(name, assertCompliant(rig, args, { timeout: 280_000 }));
    for (const profile of CAMERA_PROFILES) {
      start(profile, { clock: 'unpaced', devices: [{ profile }, { profile, node: 8 }] }, [
        ...STREAMING,
        '-e',
        '/dev/video8',
      ]);
    }
    start('realtime', { devices: [{ profile: 'webcam' }] }, STREAMING);
    await Promise.allSettled(runs.values());
  });

  for (const profile of CAMERA_PROFILES) {
    it(`passes ${profile} with no warning, importing the buffers of a second one`, async () => {
      const { warnings, tests, report } = await runs.get(profile);
      assert.deepEqual(warnings, []);
      for (const memory of ['MMAP', 'USERPTR', 'DMABUF']) {
        const results = tests.filter(({ name }) => name.startsWith(`${memory} (`)).map(({ result }) => result);
        assert.deepEqual([...new Set(results)], ['OK'], `${memory} in\n${report}`);
      }
    });
  }

  it('passes in real time, where only lost frames may warn', async () => {
    const { warnings } = await runs.get('realtime');
    assert.deepEqual(
      warnings.filter((warning) => !/got sequence number/.test(warning)),
      [],
    );
  });
});

describe('the answers of vivid', function () {
  this.timeout(120_000);
  needsV4lUtils();

  it("to the probe are Linux's", async () => {
    const printed = await outputUnder('vivid', [await compile(join(kernel, 'probe.c'), ['-D_GNU_SOURCE'])]);
    assert.equal(printed, readFileSync(join(kernel, 'probe.expected'), 'utf8'));
  });

  it("to random calls from three handles are Linux's", async () => {
    const printed = await outputUnder('vivid', [await compileProgram('random-calls'), ...recording.args]);
    const linux = readFileSync(recording.path, 'utf8');
    assert.equal(differences(linux, printed).join('\n'), '');
    assert.equal(printed, linux);
  });
});
