// Programs that the preload library cannot reach, as an unprivileged user under a seccomp filter.
import assert from 'node:assert/strict';
import { chmodSync, cpSync, mkdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import sharp from 'sharp';
import { startRig } from '../../../dist/index.js';
import { kernel, needs, output, run, scratch } from '../../support/programs.js';
import { compile, needsV4lUtils, parseCompliance, rigFlags, under } from '../../support/v4l-utils.js';
import { compileProgram, recording, scenes } from './linux.js';
import { assertBars, assertRgbBars } from './pictures.js';
import { POD_PACKAGES, usePod } from './pod.js';

const programs = join(import.meta.dirname, 'programs');
const BYTES = { encoding: 'buffer' };
const MUSL_LOADER = '/lib/ld-musl-x86_64.so.1';

function assertYuyvBars(bytes, width = 640, height = 480) {
  assert.equal(bytes.length, width * height * 2);
  assertBars((x) => {
    const [y, u, , v] = bytes.subarray(((height * 2) / 3) * width * 2 + Math.floor((x * width) / 2) * 4);
    const [luma, blue, red] = [1.164 * (y - 16), u - 128, v - 128];
    return [luma + 1.596 * red, luma - 0.392 * blue - 0.813 * red, luma + 2.017 * blue];
  });
}

/** musl's headers are searched first, and only Linux's own come from the system. */
async function withMusl(name) {
  const program = join(scratch(), name);
  const headers = ['-idirafter', '/usr/include', '-idirafter', '/usr/include/x86_64-linux-gnu'];
  await output('musl-gcc', [join(programs, `${name}.c`), '-o', program, ...headers]);
  return program;
}

function assertGrabbed({ status, stdout, stderr }) {
  assert.deepEqual({ status, stderr: String(stderr) }, { status: 0, stderr: '' });
  assertYuyvBars(stdout);
}

describe('system calls', function () {
  this.timeout(300_000);
  needs({ apt: [...POD_PACKAGES, 'musl-tools', 'python3', 'make', 'gdb', 'strace', 'bubblewrap', 'busybox-static'] });
  needsV4lUtils();
  let pod, grab;

  const rigOf = (profile) => ['--rig', pod.add(rigFlags(profile)[1])];
  const onVivid = (command) => pod.run([...rigOf('vivid'), '--', ...command]);

  before(async function () {
    if (process.arch !== 'x64') this.skip();
    pod = await usePod();
    grab = {
      static: pod.add(await compileProgram('grab', ['-static'])),
      glibc: pod.add(await compileProgram('grab')),
      musl: pod.add(await withMusl('grab')),
    };
  });

  for (const kind of ['static', 'musl']) {
    it(`give a ${kind} program the camera`, async () => assertGrabbed(await pod.run(['--', grab[kind]], BYTES)));
  }

  for (const [parent, command] of Object.entries({
    sh: (path) => ['sh', '-c', `true && ${path} && true`],
    make: (path) => ['make', '-sf', '/dev/null', '--eval', `all: ; ${path}`],
    Python: (path) => ['python3', '-c', `import subprocess; subprocess.run(['${path}'], check=True)`],
    'system()': (path) => ['python3', '-c', `import os; os.system('${path}')`],
  })) {
    it(`are caught in a static program that ${parent} starts`, async () =>
      assertGrabbed(await pod.run(['--', ...command(grab.static)], BYTES)));
  }

  it('give Python the camera through a libc that it loads by name', async () => {
    const script = pod.add(join(programs, 'by_handle.py'));
    const { stdout, stderr } = await pod.run(['--profile', 'minimal', '--', 'python3', script], BYTES);
    assert.equal(String(stderr), '');
    assertYuyvBars(stdout);
  });

  it('give the camera to blackjack/webcam and pion/mediadevices, from `go test`', async () => {
    const folder = pod.add(join(programs, 'go'));
    const GOCACHE = join(pod.home, 'go-cache');
    const env = { GOCACHE, GOFLAGS: '-mod=vendor -buildvcs=false', PICTURES: pod.home };
    await output('go', ['mod', 'vendor'], { cwd: folder });
    const go = join((await output('go', ['env', 'GOROOT'], { cwd: folder })).trim(), 'bin/go');
    const { status, stdout, stderr } = await pod.run(['--', go, 'test', '-vet=off', '-v', '.'], { cwd: folder, env });
    assert.equal(status, 0, stdout + stderr);
    assertYuyvBars(readFileSync(join(pod.home, 'blackjack.yuyv')));
    const pion = await sharp(join(pod.home, 'pion.png')).removeAlpha().toColourspace('srgb').raw().toBuffer();
    assertRgbBars(pion, { width: 640, height: 480, frames: 1 });
  });

  it('play every scene as Linux does', async () => {
    const { status, stdout, stderr } = await onVivid([pod.add(await compileProgram('scenes', ['-static']))]);
    assert.deepEqual({ status, played: stdout.trim().split('\n'), stderr }, { status: 0, played: scenes, stderr: '' });
  });

  it("give Linux's answers to the probe and to random calls", async () => {
    const probe = pod.add(await compile(join(kernel, 'probe.c'), ['-D_GNU_SOURCE', '-static']));
    const random = pod.add(await compileProgram('random-calls', ['-static']));
    const [probed, called] = await Promise.all([onVivid([probe]), onVivid([random, ...recording.args])]);
    assert.equal(probed.stdout, readFileSync(join(kernel, 'probe.expected'), 'utf8'));
    assert.equal(called.stdout, readFileSync(recording.path, 'utf8'));
  });

  it('pass v4l2-compliance with --intercept syscalls', async () => {
    const bin = dirname((await output('sh', ['-c', 'command -v v4l2-compliance'])).trim());
    // It has its own libc, in a cache that the user cannot enter.
    const usr = pod.add(join(bin, '../root/usr/lib/x86_64-linux-gnu'));
    const program = pod.add(join(bin, '../root/usr/bin/v4l2-compliance'));
    const compliance = [join(usr, 'ld-linux-x86-64.so.2'), '--library-path', usr, program];
    const { stdout, stderr } = await pod.run([
      ...rigOf('webcam'),
      '--intercept',
      'syscalls',
      '--',
      ...compliance,
      '-s5',
    ]);
    const { failed, total, report } = parseCompliance(stdout + stderr);
    assert.ok(failed === 0 && total > 50, report);
  });

  it('leave a glibc program untraced, unless asked', async () => {
    const tracerOf = async (way) =>
      (await pod.run(['--intercept', way, '--', 'grep', '-c', 'TracerPid:.0$', '/proc/self/status'])).stdout;
    assert.deepEqual([await tracerOf('auto'), await tracerOf('syscalls')], ['1\n', '0\n']);
  });

  it('leave gdb and strace their programs', async () => {
    for (const way of ['auto', 'syscalls']) {
      const { stderr } = await pod.run(['--intercept', way, '--', 'strace', '-e', 'trace=exit_group', 'true']);
      assert.match(stderr, /^exit_group\(0\)/);
    }
    assertGrabbed(await pod.run(['--', 'strace', '-fo', '/dev/null', grab.glibc], BYTES));
    const { stdout } = await pod.run([
      '--',
      'gdb',
      '-batch',
      '-ex',
      'break main',
      '-ex',
      'run >/dev/null',
      '-ex',
      'continue',
      grab.glibc,
    ]);
    assert.match(stdout, /Breakpoint 1, [^]*exited normally/);
  });

  it('make way for a debugger that attaches', async () => {
    const script =
      'busybox sh -c "echo > started; until grep -q execve log; do sleep 0.1; done" & until [ -e started ]; do sleep 0.1; done; strace -fo log -p $!';
    const { status, stderr } = await pod.run(['--', 'sh', '-c', `: > log; ${script} || { kill $!; exit 1; }`]);
    assert.equal(status, 0, stderr);
  });

  it('leave waits as they are', async () => {
    const { stdout, stderr } = await pod.run(['--', pod.add(await withMusl('waits'))]);
    assert.deepEqual([stdout, stderr], ['cancelled\nignored a signal\nheard a later camera\n', '']);
  });

  it('let programs run on that are just starting when the command ends', async () => {
    const script = 'for i in $(seq 60); do (busybox true; echo $?) & done; sleep 0.02';
    for (let round = 0; round < 3; round++)
      assert.equal((await pod.run(['--', 'sh', '-c', script])).stdout, '0\n'.repeat(60));
  });

  it('let go of a glibc program that a static one starts, whatever its environment', async () => {
    for (const flags of [[], ['-i']]) {
      const command = ['busybox', 'env', ...flags, '/bin/grep', '-c', 'TracerPid:.0$', '/proc/self/status'];
      assert.equal((await pod.run(['--', ...command])).stdout, '1\n');
    }
  });

  it("are caught in a static program that starts in a rig's environment", async () => {
    const rig = await startRig();
    try {
      assertGrabbed(await run('sh', ['-c', grab.static], { env: await rig.programEnv(), ...BYTES }));
    } finally {
      await rig.delete();
    }
  });

  it('leave a set-user-ID child its privileges', async function () {
    if (process.getuid() !== 0) this.skip();
    const id = pod.add('/usr/bin/id');
    chmodSync(id, 0o4755);
    const asNobody = ['--reuid=65534', '--regid=65534', '--clear-groups', join(pod.volume, 'v4l2d'), 'run'];
    for (const way of ['auto', 'syscalls']) {
      const args = [...asNobody, '--intercept', way, '--', 'sh', '-c', `${id} -u`];
      assert.equal(await output('setpriv', args, { cwd: pod.home }), '0\n');
    }
  });

  it('say which call was refused, and what to do', async () => {
    const { status, stderr } = await pod.run(['--', grab.static], { before: ['--no-ptrace'] });
    assert.equal(status, 1);
    assert.match(stderr, /grab will not see the rig's nodes: ptrace\(PTRACE_SEIZE\) was refused.*Allow ptrace/);
    assertGrabbed(await pod.run(['--', grab.glibc], { before: ['--no-ptrace'], ...BYTES }));
  });

  it('say that a static program is out of reach with --intercept libc', async () => {
    const { stderr } = await pod.run(['--intercept', 'libc', '--', grab.static]);
    assert.match(stderr, /grab is static, Go or on musl.*will not see the rig's nodes/);
  });

  it('are caught by a supervisor that was built at the first run', async () =>
    assertGrabbed(await under('webcam', [grab.static], BYTES)));

  for (const kind of ['static', 'musl']) {
    it(`are caught in a root that has only a ${kind} program`, async () => {
      const image = scratch();
      cpSync(grab[kind], join(image, 'app'));
      mkdirSync(join(image, 'lib'));
      if (kind === 'musl') cpSync(realpathSync(MUSL_LOADER), join(image, MUSL_LOADER));
      const mounts = ['--bind', image, '/', '--ro-bind', pod.volume, '/v4l2d', '--proc', '/proc', '--dev', '/dev'];
      const command = ['--tmpfs', '/tmp', '--clearenv', '/v4l2d/v4l2d', 'run', '--', '/app'];
      assertGrabbed(await run('bwrap', [...mounts, ...command], BYTES));
    });
  }

  it("keep the application's NODE_OPTIONS and LD_PRELOAD from the bridge", async () => {
    const env = { NODE_OPTIONS: '--require /missing.js', LD_PRELOAD: 'libanl.so.1' };
    const { stdout, stderr } = await pod.run(
      ['--', 'sh', '-c', 'test -c /dev/video0 && echo "$NODE_OPTIONS $LD_PRELOAD"'],
      { env },
    );
    assert.deepEqual([stdout, stderr], [`--require /missing.js libanl.so.1:${pod.volume}/app/lib/libv4l2d.so\n`, '']);
  });
});
