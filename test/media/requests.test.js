import assert from 'node:assert/strict';
import { BufferCapability, BufferFlag, Cid, ControlWhich, Memory, Poll } from '../../dist/index.js';
import { useServer } from '../support/server.js';

const { IN_REQUEST, REQUEST_FD, QUEUED } = BufferFlag;

describe('a request', () => {
  const server = useServer();
  let rig, camera, media;

  beforeEach(async () => {
    rig = await server.rig({ clock: 'unpaced', devices: ['vivid', 'vivid', 'webcam'].map((profile) => ({ profile })) });
    [camera, media] = await Promise.all([rig.open('/dev/video0'), rig.open('/dev/media0')]);
    await camera.setFormat({ pixelFormat: 'GREY' });
    await camera.requestBuffers(4);
  });

  const allocate = async (node = media) => node.adopt((await node.ioctl('MEDIA_IOC_REQUEST_ALLOC')).request);
  const queue = (request) => request.ioctl('MEDIA_REQUEST_IOC_QUEUE');
  const reinit = (request) => request.ioctl('MEDIA_REQUEST_IOC_REINIT');
  const brightness = (name, { token }, value) =>
    camera.ioctl(name, { which: ControlWhich.REQUEST, request: token, controls: [{ id: Cid.BRIGHTNESS, value }] });
  const addBuffer = ({ token }, index = 0, node = camera) =>
    node.ioctl('QBUF', { request: token, buffer: { type: node.type, memory: Memory.MMAP, index, requestFd: 7 } });
  const flagsOf = async (index) =>
    (await camera.ioctl('QUERYBUF', { type: camera.type, index })).buffer.flags & (IN_REQUEST | REQUEST_FD | QUEUED);

  it('applies its controls to exactly the frame of its buffer, and records the others', async () => {
    const requests = [];
    for (const [index, value] of [0n, 255n, undefined, 0n].entries()) {
      const request = await allocate();
      if (value !== undefined) await brightness('S_EXT_CTRLS', request, value);
      await addBuffer(request, index);
      await queue(request);
      requests.push(request);
    }
    assert.equal(await camera.getControl('brightness'), 128);
    await camera.streamOn();
    const levels = [];
    const recorded = [];
    for (const request of requests) {
      assert.equal(await request.poll(Poll.PRI), Poll.PRI);
      const row = await camera.readBuffer({ index: (await camera.dequeueBuffer()).index, offset: 0 });
      levels.push(row.reduce((sum, level) => sum + level) / row.length > 128 ? 'bright' : 'dark');
      recorded.push((await brightness('G_EXT_CTRLS', request)).controls[0].value);
    }
    assert.deepEqual(levels, ['dark', 'bright', 'bright', 'dark']);
    assert.deepEqual(recorded, [0n, 255n, 255n, 0n]);
  });

  it("goes from idle to queued to complete, with Linux's errnos and poll bits in each state", async () => {
    const request = await allocate();
    assert.equal(await request.poll(Poll.PRI), Poll.ERR);
    await brightness('S_EXT_CTRLS', request, 1n);
    await assert.rejects(queue(request), { errno: 'ENOENT' });
    assert.equal((await addBuffer(request)).buffer.requestFd, 7);
    assert.equal(await flagsOf(0), IN_REQUEST | REQUEST_FD);
    await assert.rejects(addBuffer(request), { errno: 'EINVAL' });

    await queue(request);
    assert.equal(await flagsOf(0), QUEUED | REQUEST_FD);
    assert.equal(await request.poll(Poll.PRI, { timeoutMs: 0 }), 0);
    await assert.rejects(brightness('G_EXT_CTRLS', request), { errno: 'EACCES' });
    const changes = [() => queue(request), () => addBuffer(request, 1), () => brightness('S_EXT_CTRLS', request, 2n)];
    for (const call of [...changes, () => reinit(request)]) await assert.rejects(call, { errno: 'EBUSY' });

    await camera.streamOn();
    assert.equal(await request.poll(Poll.PRI), Poll.PRI);
    assert.ok((await camera.dequeueBuffer()).flags & REQUEST_FD);
    assert.equal(await flagsOf(0), 0);
    for (const call of changes) await assert.rejects(call, { errno: 'EBUSY' });
    await reinit(request);
    assert.equal(await request.poll(Poll.PRI), Poll.ERR);
  });

  it('gives its buffer back when it is emptied, and keeps it when it is closed before it is queued', async () => {
    const request = await allocate();
    await addBuffer(request);
    await reinit(request);
    assert.equal(await flagsOf(0), 0);
    await addBuffer(request);
    await request.close();
    assert.equal(await flagsOf(0), BufferFlag.IN_REQUEST | BufferFlag.REQUEST_FD);
  });

  it('runs to its end when it is closed after it is queued', async () => {
    const request = await allocate();
    await brightness('S_EXT_CTRLS', request, 9n);
    await addBuffer(request);
    await queue(request);
    await request.close();
    await camera.streamOn();
    await camera.dequeueBuffer();
    assert.equal(await camera.getControl('brightness'), 9);
  });

  for (const [cause, cancel] of Object.entries({
    STREAMOFF: () => camera.streamOff(),
    'the close of the queue': () => camera.close(),
    'an unplug': () => rig.unplug(),
  })) {
    it(`is completed by ${cause}`, async () => {
      const request = await allocate();
      await addBuffer(request);
      await queue(request);
      const polled = request.poll(Poll.PRI);
      await cancel();
      assert.equal(await polled, Poll.PRI);
    });
  }

  it('cannot be mixed with plain queueing until STREAMOFF', async () => {
    const request = await allocate();
    await camera.queueBuffer(1);
    await assert.rejects(addBuffer(request), { errno: 'EBUSY' });
    await camera.streamOff();
    await addBuffer(request);
    await assert.rejects(camera.queueBuffer(1), { errno: 'EBUSY' });
  });

  it('is EINVAL on another device, and EBADR on one that takes none', async () => {
    await assert.rejects(addBuffer(await allocate(await rig.open('/dev/media1'))), { errno: 'EINVAL' });
    await assert.rejects(addBuffer(media), { errno: 'EINVAL' });
    const webcam = await rig.open((await rig.devices())[2].nodes[0].path);
    const { capabilities } = await webcam.ioctl('REQBUFS', { type: webcam.type, memory: Memory.MMAP, count: 2 });
    assert.equal(capabilities & BufferCapability.REQUESTS, 0);
    await assert.rejects(addBuffer(await allocate(), 0, webcam), { errno: 'EBADR' });
  });
});
