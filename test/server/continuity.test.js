// Heartbeats, the grace time and repeated calls, over connections that break. test/system/proxy has them with nginx.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client as Channel, credentials, Metadata } from '@grpc/grpc-js';
import { hold } from '../../dist/client/endpoint.js';
import { Client, Priority, startServer } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { startRelay } from '../support/relay.js';
import { inCall, outcome, until, useServer } from '../support/server.js';

const HOUR = 3_600_000;
const small = { width: 160, height: 120 };

describe('a client with something between it and the server', () => {
  const lab = useServer({ heartbeatMs: 100, graceMs: HOUR });
  let relay, client;
  beforeEach(async () => {
    relay = await startRelay(lab.address);
    client = new Client(relay.address);
  });
  afterEach(() => {
    client.close();
    relay.close();
  });

  /** `rig` is reached directly, and `far` and `camera` through the relay. */
  async function openFar(device = { profile: 'webcam' }) {
    const rig = await lab.rig({ clock: 'manual', devices: [device, { profile: 'minimal' }] });
    const far = client.rig(rig.token);
    return { rig, far, camera: await far.open('/dev/video0', { label: 'far' }) };
  }

  const labelsOf = async (rig) => (await rig.state()).nodes[0].handles.map(({ label }) => label);

  /** Breaks the connections for good, and resolves once the server has seen that. */
  async function vanish(rig, camera) {
    camera.poll(0x2).catch(() => {});
    await inCall(rig, 'poll');
    relay.isDown = true;
    relay.cut();
    await until(async () => (await rig.state()).nodes[0].handles.every(({ calls }) => calls.length === 0));
  }

  describe('gets heartbeats', () => {
    it('on each stream that asks, first and then whenever it is silent', async () => {
      const { rig, camera } = await openFar();
      await camera.start(small);
      const { file, video, capture, lab: service } = client.rpc;
      const [handle, heartbeats] = [camera.token, true];
      const streams = [
        file.hold({ handle: (await rig.open('/dev/video0', { leaseMs: HOUR })).token, heartbeats }),
        service.holdRig({ rig: (await lab.client.createRig({ devices: [] }, { leaseMs: HOUR })).token, heartbeats }),
        file.watchNodes({ rig: rig.token, heartbeats }),
        service.watchTrace({ rig: rig.token, after: 1n << 40n, heartbeats }),
        video.watchEvents({ handle, heartbeats }),
        video.streamFrames({ handle, heartbeats }),
        capture.capture({ rig: rig.token, path: '/dev/video2', heartbeats }),
      ];
      for (const stream of streams) {
        assert.deepEqual((await stream.next()).value.heartbeat, { intervalMs: 100, graceMs: HOUR });
        for (let beats = 0; beats < 2;) if ((await stream.next()).value.heartbeat) beats++;
      }
    });

    it('on no other stream, whose end still closes its handle at once', async () => {
      const rig = await lab.rig({ devices: [{ profile: 'webcam' }] });
      const stream = client.rpc.file.hold({ handle: (await rig.open('/dev/video0', { leaseMs: HOUR })).token });
      assert.equal((await stream.next()).value.heartbeat, undefined);
      const second = stream.next().catch(({ name }) => name);
      await sleep(300);
      relay.cut();
      assert.equal(await second, 'TransportError');
      await until(async () => (await labelsOf(rig)).length === 0);
    });
  });

  describe('keeps across a broken connection', () => {
    it('its rig and its handle, even when the server notices last', async () => {
      const rig = await client.createRig({ devices: [{ profile: 'webcam' }] });
      const camera = await rig.open('/dev/video0', { label: 'far' });
      await camera.setPriority(Priority.RECORD);
      relay.cutHalf();
      assert.equal((await camera.ioctl('G_PRIORITY')).priority, Priority.RECORD);
      await sleep(300);
      relay.cut();
      assert.deepEqual(await labelsOf(rig), ['far']);
      await rig.delete();
    });

    it('the reply of a call that took effect, which does not run again', async () => {
      const { rig, camera } = await openFar();
      await camera.start(small);
      await rig.advance('110ms');
      relay.loseReplies();
      const dequeued = camera.dequeueBuffer();
      const states = async () => (await rig.state()).nodes[0].queues[0].buffers.map(({ state }) => state);
      await until(async () => (await states())[0] === 'dequeued');
      relay.cut();
      assert.equal((await dequeued).sequence, 0);
      assert.equal((await states())[1], 'done');
    });

    it('an error likewise', async () => {
      const { rig, camera } = await openFar();
      await rig.addFault({ ioctl: 'G_FMT', errno: 'EIO', times: 1 });
      relay.loseReplies();
      const format = outcome(camera.getFormat());
      await until(async () => (await rig.faults())[0].spent);
      relay.cut();
      assert.equal(await format, 'EIO');
    });

    it('a lab call that is half done', async () => {
      const { rig, far, camera } = await openFar();
      const before = (await rig.state()).info.nowNs;
      const stalled = await rig.open();
      await stalled.start({ width: 1920, height: 1080 });
      const unread = stalled.frames();
      const first = unread.next();
      await inCall(rig, 'DQBUF');
      const advancing = far.advance('2s', { patienceMs: 1000 });
      await first;
      relay.cut();
      assert.equal((await advancing) - before, 2_000_000_000n);
      await Promise.all([unread.return(), camera.close()]);
    });

    it('a stream of frames, without the one that was cut short', async () => {
      const { rig, camera } = await openFar();
      await camera.start({ width: 3840, height: 2160, pixelFormat: 'YUYV' });
      const frames = collect(camera.frames({ frames: 2 }));
      await inCall(rig, 'DQBUF');
      relay.loseReplies(6 << 20);
      await rig.advance('34ms', { patienceMs: 500 });
      relay.cut();
      await inCall(rig, 'DQBUF');
      await until(async () => (await rig.advance('34ms')) && Promise.race([frames, sleep(50)]));
      assert.deepEqual(
        (await frames).map(({ sequence }) => sequence),
        [1, 2],
      );
    });

    it('every frame, when the server had not noticed that the old stream broke', async () => {
      const { rig, camera } = await openFar();
      await camera.start(small);
      const frames = collect(camera.frames({ frames: 4 }));
      await inCall(rig, 'DQBUF');
      await rig.setDebug(0x0f);
      relay.cutHalf();
      await until(async () => (await rig.trace()).some(({ error }) => error.includes('sent again')));
      await inCall(rig, 'DQBUF');
      await rig.advance('140ms');
      assert.deepEqual(
        (await frames).map(({ sequence }) => sequence),
        [0, 1, 2, 3],
      );
    });

    it('its place in the trace', async () => {
      const { rig, far, camera } = await openFar();
      const entries = far.watchTrace();
      assert.equal((await entries.next()).value.call, 'open');
      relay.cut();
      await (await rig.open()).close();
      await camera.getFormat();
      const next = async () => (await entries.next()).value.number;
      assert.deepEqual([await next(), await next(), await next()], [2n, 3n, 4n]);
    });
  });

  describe('has calls that', () => {
    it('keep their timeout and their place across heartbeats', async () => {
      const { rig, camera } = await openFar({ profile: 'webcam', quirks: { triggered: true } });
      await camera.start(small);
      const waiting = outcome(camera.dequeueBuffer({ timeoutMs: 1000 }));
      await inCall(rig, 'DQBUF');
      await rig.advance('600ms');
      await sleep(350);
      await rig.advance('600ms');
      assert.equal(await waiting, 'ETIMEDOUT');
    });

    it('take no buffer once they are cancelled', async () => {
      const { rig, camera } = await openFar();
      await camera.start(small);
      const controller = new AbortController();
      const request = { handle: camera.token, type: camera.type };
      const cancelled = client.rpc.video.dequeueBuffer(request, { signal: controller.signal });
      await inCall(rig, 'DQBUF');
      controller.abort();
      await assert.rejects(cancelled, { name: 'AbortError' });
      await camera.getFormat();
      await rig.advance('34ms');
      assert.equal((await camera.dequeueBuffer({ nonblocking: true })).sequence, 0);
    });

    it('fail rather than run twice, once the server has had to forget their reply', async () => {
      const { rig, camera } = await openFar();
      await camera.setFormat({ width: 3840, height: 2160, pixelFormat: 'YUYV' });
      await rig.setDebug(0x0f);
      await assert.rejects(camera.read(1, { nonblocking: true }), { errno: 'EAGAIN' });
      await rig.advance('70ms');
      const reads = async () => (await rig.trace()).filter(({ call, errno }) => call === 'read' && !errno).length;
      relay.loseReplies();
      // The two replies are more than the server keeps.
      const results = Promise.allSettled([camera.read(), camera.read()]);
      await until(async () => (await reads()) === 2);
      relay.cut();
      const outcomes = (await results).map(({ value, reason }) => value?.length ?? reason.reason);
      assert.deepEqual([outcomes.sort(), await reads()], [[3840 * 2160 * 2, 'REPLY_LOST'], 2]);
    });
  });

  describe('leaves orphans that', () => {
    it('give way to a client that opens their device, but not another device', async () => {
      const { rig, camera } = await openFar();
      await vanish(rig, camera);
      await rig.open('/dev/video2');
      assert.deepEqual(await labelsOf(rig), ['far']);
      await rig.open('/dev/video0', { label: 'next' });
      assert.deepEqual(await labelsOf(rig), ['next']);
    });

    it('give way to a call that they would make EBUSY, and to no other', async () => {
      const rig = await lab.rig({ clock: 'manual', devices: [{ profile: 'webcam' }] });
      const near = await rig.open('/dev/video0', { label: 'near' });
      const camera = await client.rig(rig.token).open('/dev/video0', { label: 'far' });
      await camera.start(small);
      await vanish(rig, camera);
      await rig.addFault({ ioctl: 'G_FMT', errno: 'EBUSY', times: 1 });
      assert.deepEqual([await outcome(near.getFormat()), await near.setControl('brightness', 5)], ['EBUSY', 5]);
      assert.deepEqual(await labelsOf(rig), ['near', 'far']);
      assert.equal(await near.requestBuffers(2), 2);
      assert.deepEqual(await labelsOf(rig), ['near']);
    });

    it('give way to a Capture', async () => {
      const { rig, camera } = await openFar();
      await camera.start(small);
      await vanish(rig, camera);
      const frames = collect(rig.capture('', { frames: 1 }));
      await inCall(rig, 'DQBUF');
      await rig.advance('34ms');
      assert.equal((await frames).length, 1);
    });

    it('do not give way to their own client, which may not have held them again yet', async () => {
      const { rig, far } = await openFar();
      const camera = await far.open('/dev/video0', { label: 'orphan', leaseMs: HOUR });
      await camera.requestBuffers(2);
      const controller = new AbortController();
      const { ended } = await hold(client.rpc, { handle: camera.token }, { signal: controller.signal });
      controller.abort();
      await ended;
      assert.equal(await outcome((await far.open('/dev/video0', { label: 'own' })).requestBuffers(2)), 'EBUSY');
      await rig.open('/dev/video0', { label: 'other' });
      assert.deepEqual(await labelsOf(rig), ['far', 'own', 'other']);
    });

    it('do not exist while another hold lasts', async () => {
      const { rig, camera } = await openFar();
      const controller = new AbortController();
      const { ended } = await hold(client.rpc, { handle: camera.token }, { signal: controller.signal });
      controller.abort();
      await ended;
      await camera.getFormat();
      await rig.open('/dev/video0', { label: 'other' });
      assert.deepEqual(await labelsOf(rig), ['far', 'other']);
    });

    it('do not exist once it has closed', async () => {
      const { rig } = await openFar();
      const { token } = await client.createRig({ devices: [] });
      client.close();
      await until(async () => (await labelsOf(rig)).length === 0);
      await until(async () => (await outcome(lab.client.rig(token).devices())) === 'ENOENT');
    });
  });

  it('is told what is wrong with its headers', async () => {
    const channel = new Channel(lab.address, credentials.createInsecure());
    const same = (bytes) => bytes;
    const messageOf = (method, headers) =>
      new Promise((resolve) => {
        const [path, metadata] = [`/v4l2d.v1.FileService/${method}`, Metadata.fromHttp2Headers(headers)];
        channel.makeUnaryRequest(path, same, same, Buffer.alloc(0), metadata, (error) => resolve(error?.details));
      });
    try {
      assert.match(await messageOf('Leave', {}), /^EINVAL: Leave needs the header v4l2d-client/);
      assert.match(await messageOf('Ping', { 'v4l2d-client': 'x'.repeat(65) }), /v4l2d-client must be up to 64/);
      assert.match(await messageOf('Ping', { 'v4l2d-client': 'x', 'v4l2d-call': '-1' }), /v4l2d-call must be a number/);
    } finally {
      channel.close();
    }
  });
});

describe('after the grace time', () => {
  const lab = useServer({ graceMs: 300 });

  it('the server has ended what was held, and the client has given up', async () => {
    const relay = await startRelay(lab.address);
    const client = new Client(relay.address);
    try {
      const [camera, rig] = [await client.open(), await client.createRig({ devices: [] })];
      relay.isDown = true;
      relay.cut();
      await assert.rejects(camera.getFormat(), { name: 'TransportError', message: /^cannot reach the server/ });
      await camera.ended;
      await until(async () => (await lab.client.rpc.lab.listRigs()).rigs.map(({ handles }) => handles).join() === '0');
      await rig.delete();
    } finally {
      client.close();
      relay.close();
    }
  });

  it('which is at most a day', () =>
    assert.rejects(startServer({ graceMs: 25 * HOUR }), { message: 'EINVAL: --grace must be from 0s to 24h' }));
});

describe('a client that has dialled the loopback address of the server itself', () => {
  const lab = useServer({ graceMs: HOUR });

  for (const host of ['127.0.0.1', 'localhost']) {
    it(`has no grace time as ${host}, since its connection ends only when it does`, async () => {
      const client = new Client(lab.address.replace('127.0.0.1', host));
      await client.open();
      // Without the Leave of `client.close`.
      client.rpc.calls.close();
      client.close();
      await until(async () => (await lab.client.rig().state()).info.handles === 0);
    });
  }
});
