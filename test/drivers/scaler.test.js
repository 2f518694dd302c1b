import assert from 'node:assert/strict';
import { BufferFlag, BufferType, Memory, Poll } from '../../dist/index.js';
import { useServer } from '../support/server.js';

const { VIDEO_CAPTURE, VIDEO_OUTPUT } = BufferType;
const RED = Buffer.alloc(32 * 32 * 3, Buffer.from([255, 0, 0]));

describe('scaler', () => {
  const lab = useServer();
  const makeRig = (keys) => lab.rig({ clock: 'manual', devices: [{ profile: { extends: 'scaler', ...keys } }] });

  /** A handle that streams both ways, with its capture buffers queued. */
  async function open(rig, to = { pixelFormat: 'BGR3', width: 16, height: 16 }) {
    const file = await rig.open();
    const pix = { pixelFormat: 'RGB3', width: 32, height: 32 };
    await file.ioctl('S_FMT', { format: { type: VIDEO_OUTPUT, pix } });
    await file.ioctl('REQBUFS', { type: VIDEO_OUTPUT, memory: Memory.MMAP, count: 4 });
    await file.ioctl('STREAMON', { type: VIDEO_OUTPUT });
    await file.start(to);
    const submit = async (index, more) => {
      await file.writeBuffer({ type: VIDEO_OUTPUT, index }, RED);
      await file.queueBuffer({ type: VIDEO_OUTPUT, index, ...more });
    };
    return { file, submit };
  }

  it('converts and scales for each handle in its own formats', async () => {
    const rig = await makeRig();
    const [small, large] = [await open(rig), await open(rig, { pixelFormat: 'YUYV', width: 64, height: 48 })];
    await small.submit(0);
    await large.submit(0);
    const result = async ({ file }) => file.readBuffer({ index: (await file.dequeueBuffer()).index });
    assert.deepEqual(await result(small), Buffer.alloc(16 * 16 * 3, Buffer.from([0, 0, 255])));
    assert.deepEqual(await result(large), Buffer.alloc(64 * 48 * 2, Buffer.from([81, 90, 81, 240])));
  });

  it('copies the timestamp, timecode and frame flags through', async () => {
    const { file, submit } = await open(await makeRig());
    const flags = BufferFlag.KEYFRAME | BufferFlag.TIMECODE | BufferFlag.TSTAMP_SRC_SOE;
    const timecode = Buffer.alloc(16, 1);
    await submit(0, { timestampNs: 123_456_000n, flags, timecode });
    const done = await file.dequeueBuffer();
    assert.deepEqual(
      [done.timestampNs, done.flags, done.timecode],
      [123_456_000n, flags | BufferFlag.TIMESTAMP_COPY, timecode],
    );
  });

  it('takes jobs in turn, however many one handle has queued', async () => {
    const rig = await makeRig({ jobTime: '10ms' });
    const [greedy, modest] = [await open(rig), await open(rig)];
    for (const index of [0, 1, 2, 3]) await greedy.submit(index);
    for (const index of [0, 1]) await modest.submit(index);
    const order = [];
    for (let job = 0; job < 6; job++) {
      await rig.advance('10ms');
      for (const [name, { file }] of Object.entries({ greedy, modest }))
        await file.dequeueBuffer({ nonblocking: true }).then(
          () => order.push(name),
          ({ errno }) => assert.equal(errno, 'EAGAIN'),
        );
    }
    assert.deepEqual(order, ['greedy', 'modest', 'greedy', 'modest', 'greedy', 'greedy']);
  });

  it('polls as v4l2-mem2mem does', async () => {
    const rig = await makeRig();
    const now = (file) => file.poll(Poll.IN | Poll.OUT, { timeoutMs: 0 });
    assert.equal(await now(await rig.open()), Poll.ERR);
    const { file, submit } = await open(rig);
    assert.equal(await now(file), 0);
    await submit(0);
    assert.equal(await file.poll(Poll.IN | Poll.OUT), Poll.IN | Poll.OUT);
  });

  it('survives a close in the middle of a job, holds jobs while suspended, and refuses a short frame', async () => {
    const rig = await makeRig({ jobTime: '10ms' });
    const [leaving, staying] = [await open(rig), await open(rig)];
    await assert.rejects(staying.submit(0, { planes: [{ bytesUsed: 5 }] }), { errno: 'EINVAL' });
    await leaving.submit(0);
    await staying.submit(0);
    await leaving.file.close();
    await rig.suspend();
    await rig.advance('1s');
    await assert.rejects(staying.file.dequeueBuffer({ nonblocking: true }), { errno: 'EAGAIN' });
    await rig.resume();
    await rig.advance('10ms');
    assert.equal((await staying.file.ioctl('DQBUF', { type: VIDEO_CAPTURE })).buffer.flags & BufferFlag.ERROR, 0);
  });
});
