import assert from 'node:assert/strict';
import { Poll, Priority } from '../../dist/index.js';
import { outcome, useServer } from '../support/server.js';

describe('the trace and the state', () => {
  const lab = useServer({ limits: { traceLength: 20 } });

  it("give each call's handle, arguments, result and lock", async () => {
    const { rig, camera } = await lab.camera();
    await camera.requestBuffers(1);
    await outcome(camera.setFormat({}));
    const [opened, request, , refused] = await rig.trace();
    assert.deepEqual(
      [opened.call, opened.path, opened.handle, opened.label],
      ['open', '/dev/video0', camera.id, 'first'],
    );
    assert.deepEqual(
      [JSON.parse(request.argument), JSON.parse(request.result).count, request.lock],
      [{ type: 1, memory: 1, count: 1 }, 2, 'queue'],
    );
    assert.deepEqual(
      [refused.call, refused.errno, refused.error, refused.lock],
      ['S_FMT', 'EBUSY', 'handle "first" holds 2 buffers', 'node'],
    );
  });

  it('keep what the dev_debug bits of each node choose', async () => {
    const kept = async (debug) => {
      const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile: 'webcam', debug: 0 }] });
      const earlier = await rig.open();
      await earlier.requestBuffers(2);
      await rig.setDebug(debug, '/dev/video0');
      await earlier.queueBuffer(0);
      await rig.setDebug(0, '/dev/video0');
      await earlier.close();
      await rig.setDebug(debug, '/dev/video0');
      await (await rig.open('/dev/video1')).ioctl('QUERYCAP');
      const camera = await rig.open();
      await camera.ioctl('G_INPUT');
      await camera.read(1);
      await camera.poll(Poll.IN);
      await camera.close();
      return (await rig.trace()).map(({ call, result }) => call + result).join(' ');
    };
    assert.deepEqual(await Promise.all([0, 0x01, 0x02, 0x04, 0x08, 0x10].map(kept)), [
      '',
      'G_INPUT',
      'G_INPUT{}',
      'open close',
      'QBUF read',
      'poll',
    ]);
  });

  it('remember only the latest calls, and can be followed', async () => {
    const { rig, camera } = await lab.camera();
    for (let count = 0; count < 30; count++) await camera.ioctl('G_INPUT');
    assert.deepEqual(
      (await rig.trace()).map(({ number }) => Number(number)),
      Array.from({ length: 20 }, (_, index) => index + 12),
    );
    const watch = rig.watchTrace({ after: 30n });
    assert.equal((await watch.next()).value.number, 31n);
    await camera.ioctl('QUERYCAP');
    assert.equal((await watch.next()).value.call, 'QUERYCAP');
    await watch.return();
  });

  it('say who holds the priority and the queue, and where each buffer is', async () => {
    const { rig, camera } = await lab.camera();
    await camera.setPriority(Priority.RECORD);
    await camera.start({ buffers: 3 });
    await rig.advance('70ms');
    await camera.dequeueBuffer();
    const [{ handles, queues }] = (await rig.state()).nodes;
    assert.deepEqual(
      handles.map(({ id, label, priority }) => [id, label, priority]),
      [[camera.id, 'first', Priority.RECORD]],
    );
    assert.deepEqual(
      [queues[0].owner, queues[0].buffers.map(({ state }) => state)],
      [camera.id, ['dequeued', 'done', 'active']],
    );
  });
});
