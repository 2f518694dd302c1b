import assert from 'node:assert/strict';
import { BufferType, Cid, EventType, Poll } from '../../dist/index.js';
import { inCall, outcome, until, useServer } from '../support/server.js';

describe('locks and waits', () => {
  const lab = useServer();
  const locksOf = async (rig) => (await rig.state()).nodes[0].locks;

  /** A streaming camera with one frame done, and an S_CTRL that holds its lock for a second. */
  async function withSlowControl(locking) {
    const { rig, camera } = await lab.camera({
      profile: { extends: 'webcam', locking },
      faults: [{ ioctl: 'S_CTRL', delay: '1s' }],
      debug: 0x09,
    });
    await camera.start({ width: 160, height: 120 });
    await rig.advance('40ms');
    const order = [];
    const note = (name, call) => call.then(() => order.push(name));
    const slow = note('S_CTRL', camera.setControl('hue', 5));
    await inCall(rig, 'S_CTRL');
    return { rig, camera, order, note, slow };
  }

  it('with split, DQBUF completes while a slow S_CTRL is held, and G_FMT waits', async () => {
    const { rig, camera, order, note, slow } = await withSlowControl('split');
    const format = note('G_FMT', camera.getFormat());
    await inCall(rig, 'G_FMT');
    await note('DQBUF', camera.dequeueBuffer());
    await rig.advance('1s');
    await Promise.all([slow, format]);
    assert.deepEqual(order, ['DQBUF', 'S_CTRL', 'G_FMT']);
  });

  it('with single, DQBUF waits for a slow S_CTRL', async () => {
    const { rig, camera, order, note, slow } = await withSlowControl('single');
    const dequeue = note('DQBUF', camera.dequeueBuffer());
    await inCall(rig, 'DQBUF');
    assert.deepEqual(await locksOf(rig), [{ name: 'node', held: true, handle: camera.id, call: 'S_CTRL', waiting: 1 }]);
    await rig.advance('1s');
    await Promise.all([slow, dequeue]);
    assert.deepEqual(order, ['S_CTRL', 'DQBUF']);
    const { lock, lockWaitNs } = (await rig.trace()).at(-1);
    assert.deepEqual([lock, lockWaitNs], ['node', 1_000_000_000n]);
  });

  it('with none, ioctls overlap, but the queue still serialises its own', async () => {
    const { rig, camera, order, note, slow } = await withSlowControl('none');
    await note('G_FMT', camera.getFormat());
    await rig.addFault({ ioctl: 'QUERYBUF', delay: '2s' });
    const query = note('QUERYBUF', camera.ioctl('QUERYBUF', { type: BufferType.VIDEO_CAPTURE }));
    await inCall(rig, 'QUERYBUF');
    const dequeue = note('DQBUF', camera.dequeueBuffer());
    await inCall(rig, 'DQBUF');
    await rig.advance('2s');
    await Promise.all([slow, query, dequeue]);
    assert.deepEqual(order, ['G_FMT', 'S_CTRL', 'QUERYBUF', 'DQBUF']);
  });

  it('serves those who wait in order of arrival', async () => {
    const { rig, camera, order, note, slow } = await withSlowControl('split');
    const calls = [slow];
    for (const name of ['G_INPUT', 'QUERYCAP', 'G_PRIORITY']) {
      calls.push(note(name, camera.ioctl(name)));
      await inCall(rig, name);
    }
    await rig.advance('1s');
    await Promise.all(calls);
    assert.deepEqual(order, ['S_CTRL', 'G_INPUT', 'QUERYCAP', 'G_PRIORITY']);
  });

  it("spends a profile's control latency in real time, and none on a manual clock", async () => {
    const spent = async (clock) => {
      const { rig, camera } = await lab.camera({ profile: { extends: 'webcam', controlLatency: '30ms' } }, clock);
      await camera.setControl('hue', 5);
      return (await rig.trace()).at(-1).durationNs;
    };
    assert.ok((await spent('realtime')) >= 30_000_000n);
    assert.equal(await spent('manual'), 0n);
  });

  it('a blocked DQBUF or DQEVENT holds no lock', async () => {
    const { rig, camera } = await lab.camera({ profile: { extends: 'webcam', locking: 'single' } });
    await camera.start();
    await camera.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id: Cid.HUE });
    const [buffer, event] = [outcome(camera.dequeueBuffer()), camera.ioctl('DQEVENT')];
    await inCall(rig, 'DQBUF');
    await inCall(rig, 'DQEVENT');
    assert.deepEqual(
      (await locksOf(rig)).map(({ held }) => held),
      [false],
    );
    await (await rig.open()).setControl('hue', 9);
    assert.equal((await event).event.control.value, 9n);
    await camera.streamOff();
    assert.equal(await buffer, 'EINVAL');
  });

  it('an interrupted DQBUF gives EINTR and loses no buffer', async () => {
    const { rig, camera } = await lab.camera();
    await camera.start();
    const controller = new AbortController();
    const sleeper = outcome(camera.dequeueBuffer({ signal: controller.signal }));
    await inCall(rig, 'DQBUF');
    controller.abort();
    assert.equal(await sleeper, 'EINTR');
    await rig.advance('40ms');
    assert.equal((await camera.dequeueBuffer()).sequence, 0);
  });

  it('an interrupt that comes first ends a wait, but not a call that has its result', async () => {
    const { rig, camera } = await lab.camera();
    await camera.start();
    const signal = AbortSignal.abort();
    await assert.rejects(camera.dequeueBuffer({ signal }), { errno: 'EINTR' });
    await rig.advance('40ms');
    assert.equal((await camera.dequeueBuffer({ signal })).sequence, 0);
  });

  it('a cancelled call takes no buffer and no lock', async () => {
    const { rig, camera, slow } = await withSlowControl('single');
    const controller = new AbortController();
    const request = { handle: camera.token, type: BufferType.VIDEO_CAPTURE };
    const call = assert.rejects(camera.endpoint.video.dequeueBuffer(request, { signal: controller.signal }), {
      name: 'AbortError',
    });
    await inCall(rig, 'DQBUF');
    controller.abort();
    await call;
    await until(async () => (await locksOf(rig))[0].waiting === 0);
    await rig.advance('1s');
    await slow;
    assert.equal((await camera.dequeueBuffer()).sequence, 0);
  });

  it("timeouts run on the rig's clock, so an hour passes in a moment", async () => {
    const { rig, camera } = await lab.camera();
    await camera.requestBuffers(2);
    await camera.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id: Cid.HUE });
    const timeoutMs = 3_600_000;
    const waits = [camera.ioctl('DQEVENT', {}, { timeoutMs }), camera.poll(Poll.PRI, { timeoutMs })].map(outcome);
    await inCall(rig, 'DQEVENT');
    await inCall(rig, 'poll');
    await rig.advance('59m');
    await inCall(rig, 'DQEVENT');
    await rig.advance('1m');
    assert.deepEqual(await Promise.all(waits), ['ETIMEDOUT', 0]);
  });
});
