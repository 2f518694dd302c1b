import assert from 'node:assert/strict';
import { BufferFlag, Colorspace, LinkFlag, SubdevWhence } from '../../dist/index.js';
import { Board } from '../support/board.js';
import { useServer } from '../support/server.js';

const { ENABLED, DYNAMIC } = LinkFlag;
const MAIN = 'RGB/YUV Capture';
const RAW = 'Raw Capture 0';

describe('a pipeline', () => {
  const server = useServer();
  const boardOf = async (profile = 'isp', clock = 'unpaced') =>
    Board.open(await server.rig({ clock, devices: [{ profile }] }));

  it('fails with EPIPE, naming the link and both formats, and leaves nothing started', async () => {
    const board = await (await boardOf()).agree();
    await board.setFormat('Debayer A', 0, { code: 0x3001 });
    await assert.rejects(board.files[MAIN].start(), {
      errno: 'EPIPE',
      message: /"Sensor A":0 -> "Debayer A":0 carries SRGGB8_1X8\/160x120, but its sink is set to SBGGR8_1X8\/160x120/,
    });
    await board.link('Debayer A', 'Scaler', 0);
    await board.link('Debayer A', 'Scaler');
    await board.agree();
    assert.equal((await board.frame()).data.length, 160 * 120 * 3);
  });

  it('checks idle branches, and the colorimetry that a capture node states', async () => {
    const board = await (await boardOf()).agree();
    await board.files[RAW].setFormat({ colorspace: Colorspace.JPEG });
    await assert.rejects(board.files[MAIN].start(), { errno: 'EPIPE', message: /Raw Capture 0.*colorspace/ });
  });

  it('fails with EPIPE where nothing feeds it, or with ENOLINK if that pad must be connected', async () => {
    const board = await (await boardOf()).agree();
    await board.link('Debayer A', 'Scaler', 0);
    await assert.rejects(board.files[MAIN].start(), { errno: 'EPIPE', message: /"Scaler":0/ });
    await board.link('Debayer A', 'Scaler');

    const strict = await boardOf({ driver: 'isp', entities: [{ kind: 'capture', name: 'out', mustConnect: true }] });
    await assert.rejects(strict.files.out.start(), { errno: 'ENOLINK' });
  });

  it('fails with EPIPE on a loop of links', async () => {
    const { files } = await boardOf({
      driver: 'isp',
      entities: [
        { kind: 'scaler', name: 'ring' },
        { kind: 'capture', name: 'out' },
      ],
      links: ['ring', 'out'].map((to) => ({ from: 'ring', to, flags: ['enabled'] })),
    });
    await assert.rejects(files.out.start(), { errno: 'EPIPE', message: /loop/ });
  });

  it('holds its links and formats until STREAMOFF or a close', async () => {
    const board = await (await boardOf()).agree();
    await board.files[MAIN].start();
    await assert.rejects(board.link('Debayer A', 'Scaler', 0), { errno: 'EBUSY' });
    await assert.rejects(board.link('Debayer B', 'Scaler'), { errno: 'EBUSY' });
    await assert.rejects(board.setFormat('Sensor A', 0, {}), { errno: 'EBUSY' });
    await assert.rejects(board.files.Scaler.ioctl('SUBDEV_S_CROP', { which: SubdevWhence.ACTIVE }), { errno: 'EBUSY' });
    await board.setFormat('Sensor A', 0, {}, SubdevWhence.TRY);
    await board.setFormat('Sensor B', 0, {});
    await board.files[MAIN].close();
    await board.link('Debayer A', 'Scaler', 0);
    await board.setFormat('Sensor A', 0, {});
  });

  for (const [first, second] of [
    [MAIN, RAW],
    [RAW, MAIN],
  ]) {
    it(`streams one sensor to two nodes, and ${second} runs on when ${first} stops`, async () => {
      const board = await (await boardOf('isp', 'manual')).agree();
      const { files, rig } = board;
      const next = async (name) => (await files[name].dequeueBuffer({ nonblocking: true })).sequence;
      await files[first].start();
      await files[second].start();
      await rig.advance(17);
      assert.deepEqual([await next(first), await next(second)], [0, 0]);
      await files[first].stop();
      await rig.advance(17);
      assert.equal(await next(second), 1);
      await assert.rejects(board.link('Debayer A', 'Scaler', 0), { errno: 'EBUSY' });
      await assert.rejects(board.setFormat('Sensor A', 0, {}), { errno: 'EBUSY' });
      await files[second].stop();
      await board.link('Debayer A', 'Scaler', 0);
    });
  }

  it('checks a branch again when it joins a running pipeline', async () => {
    const board = await (await boardOf()).agree();
    await board.files[RAW].start();
    await board.setFormat('Scaler', 1, { width: 64 });
    await assert.rejects(board.files[MAIN].start(), { errno: 'EPIPE' });
    await board.files[RAW].stop();
    await board.link('Debayer A', 'Scaler', 0);
  });

  it('follows dynamic links while it streams, and flags the frames that nothing fed', async () => {
    const board = await boardOf(
      {
        driver: 'isp',
        entities: [
          { kind: 'sensor', name: 'a', pattern: 'red' },
          { kind: 'sensor', name: 'b', pattern: 'blue' },
          { kind: 'capture', name: 'out' },
        ],
        links: [
          { from: 'a', to: 'out', flags: ['dynamic', 'enabled'] },
          { from: 'b', to: 'out', flags: ['dynamic'] },
        ],
      },
      'manual',
    );
    const { out } = board.files;
    const next = async () => {
      await board.rig.advance(17);
      const { index, flags } = await out.dequeueBuffer();
      return flags & BufferFlag.ERROR ? 'error' : [...(await out.readBuffer({ index, length: 3 }))];
    };
    await out.start();
    assert.deepEqual(await next(), [255, 0, 0]);
    await board.link('a', 'out', DYNAMIC);
    assert.equal(await next(), 'error');
    await board.link('b', 'out', DYNAMIC | ENABLED);
    assert.deepEqual(await next(), [0, 0, 255]);
  });
});
