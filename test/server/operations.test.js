import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, startServer } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { metricsOf, request } from '../support/http.js';
import { inCall, outcome, until, useServer } from '../support/server.js';

describe('the HTTP port', () => {
  const lab = useServer({ http: '127.0.0.1:0', limits: { memory: 1 << 30 } });
  const metrics = () => metricsOf(lab.server.httpAddress);

  it('counts calls by errno, frames, bytes, handles, rigs and memory', async () => {
    const { camera } = await lab.camera('minimal', 'unpaced');
    assert.equal(await outcome(camera.ioctl('STREAMON', { type: 1 })), 'EINVAL');
    await camera.ioctl('REQBUFS', { type: 1, memory: 1, count: 2 });
    const held = await metrics();
    assert.equal(held['v4l2d_calls_total{call="STREAMON",errno="EINVAL"}'], 1);
    assert.equal(held['v4l2d_calls_total{call="REQBUFS",errno="OK"}'], 1);
    assert.deepEqual(
      [held.v4l2d_handles, held.v4l2d_rigs, held.v4l2d_streams, held.v4l2d_buffer_memory_limit_bytes],
      [1, 2, 2, 1 << 30],
    );
    assert.ok(held.v4l2d_buffer_memory_bytes > 0);

    await camera.close();
    await collect(lab.client.capture('minimal', { width: 48, height: 32, frames: 3, unpaced: true }));
    const after = await metrics();
    assert.deepEqual([after.v4l2d_frames_sent_total, after.v4l2d_sent_bytes_total], [3, 3 * 48 * 32 * 2]);
    assert.deepEqual([after.v4l2d_handles, after.v4l2d_buffer_memory_bytes], [0, 0]);
  });

  it('reports how long the event loop was held up', async () => {
    await metrics();
    // The lag is sampled by a timer, which must tick before and after.
    await sleep(60);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
    await sleep(60);
    const lag = (await metrics())['v4l2d_event_loop_lag_seconds{quantile="0.99"}'];
    assert.ok(lag >= 0.35 && lag < 30, `${lag} s`);
  });

  it('counts dropped frames and waits for locks', async () => {
    const { rig, camera } = await lab.camera({
      profile: 'minimal',
      faults: [{ ioctl: 'G_FMT', delay: '2s', times: 1 }],
    });
    const slow = camera.ioctl('G_FMT', { type: 1 });
    await inCall(rig, 'G_FMT');
    const waiting = camera.ioctl('REQBUFS', { type: 1, memory: 1, count: 2 });
    await inCall(rig, 'REQBUFS');
    await rig.advance('2s');
    await Promise.all([slow, waiting]);
    const before = await metrics();
    assert.deepEqual([before.v4l2d_lock_wait_seconds_count, before.v4l2d_lock_wait_seconds_sum], [1, 2]);

    for (const index of [0, 1]) await camera.ioctl('QBUF', { buffer: { type: 1, memory: 1, index } });
    await camera.ioctl('STREAMON', { type: 1 });
    await rig.advance('1s');
    const after = await metrics();
    const grown = (name) => after[name] - before[name];
    assert.deepEqual([grown('v4l2d_frames_captured_total'), grown('v4l2d_frames_dropped_total')], [2, 28]);
  });

  it('makes no label from what a client names', async () => {
    const use = async (name) => {
      const rig = await lab.rig({ name, devices: [{ profile: 'minimal', name }] });
      await rig.open('/dev/video0', { label: name });
      await outcome(rig.open(`/dev/${name}`));
      return Object.keys(await metrics());
    };
    assert.deepEqual(await use('one'), await use('other'));
  });

  it('answers a wrong path or method plainly', async () => {
    assert.equal((await request(lab.server.httpAddress, '//%')).status, 404);
    assert.equal((await request(lab.server.httpAddress, '/healthz?x=%', { method: 'HEAD' })).status, 200);
    const { status, headers } = await request(lab.server.httpAddress, '/healthz', { method: 'PUT' });
    assert.deepEqual([status, headers.allow], [405, 'GET']);
  });

  it('names an address that is in use', async () => {
    const { httpAddress: http } = lab.server;
    await assert.rejects(startServer({ http }), { message: `cannot listen on ${http}: the address is in use` });
  });
});

describe('a running server', () => {
  let server, client;
  afterEach(() => (client?.close(), server.close()));

  it('turns readiness off first, serves through its delay, and then ends streams with ESHUTDOWN', async () => {
    server = await startServer({ http: '127.0.0.1:0', shutdownDelayMs: 1000 });
    client = new Client(server.address);
    const stream = client.rpc.file.watchNodes({});
    await stream.next();
    const status = async (path) => (await request(server.httpAddress, path)).status;
    assert.equal(await status('/readyz'), 200);
    void server.close();
    const [ready, alive, devices] = await Promise.all([status('/readyz'), status('/healthz'), client.rig().devices()]);
    assert.deepEqual([ready, alive, devices.length], [503, 200, 1]);
    await assert.rejects(stream.next(), { errno: 'ESHUTDOWN' });
  });

  it('frees the handles and rigs of a peer that falls silent', async () => {
    server = await startServer({ keepaliveMs: 750, graceMs: 500, http: '127.0.0.1:0' });
    const pairs = [];
    const relay = createServer((near) => {
      const far = connect(server.address.split(':')[1], '127.0.0.1');
      near
        .on('error', () => {})
        .pipe(far.on('error', () => {}))
        .pipe(near);
      pairs.push(near, far);
    }).listen(0, '127.0.0.1');
    await once(relay, 'listening');
    client = new Client(`127.0.0.1:${relay.address().port}`);
    const counts = async () => {
      const { v4l2d_handles: handles, v4l2d_rigs: rigs } = await metricsOf(server.httpAddress);
      return `${handles} ${rigs}`;
    };
    try {
      await Promise.all([client.open(), client.createRig({ devices: [] })]);
      assert.equal(await counts(), '1 2');
      for (const socket of pairs) socket.unpipe().pause();
      await until(async () => (await counts()) === '0 1');
    } finally {
      relay.close();
      for (const socket of pairs) socket.destroy();
    }
  });

  for (const [options, warns] of [
    [{}, false],
    [{ listen: '0.0.0.0:0' }, true],
    [{ http: '0.0.0.0:0' }, true],
    [{ listen: '0.0.0.0:0', labToken: 'secret' }, false],
  ]) {
    it(`${warns ? 'warns' : 'does not warn'} of being open with ${JSON.stringify(options)}`, async () => {
      const warnings = [];
      server = await startServer({
        ...options,
        log: { debug() {}, info() {}, error() {}, warn: (_, message) => warnings.push(message) },
      });
      assert.equal(
        warnings.some((message) => message.startsWith('whoever can reach')),
        warns,
      );
    });
  }
});
