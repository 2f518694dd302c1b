// The bridge answers long listings itself for a remote server, and neither the program nor the test can tell.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { cli, needs } from '../../support/programs.js';
import { until, useServer } from '../../support/server.js';
import { outputUnder } from '../../support/v4l-utils.js';
import { compileProgram } from './linux.js';

const rates = [60, 30, 25, 15, 10, 5];
const sizes = ['640x480', '320x240', '160x120', '64x48'].map((size) => ({ size, fps: rates }));
const profile = {
  driver: 'webcam',
  formats: [
    ...['YUYV', 'NV12', 'MJPG'].map((fourcc) => ({ fourcc, sizes })),
    { fourcc: 'GREY', sizes: [{ size: '640x480', min: '32x32', fps: rates }] },
    { fourcc: 'UYVY', sizes: [{ size: '640x480', fpsRange: { min: 1, max: 60 } }, { size: '64x48' }] },
    { fourcc: 'RGB3', listSizes: false, sizes },
  ],
};

describe('a listing of sizes and rates through a remote server', () => {
  needs({ apt: ['gcc', 'libc6-dev'] });
  const lab = useServer();
  let lister, rig, relay, child, sent, list;

  before(async () => (lister = await compileProgram('lister')));

  async function start(device = {}) {
    rig = await lab.rig({ devices: [{ profile, ...device }] });
    sent = '';
    relay = createServer((near) => {
      const { hostname, port } = new URL(`http://${lab.address}`);
      const far = connect(port, hostname);
      near.on('data', (bytes) => (sent += bytes.toString('latin1')));
      for (const socket of [near, far]) socket.setNoDelay().on('error', () => {});
      near.pipe(far).pipe(near);
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    const flags = ['--server', `127.0.0.1:${relay.address().port}`, '--rig-token', rig.token];
    child = spawn(process.execPath, [cli, 'run', ...flags, '--', lister]);
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    list = async () => (child.stdin.write('\n'), (await lines.next()).value);
  }

  afterEach(async () => {
    child.stdin.end();
    await once(child, 'close');
    relay.close();
  });

  it('is the same as from a private one, in far fewer messages', async () => {
    await start();
    const expected = (await outputUnder({ devices: [{ profile }] }, [lister], { input: '\n' })).trim();
    for (let round = 0; round < 5; round++) assert.equal(await list(), expected);
    assert.ok(sent.split('EnumFrameIntervals').length < (5 * 12 * 7) / 2);
  });

  it('leaves the trace that it would have, although the program stops in a list', async () => {
    const traced = async (device) => {
      await start(device);
      await list();
      const calls = async () => (await rig.trace()).filter(({ call }) => call.startsWith('ENUM'));
      await until(async () => /YUYV/.test((await calls()).at(-1).argument));
      return (await calls()).map(({ call, argument, result, errno, lock }) => [call, argument, result, errno, lock]);
    };
    const borrowed = await traced();
    child.stdin.end();
    relay.close();
    // With any fault, every call goes to the server.
    assert.deepEqual(borrowed, await traced({ faults: [{ frame: 'drop' }] }));
    assert.ok(borrowed.length > 100);
  });

  it('meets a fault, and an unplug, as soon as they are made', async () => {
    await start();
    await list();
    await rig.addFault({ ioctl: 'ENUM_FRAMEINTERVALS', errno: 'EPROTO' });
    assert.doesNotMatch(await list(), /\d\/\d/);
    await rig.removeFault();
    assert.match(await list(), /1:1\/60/);
    await rig.unplug();
    assert.equal(await list(), 'errno=19 errno=19 0');
  });
});
