import assert from 'node:assert/strict';
import { BufferFlag, BufferType, Cid, ControlWhich, EventType, Memory } from '../../dist/index.js';
import { inCall, outcome, useServer } from '../support/server.js';

const { VIDEO_CAPTURE, VIDEO_OUTPUT } = BufferType;
const [TRANSACTION_TIME, BUFFERS_PER_TRANSACTION] = [0x00981900, 0x00981901];
/** Each pixel is its column, its row and 7. */
const drawn = (side, pixel) =>
  Buffer.from(Array.from({ length: side * side }, (_, at) => pixel(at % side, Math.floor(at / side))).flat());
const PICTURE = drawn(64, (x, y) => [x, y, 7]);

describe('vim2m', () => {
  const lab = useServer();
  const makeRig = (keys) => lab.rig({ clock: 'manual', devices: [{ profile: { extends: 'vim2m', ...keys } }] });

  /** A handle that streams both ways, with its capture buffers queued. */
  async function start(file, { pixelFormat = 'RGB3', side = 64 } = {}) {
    await file.ioctl('S_FMT', { format: { type: VIDEO_OUTPUT, pix: { pixelFormat: 'RGB3', width: 64, height: 64 } } });
    await file.ioctl('REQBUFS', { type: VIDEO_OUTPUT, memory: Memory.MMAP, count: 4 });
    await file.ioctl('STREAMON', { type: VIDEO_OUTPUT });
    await file.start({ pixelFormat, width: side, height: side });
    return async (index, request) => {
      await file.writeBuffer({ type: VIDEO_OUTPUT, index }, PICTURE);
      await file.ioctl('QBUF', { buffer: { type: VIDEO_OUTPUT, memory: Memory.MMAP, index }, request });
    };
  }
  const next = (file) => outcome(file.dequeueBuffer({ nonblocking: true }));
  const result = async (file) => file.readBuffer({ index: (await next(file)).index });

  it('flips, scales and converts by the controls and formats of each handle', async () => {
    const rig = await makeRig();
    const [mirror, small] = [await rig.open('/dev/video0'), await rig.open('/dev/video0')];
    await mirror.setControl('horizontal_flip', 1);
    await small.setControl('vertical_flip', 1);
    const submits = [await start(mirror), await start(small, { pixelFormat: 'BGR3', side: 32 })];
    for (const submit of submits) await submit(0);
    await rig.advance('80ms');
    assert.deepEqual(
      await result(mirror),
      drawn(64, (x, y) => [63 - x, y, 7]),
    );
    assert.deepEqual(
      await result(small),
      drawn(32, (x, y) => [7, 62 - 2 * y, 2 * x]),
    );
  });

  it('tells only the handle whose control changed', async () => {
    const rig = await makeRig();
    const files = [await rig.open('/dev/video0'), await rig.open('/dev/video0')];
    for (const file of files) await file.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id: Cid.HFLIP, flags: 2 });
    await files[0].setControl('horizontal_flip', 1);
    const [own, other] = await Promise.all(
      files.map((file) => outcome(file.ioctl('DQEVENT', {}, { nonblocking: true }))),
    );
    assert.deepEqual([own.event.control.value, other], [1n, 'ENOENT']);
  });

  it('starts a transaction only with all of its buffers, and takes its time over each', async () => {
    const rig = await makeRig({ defaultTranstime: 100 });
    const file = await rig.open('/dev/video0');
    assert.equal(await file.getControl(TRANSACTION_TIME), 100);
    await file.setControl(BUFFERS_PER_TRANSACTION, 2);
    const submit = await start(file);
    assert.equal(await outcome(file.setControl(BUFFERS_PER_TRANSACTION, 1)), 'EBUSY');
    await submit(0);
    await rig.advance('1s');
    assert.equal(await next(file), 'EAGAIN');
    await submit(1);
    for (const sequence of [0, 1]) {
      await rig.advance('99ms');
      assert.equal(await next(file), 'EAGAIN');
      await rig.advance('1ms');
      assert.equal((await next(file)).sequence, sequence);
    }
  });

  it('finishes its job at a STREAMOFF', async () => {
    const file = await (await makeRig()).open('/dev/video0');
    await (
      await start(file)
    )(0);
    await file.ioctl('STREAMOFF', { type: VIDEO_OUTPUT });
    assert.equal((await next(file)).flags & BufferFlag.ERROR, 0);
  });

  it('starts no job after a STREAMOFF that failed, until one succeeds', async () => {
    const rig = await makeRig();
    const file = await rig.open('/dev/video0');
    const submit = await start(file);
    await assert.rejects(file.ioctl('STREAMOFF', { type: BufferType.VBI_CAPTURE }), { errno: 'EINVAL' });
    await submit(0);
    await rig.advance('80ms');
    await assert.rejects(file.dequeueBuffer({ nonblocking: true }), { errno: 'EAGAIN' });
    await file.ioctl('STREAMOFF', { type: VIDEO_OUTPUT });
    await file.ioctl('STREAMON', { type: VIDEO_OUTPUT });
    await submit(0);
    await rig.advance('80ms');
    assert.deepEqual(await result(file), PICTURE);
  });

  describe('requests', () => {
    let rig, file, request, submit;
    beforeEach(async () => {
      rig = await makeRig();
      file = await rig.open('/dev/video0');
      const media = await rig.open('/dev/media0');
      request = await media.adopt((await media.ioctl('MEDIA_IOC_REQUEST_ALLOC')).request);
      submit = await start(file);
    });

    it('bring their controls to their own frame', async () => {
      const controls = [{ id: Cid.VFLIP, value: 1n }];
      await file.ioctl('S_EXT_CTRLS', { which: ControlWhich.REQUEST, request: request.token, controls });
      await submit(0, request.token);
      assert.equal(await file.getControl('vertical_flip'), 0);
      await request.ioctl('MEDIA_REQUEST_IOC_QUEUE');
      await rig.advance('40ms');
      assert.deepEqual(
        await result(file),
        drawn(64, (x, y) => [x, 63 - y, 7]),
      );
    });

    it('take no capture buffer', async () => {
      const buffer = { type: VIDEO_CAPTURE, memory: Memory.MMAP };
      assert.equal(await outcome(file.ioctl('QBUF', { buffer, request: request.token })), 'EPERM');
    });
  });

  it('leaves a DQBUF waiting at an unplug, and ends a stream of frames', async () => {
    const rig = await makeRig();
    const files = [await rig.open('/dev/video0'), await rig.open('/dev/video0')];
    for (const file of files) await start(file);
    const stuck = outcome(files[0].dequeueBuffer());
    const stream = outcome(files[1].endpoint.video.streamFrames({ handle: files[1].token }).next());
    await inCall(rig, 'DQBUF', 2);
    await rig.unplug();
    assert.equal(await stream, 'ENODEV');
    await files[0].close();
    assert.equal(await stuck, 'EBADF');
  });
});
