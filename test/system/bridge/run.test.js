// The `run` command: its status, its signals, its files, and a server that is shared or lost.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { buildLibrary } from '../../../dist/bridge/preload/library.js';
import { Client } from '../../../dist/index.js';
import { Poll } from '../../../dist/uapi/videodev.js';
import { cli, needs, scratch, v4l2d } from '../../support/programs.js';
import { inCall, serve, until, useServer } from '../../support/server.js';
import { compileProgram } from './linux.js';

const UNPLUGGED = String(Poll.ERR | Poll.HUP | Poll.PRI);
const withEnv = (env) => ({ env: { ...process.env, ...env } });

describe('v4l2d run', function () {
  this.timeout(60_000);
  needs({ apt: ['gcc', 'libc6-dev'] });
  const lab = useServer();
  const started = [];
  let puppetPath;

  const run = (command, options) => v4l2d(['run', '--server', lab.address, '--', ...command], options);

  /** Starts `command`. `say` gives it a line, and resolves to the next that it prints. */
  function start(command, env, flags = []) {
    const options = { ...withEnv(env), detached: true };
    const child = spawn(process.execPath, [cli, 'run', ...flags, '--', ...command], options);
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    const ended = once(child, 'exit').then(([status]) => status);
    child.stdin.on('error', () => {});
    const say = async (line) => {
      child.stdin.write(`${line}\n`);
      return (await lines.next()).value;
    };
    const end = () => {
      child.stdin.end();
      return ended;
    };
    started.push(child);
    return { child, say, end, ended, stderr: text(child.stderr) };
  }

  before(async () => (puppetPath = await compileProgram('puppet')));
  afterEach(() => started.splice(0).forEach((child) => child.kill()));

  it("exits with its command's status, and adds nothing to its output", async () => {
    assert.deepEqual(await run(['sh', '-c', 'echo "$0"; exit 7', '--help']), {
      status: 7,
      stdout: '--help\n',
      stderr: '',
    });
    assert.equal((await run(['sh', '-c', 'kill -9 $$'])).status, 137);
    assert.deepEqual(await run(['no-such-program']), {
      status: 127,
      stdout: '',
      stderr: 'v4l2d: no-such-program: command not found\n',
    });
  });

  it('keeps its files private, passes a signal on, and removes them', async () => {
    const TMPDIR = scratch();
    const script = 'exec 3</dev/video0; stat -c %a "$TMPDIR"/* | xargs; exec sleep 60';
    const { child, say, ended } = start(['sh', '-c', script], { TMPDIR });
    assert.equal(await say(''), '700 700');
    child.kill('SIGINT');
    assert.equal(await ended, 130);
    assert.deepEqual(readdirSync(TMPDIR), []);
  });

  it('removes them too if it is stopped before the command starts', async () => {
    const [TMPDIR, tools] = [scratch(), scratch()];
    writeFileSync(join(tools, 'cc'), '#!/bin/sh\nkill -TERM $PPID; sleep 1', { mode: 0o755 });
    const env = { TMPDIR, XDG_CACHE_HOME: scratch(), PATH: `${tools}:${process.env.PATH}` };
    assert.equal((await run(['true'], withEnv(env))).status, 143);
    assert.deepEqual(readdirSync(TMPDIR), []);
  });

  for (const HOME of ['', '/proc/none']) {
    it(`builds its library elsewhere when HOME is "${HOME}"`, async () => {
      const cwd = scratch();
      const { status } = await run(['test', '-c', '/dev/video0'], { ...withEnv({ HOME, XDG_CACHE_HOME: '' }), cwd });
      assert.deepEqual([status, readdirSync(cwd)], [0, []]);
    });
  }

  it('says what to install where there is no compiler', async () => {
    const { status, stderr } = await run(['/bin/true'], withEnv({ PATH: scratch(), XDG_CACHE_HOME: scratch() }));
    assert.equal(status, 1);
    assert.match(stderr, /no C compiler.*apt install gcc.*V4L2D_PRELOAD/s);
  });

  it('runs a glibc program with a prebuilt library and no compiler, and says what it lacks', async () => {
    const V4L2D_PRELOAD = join(scratch(), 'library.so');
    await buildLibrary(V4L2D_PRELOAD);
    const env = { PATH: scratch(), XDG_CACHE_HOME: scratch(), V4L2D_PRELOAD };
    const { status, stderr } = await run(['/bin/sh', '-c', 'test -c /dev/video0'], withEnv(env));
    assert.equal(status, 0);
    assert.match(stderr, /cannot build the supervisor.*Only programs that use glibc/s);
  });

  it('passes on SIGUSR1 and SIGWINCH', async () => {
    const script = 'trap "echo user" USR1; trap "echo window; exit" WINCH; echo ready; while :; do sleep 0.05; done';
    const { child, say, stderr } = start(['sh', '-c', script]);
    assert.equal(await say(''), 'ready');
    child.kill('SIGUSR1');
    assert.equal(await say(''), 'user');
    child.kill('SIGWINCH');
    assert.deepEqual([await say(''), await stderr], ['window', '']);
  });

  it("adopts and reaps its command's orphans", async () => {
    const { say } = start(['sh', '-c', 'echo $PPID; read _; (sleep 60 >/dev/null 2>&1 & echo $!); exec cat']);
    const [parent, orphan] = [await say(''), await say('')];
    await until(() => readFileSync(`/proc/${orphan}/status`, 'utf8').includes(`PPid:\t${parent}\n`));
    process.kill(Number(orphan));
    await until(() => !existsSync(`/proc/${orphan}`));
  });

  it('works twice with a TMPDIR of 120 characters', async () => {
    const TMPDIR = join(scratch(), 'x').padEnd(120, 'x');
    mkdirSync(TMPDIR);
    for (let round = 0; round < 2; round++) {
      const outcome = await v4l2d(['run', '--', 'test', '-c', '/dev/video0'], withEnv({ TMPDIR }));
      assert.deepEqual(outcome, { status: 0, stdout: '', stderr: '' });
    }
    assert.deepEqual(readdirSync(dirname(TMPDIR)), [basename(TMPDIR)]);
  });

  it('leaves no handle when its command is killed inside open()', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'minimal', faults: [{ call: 'open', delay: '700ms' }] }] });
    const child = rig.spawn('cat', ['/dev/video0']);
    await inCall(rig, 'open');
    child.kill();
    await once(child, 'close');
    const { info } = await rig.state();
    const closes = (await rig.trace()).filter(({ call }) => call === 'close');
    assert.deepEqual([info.handles, closes.length], [0, 1]);
  });

  it('lets two programs contend for one camera', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'webcam' }] });
    const [recorder, viewer] = [start([puppetPath], rig.env), start([puppetPath], rig.env)];
    assert.equal(await recorder.say('buffers'), '0');
    assert.equal(await viewer.say('buffers'), 'EBUSY');
    assert.equal(await viewer.say('brightness'), '0');
    assert.equal(await recorder.say('record'), '0');
    assert.equal(await viewer.say('brightness'), 'EBUSY');
    assert.equal(await viewer.say('record'), 'EBUSY');
    assert.match((await rig.state()).nodes[0].handles[0].label, /^puppet\[\d+\]$/);
    assert.equal(await recorder.end(), 0);
    assert.equal(await viewer.say('record'), '0');
    assert.equal(await viewer.say('buffers'), '0');
  });

  it('ends its command, frees the camera and removes its files if it is killed itself', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'webcam' }] });
    const TMPDIR = scratch();
    const { child, say } = start([puppetPath], { ...rig.env, TMPDIR });
    assert.equal(await say('buffers'), '0');
    const [pid] = /\d+/.exec((await rig.state()).nodes[0].handles[0].label);
    const polled = say('poll');
    await inCall(rig, 'poll');
    child.kill('SIGKILL');
    await polled;
    await until(() => !existsSync(`/proc/${pid}`) && readdirSync(TMPDIR).length === 0);
    await until(async () => (await rig.state()).nodes[0].handles.length === 0);
  });

  it('with --end-with-rig, ends the whole group if it is killed at once', async () => {
    const { child, say } = start(['sh', '-c', 'sleep 60 & echo $!; wait'], { TMPDIR: scratch() }, ['--end-with-rig']);
    const sleeper = await say('');
    child.kill('SIGKILL');
    await until(() => !existsSync(`/proc/${sleeper}/fd/1`));
  });

  it('follows an unplug and a plug', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'minimal' }] });
    const { say } = start([puppetPath], rig.env);
    assert.equal(await say('unknown'), 'ENOTTY');
    await rig.unplug();
    assert.deepEqual([await say('find'), await say('unknown'), await say('close')], ['ENOENT', 'ENODEV', '0']);
    await rig.plug();
    assert.equal(await say('find'), '0');
  });

  for (const [fate, signal] of [
    ['is killed', 'SIGKILL'],
    ['falls silent', 'SIGSTOP'],
  ]) {
    it(`shows an unplugged camera when the server ${fate}`, async () => {
      const server = await serve();
      const client = new Client(server.address);
      try {
        const env = { V4L2D_SERVER: server.address };
        const [waiter, poller] = [start([puppetPath], env), start([puppetPath], env, ['--profile', 'webcam'])];
        assert.equal(await poller.say('find'), '0');
        assert.deepEqual([await waiter.say('buffers'), await waiter.say('stream')], ['0', '0']);
        const blocked = Promise.all([waiter.say('dequeue'), poller.say('poll')]);
        await inCall(client.rig(), 'DQBUF');
        server.child.kill(signal);
        assert.deepEqual(await blocked, ['ENODEV', UNPLUGGED]);
        assert.deepEqual([await waiter.say('brightness'), await waiter.say('find')], ['ENODEV', 'ENOENT']);
        assert.deepEqual([await waiter.say('close'), await waiter.end(), await poller.end()], ['0', 0, 0]);
        assert.match(await waiter.stderr, /^v4l2d: lost the server/);
      } finally {
        client.close();
        await server.stop('SIGKILL');
      }
    });
  }
});
