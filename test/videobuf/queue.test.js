import assert from 'node:assert/strict';
import { BufferCapability, BufferFlag, BufferType, Capability, Memory, Poll } from '../../dist/index.js';
import { BufferQueue, defineDriver, ErrnoError, QueuePart, z } from '../../dist/driver-kit/index.js';
import { inCall, outcome, useServer } from '../support/server.js';

const type = BufferType.VIDEO_CAPTURE;
const SIZE = 640 * 480 * 2;
const hooks = [];

const hooked = defineDriver({
  name: 'hooked',
  settings: z.strictObject({}),
  probe({ device }) {
    const note = (name) => (buffer) => void hooks.push(buffer ? `${name} ${buffer.index}` : name);
    const queue = new BufferQueue(
      device,
      {
        format: () => ({ type, pix: { sizeImage: 100 } }),
        setup: (count) => count + 1,
        prepare(buffer) {
          if (buffer.index === 3) throw new ErrnoError('EFAULT', 'a bad buffer');
          note('prepare')(buffer);
        },
        ...Object.fromEntries(['queued', 'start', 'stop', 'release'].map((name) => [name, note(name)])),
      },
      { minQueued: 2 },
    );
    device.addNode({
      kind: 'video',
      capabilities: Capability.VIDEO_CAPTURE | Capability.STREAMING,
      parts: [new QueuePart(queue)],
    });
  },
});

describe('the buffer queue', () => {
  const lab = useServer({ drivers: [hooked] });
  const withBuffers = (buffers) => lab.camera({ profile: { extends: 'webcam', buffers } });
  const names = (flags) =>
    ['MAPPED', 'QUEUED', 'DONE', 'ERROR', 'PREPARED'].filter((name) => flags & BufferFlag[name]).join(' ');
  const flagsOf = async (camera, index = 0) => names((await camera.ioctl('QUERYBUF', { type, index })).buffer.flags);
  const create = (camera, count, sizeImage = SIZE) =>
    camera.ioctl('CREATE_BUFS', { count, memory: Memory.MMAP, format: { type, pix: { sizeImage } } });
  const map = (camera, more) =>
    camera.endpoint.file.map({ handle: camera.token, length: SIZE, protection: 1, ...more });

  it("clamps counts to 2..32, or to the profile's limits", async () => {
    const { camera } = await lab.camera();
    assert.deepEqual(
      [await camera.requestBuffers(1), await camera.requestBuffers(1000), await camera.requestBuffers(0)],
      [2, 32, 0],
    );
    const { camera: narrow } = await withBuffers({ min: 3, max: 5 });
    assert.deepEqual([await narrow.requestBuffers(1), await narrow.requestBuffers(9)], [3, 5]);
    await assert.rejects(camera.requestBuffers(2, Memory.OVERLAY), { errno: 'EINVAL' });
  });

  it('takes a buffer through its states, with the flags and poll results of Linux', async () => {
    const { rig, camera } = await lab.camera();
    const poll = () => camera.poll(Poll.IN, { timeoutMs: 0 });
    await camera.requestBuffers(2);
    assert.equal(await flagsOf(camera), '');
    await map(camera);
    await camera.ioctl('PREPARE_BUF', { buffer: { type, memory: Memory.MMAP } });
    assert.equal(await flagsOf(camera), 'MAPPED PREPARED');
    assert.equal(await poll(), Poll.ERR);
    await camera.streamOn();
    assert.equal(await poll(), Poll.ERR);
    assert.equal(names((await camera.queueBuffer(0)).flags), 'MAPPED QUEUED');
    await assert.rejects(camera.queueBuffer(0), { errno: 'EINVAL' });
    await assert.rejects(camera.queueBuffer(2), { errno: 'EINVAL' });
    assert.equal(await poll(), 0);
    const now = await rig.advance('40ms');
    assert.deepEqual([await flagsOf(camera), await poll()], ['MAPPED DONE', Poll.IN]);
    const { flags, timestampNs, planes } = await camera.dequeueBuffer();
    assert.deepEqual(
      [flags, now - timestampNs, planes[0].bytesUsed],
      [BufferFlag.MAPPED | BufferFlag.TIMESTAMP_MONOTONIC, 6_666_667n, SIZE],
    );
  });

  it('fills buffers in the order they were queued, and loses frames when none is', async () => {
    const { rig, camera } = await lab.camera();
    const next = async () => (({ index, sequence }) => [index, sequence])(await camera.dequeueBuffer());
    await camera.requestBuffers(3);
    for (const index of [2, 0]) await camera.queueBuffer(index);
    await camera.streamOn();
    await rig.advance('1s');
    await camera.queueBuffer(1);
    await rig.advance('40ms');
    assert.deepEqual(
      [await next(), await next(), await next()],
      [
        [2, 0],
        [0, 1],
        [1, 30],
      ],
    );
  });

  it('belongs to the handle that allocated, until it frees or closes', async () => {
    const { rig, camera } = await lab.camera();
    const other = await rig.open();
    await camera.requestBuffers(2);
    const calls = [
      other.requestBuffers(0),
      create(other, 1),
      other.queueBuffer(0),
      other.dequeueBuffer(),
      other.streamOn(),
      other.streamOff(),
      other.read(),
    ];
    assert.deepEqual(new Set(await Promise.all(calls.map(outcome))), new Set(['EBUSY']));
    await assert.rejects(other.writeBuffer({}, Buffer.alloc(1)), { errno: 'EBUSY' });
    assert.equal(await flagsOf(other), '');
    await camera.requestBuffers(0);
    await other.start();
    await other.close();
    assert.equal(await camera.requestBuffers(2), 2);
  });

  it('returns every buffer and wakes every waiter at STREAMOFF, and counts from 0 again', async () => {
    const { rig, camera } = await lab.camera();
    await camera.start();
    await rig.advance('40ms');
    await camera.dequeueBuffer();
    const waiters = [camera.dequeueBuffer(), (await rig.open()).poll(Poll.IN)].map(outcome);
    await inCall(rig, 'DQBUF');
    await inCall(rig, 'poll');
    await assert.rejects(camera.dequeueBuffer(), { errno: 'EBUSY' });
    await assert.rejects(camera.requestBuffers(2), { errno: 'EBUSY' });
    await camera.streamOff();
    assert.deepEqual(await Promise.all(waiters), ['EINVAL', Poll.ERR]);
    assert.deepEqual(await Promise.all([0, 1, 2, 3].map((index) => flagsOf(camera, index))), ['', '', '', '']);
    await camera.queueBuffer(3);
    await camera.streamOn();
    await rig.advance('40ms');
    assert.equal((await camera.dequeueBuffer()).sequence, 0);
  });

  it('adds buffers with CREATE_BUFS, even while it streams, up to its limit', async () => {
    const { camera } = await lab.camera();
    await camera.start();
    await assert.rejects(create(camera, 1, SIZE - 1), { errno: 'EINVAL' });
    const { index, count, maxBuffers } = await create(camera, 100, SIZE * 2);
    assert.deepEqual([index, count, maxBuffers], [4, 28, 32]);
    assert.equal((await camera.queueBuffer(31)).planes[0].length, SIZE * 2);
    await assert.rejects(create(camera, 1), { errno: 'ENOBUFS' });
    assert.equal((await create(camera, 0)).index, 32);
  });

  it('fills USERPTR memory that is long enough and not null', async () => {
    const { rig, camera } = await lab.camera();
    const queue = (plane) =>
      camera.queueBuffer({ memory: Memory.USERPTR, planes: [{ tag: 0x1000n, length: SIZE, ...plane }] });
    await camera.requestBuffers(2, Memory.USERPTR);
    await assert.rejects(queue({ length: SIZE - 1 }), { errno: 'EINVAL' });
    await assert.rejects(queue({ tag: 0n }), { errno: 'EFAULT' });
    await assert.rejects(camera.queueBuffer(0), { errno: 'EINVAL' });
    await queue({ scattered: true });
    await camera.streamOn();
    await rig.advance('40ms');
    assert.equal((await camera.dequeueBuffer()).planes[0].tag, 0x1000n);
    assert.ok((await camera.readBuffer()).some(Boolean));
  });

  it('refuses a wrong mapping', async () => {
    const { camera } = await lab.camera();
    await assert.rejects(map(camera), { errno: 'EINVAL' });
    await camera.requestBuffers(2);
    for (const wrong of [
      { private: true },
      { protection: 2 },
      { offset: 1 },
      { offset: 1 << 20 },
      { length: SIZE + 4096 },
      { length: 0 },
    ]) {
      await assert.rejects(map(camera, wrong), { errno: 'EINVAL' });
    }
  });

  it('keeps memory that is mapped or exported after REQBUFS frees its buffer', async () => {
    const { rig, camera } = await lab.camera();
    const used = async () => Number((await rig.state()).bufferMemory) / SIZE;
    await camera.requestBuffers(3);
    const { mapping } = await map(camera);
    const exported = await camera.adopt((await camera.ioctl('EXPBUF', { type, index: 1 })).handle);
    await camera.writeBuffer({ index: 1, offset: 2 }, Buffer.from('abc'));
    await camera.requestBuffers(0);
    assert.equal((await exported.readBuffer({ length: 6 })).toString(), '\0\0abc\0');
    assert.equal(await used(), 2);
    await camera.endpoint.file.unmap({ handle: camera.token, mapping });
    await exported.close();
    assert.equal(await used(), 0);
  });

  it('with the contiguous allocator, draws on a pool and refuses scattered memory', async () => {
    const { camera } = await withBuffers({ allocator: 'contiguous', pool: SIZE * 3 });
    assert.equal(await camera.requestBuffers(8), 3);
    await assert.rejects(create(camera, 1), { errno: 'ENOMEM' });
    await camera.requestBuffers(0);
    await camera.setFormat({ width: 800, height: 600 });
    await assert.rejects(camera.requestBuffers(2), { errno: 'ENOMEM', message: /contiguous pool/ });
    await camera.requestBuffers(2, Memory.USERPTR);
    const queue = (scattered) =>
      camera.queueBuffer({ memory: Memory.USERPTR, planes: [{ tag: 1n, length: 960000, scattered }] });
    await assert.rejects(queue(true), { errno: 'EFAULT' });
    await queue(false);
  });

  it('with the scatter-gather allocator, takes cache hints and scattered memory', async () => {
    const request = (camera) => camera.ioctl('REQBUFS', { type, memory: Memory.MMAP, count: 2, flags: 1 });
    const { camera } = await withBuffers({ allocator: 'scatter-gather' });
    const [dma, plain] = [await request(camera), await request((await lab.camera()).camera)];
    assert.deepEqual(
      [dma.flags, dma.capabilities - plain.capabilities, plain.flags],
      [1, BufferCapability.MMAP_CACHE_HINTS, 0],
    );
    await camera.requestBuffers(2, Memory.USERPTR);
    await camera.queueBuffer({ memory: Memory.USERPTR, planes: [{ tag: 1n, length: SIZE, scattered: true }] });
  });

  it("calls the driver's hooks in order", async () => {
    const { camera } = await lab.camera('hooked');
    assert.equal(await camera.requestBuffers(3), 4);
    await assert.rejects(camera.queueBuffer(3), { errno: 'EFAULT' });
    await camera.queueBuffer(1);
    await camera.streamOn();
    await camera.queueBuffer(0);
    await camera.close();
    assert.equal(
      hooks.join(),
      'prepare 1,prepare 0,start,queued 1,queued 0,stop,release 0,release 1,release 2,release 3',
    );
  });
});
