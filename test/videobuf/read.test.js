import assert from 'node:assert/strict';
import { Poll } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { useServer } from '../support/server.js';

const SIZE = 640 * 480 * 2;

describe('read()', () => {
  const lab = useServer();
  const queueOf = async (rig) => (await rig.state()).nodes[0].queues[0];

  it('gives a frame in parts, and never spans two', async () => {
    const { camera } = await lab.camera('webcam', 'unpaced');
    const parts = [await camera.read(1000), await camera.read(SIZE)];
    assert.deepEqual(
      parts.map(({ length }) => length),
      [1000, SIZE - 1000],
    );
    const { camera: twin } = await lab.camera('webcam', 'unpaced');
    const [{ data }] = await collect(twin.frames({ frames: 1 }));
    assert.ok(data.equals(Buffer.concat(parts)));
  });

  it('is EAGAIN until a frame is there, and poll starts it', async () => {
    const { rig, camera } = await lab.camera();
    assert.equal(await camera.poll(Poll.PRI, { timeoutMs: 0 }), 0);
    assert.equal((await queueOf(rig)).fileIo, false);
    assert.equal(await camera.poll(Poll.IN, { timeoutMs: 0 }), 0);
    assert.equal((await queueOf(rig)).fileIo, true);
    await assert.rejects(camera.read(SIZE, { nonblocking: true }), { errno: 'EAGAIN' });
    await rig.advance('40ms');
    assert.equal(await camera.poll(Poll.IN), Poll.IN);
    assert.equal((await camera.read(SIZE, { nonblocking: true })).length, SIZE);
  });

  it('and streaming I/O keep each other out', async () => {
    const { camera } = await lab.camera('webcam', 'unpaced');
    await camera.requestBuffers(2);
    await assert.rejects(camera.read(), { errno: 'EBUSY' });
    await camera.requestBuffers(0);
    await camera.read();
    for (const call of ['requestBuffers', 'queueBuffer', 'streamOff'])
      await assert.rejects(camera[call](1), { errno: 'EBUSY' });
    await assert.rejects(camera.setFormat({}), { errno: 'EBUSY', message: /uses read\(\)/ });
    await assert.rejects(camera.write(Buffer.alloc(1)), { errno: 'EINVAL' });
  });

  it('in the style "once" stops after each frame', async () => {
    const { rig, camera } = await lab.camera('minimal', 'unpaced');
    await camera.read(10);
    assert.equal((await queueOf(rig)).streaming, true);
    await camera.read();
    assert.equal((await queueOf(rig)).streaming, false);
    assert.equal((await camera.setFormat({ width: 48 })).width, 48);
  });

  it('in the style "ahead" captures on, and goes idle after unclaimed frames', async () => {
    const { rig, camera } = await lab.camera({ profile: { extends: 'webcam', readIdleAfter: 5 } });
    await camera.poll(Poll.IN, { timeoutMs: 0 });
    await rig.advance('40ms');
    await camera.read();
    await rig.advance('200ms');
    assert.deepEqual(
      (await queueOf(rig)).buffers.map(({ state }) => state),
      ['done', 'done'],
    );
    await rig.advance('33ms');
    assert.deepEqual((await queueOf(rig)).buffers, []);
    assert.equal(await (await rig.open()).requestBuffers(2), 2);
  });

  it('is EINVAL on a device that has none', async () => {
    const { camera } = await lab.camera({ profile: { extends: 'webcam', read: 'none' } });
    await assert.rejects(camera.read(), { errno: 'EINVAL' });
    assert.equal(await camera.poll(Poll.IN), Poll.ERR);
  });
});
