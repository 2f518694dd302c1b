// The Calls RPC as a client in any language sees it, and as ours uses it.
import assert from 'node:assert/strict';
import { on } from 'node:events';
import { mock } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client as Channel, credentials, Metadata } from '@grpc/grpc-js';
import { Client, Poll, startServer } from '../../dist/index.js';
import { encodeMessage, pathOf, services } from '../../dist/protocol/services.js';
import { decodeStatus } from '../../dist/protocol/status.js';
import { CallStream } from '../../dist/server/call-stream.js';
import { startRelay } from '../support/relay.js';
import { inCall, outcome, until, useServer } from '../support/server.js';

const { calls, poll, interrupt, close } = services.file.methods;
const { getFormat, getControl, setControl, requestBuffers } = services.video.methods;
const bytesOf = ({ requestType }, request) => encodeMessage(requestType, requestType.fromPartial(request));

describe('a stream of calls', () => {
  const lab = useServer({ heartbeatMs: 200 });
  const channels = [];
  afterEach(() => {
    mock.restoreAll();
    for (const close of channels.splice(0)) close();
  });

  async function open(address = lab.address, headers = {}) {
    const channel = new Channel(address, credentials.createInsecure());
    const metadata = Metadata.fromHttp2Headers(headers);
    const call = channel.makeBidiStreamRequest(
      pathOf(calls),
      (each) => bytesOf(calls, each),
      calls.responseType.decode,
      metadata,
    );
    channels.push(
      () => call.cancel(),
      () => channel.close(),
    );
    const answers = on(
      call.on('error', () => {}),
      'data',
    );
    const stream = {
      call,
      status: new Promise((resolve) => call.on('status', resolve)),
      next: async () => (await answers.next()).value[0],
      send: (number, method, request, more) =>
        call.write({ call: BigInt(number), method: pathOf(method), request: bytesOf(method, request), ...more }),
    };
    assert.equal((await stream.next()).call, 0n);
    return stream;
  }

  const waitForEvent = ({ token }, wait) => ({ targets: [{ handle: token, events: Poll.PRI }], wait });

  it('answers each call when it ends, with what its own RPC gives', async () => {
    const { camera } = await lab.camera();
    const { send, next } = await open();
    send(1, poll, waitForEvent(camera, { callId: 'first' }));
    send(2, getFormat, { handle: camera.token, type: camera.type });
    const format = await next();
    assert.equal(format.call, 2n);
    assert.deepEqual(
      getFormat.responseType.decode(format.response),
      await camera.ioctl('G_FMT', { type: camera.type }),
    );
    send(3, interrupt, { handle: camera.token, callId: 'first' });
    const outcomes = [await next(), await next()].map(({ call, errno }) => `${call} ${errno}`);
    assert.deepEqual(outcomes.sort(), ['1 EINTR', '3 ']);
  });

  it('gives a failure its errno, message and reason', async () => {
    const { camera } = await lab.camera({ faults: [{ ioctl: 'G_FMT', errno: 'EIO' }] });
    const { send, next } = await open();
    send(1, getFormat, { handle: camera.token, type: camera.type });
    const { errno, message, status } = await next();
    const streamed = decodeStatus(errno, message, status);
    await assert.rejects(camera.getFormat(), { errno, message: streamed.message, reason: streamed.reason });
    assert.equal(streamed.reason, 'FAULT');
  });

  it('refuses what it does not carry, and goes on', async () => {
    const { rig, camera } = await lab.camera();
    const { send, next } = await open();
    const refusals = [
      [services.lab.methods.deleteRig, { rig: rig.token }, {}, 'ENOSYS'],
      [close, { handle: camera.token }, {}, 'ENOSYS'],
      [getFormat, {}, { method: 'GetFormat' }, 'ENOSYS'],
      [getFormat, { handle: 'x'.repeat(70_000) }, {}, 'EMSGSIZE'],
      [getFormat, {}, { request: Buffer.from([0x0a, 0x7f]) }, 'EINVAL'],
      [getFormat, { handle: camera.token, type: camera.type }, {}, ''],
    ];
    for (const [method, request, more, errno] of refusals) {
      send(1, method, request, more);
      assert.equal((await next()).errno, errno);
    }
  });

  it('ends at a call with no number', async () => {
    const { send, status } = await open();
    send(0, getFormat, {});
    assert.match((await status).details, /^EINVAL: .*needs a number/);
  });

  it('still answers once the client has closed its side', async () => {
    const { rig, camera } = await lab.camera();
    const { call, send, next, status } = await open();
    send(1, poll, waitForEvent(camera, { timeoutMs: 50 }));
    call.end();
    await inCall(rig, 'poll');
    await rig.advance(50);
    assert.deepEqual(poll.responseType.decode((await next()).response).events, [0]);
    assert.equal((await status).code, 0);
  });

  it('ends its waits when it is cancelled, and gives back their memory', async () => {
    const { rig, camera } = await lab.camera();
    const { memory } = lab.server.lab.host.pools;
    const { call, send } = await open();
    const before = memory.used;
    for (let number = 1; number <= 50; number++) send(number, poll, waitForEvent(camera));
    await inCall(rig, 'poll', 50);
    assert.ok(memory.used > before + 50 * 16_000);
    call.cancel();
    await until(async () => (await rig.state()).nodes[0].handles[0].calls.length === 0 && memory.used <= before);
  });

  it('runs a call once, although another stream sends it again', async () => {
    const { rig, camera } = await lab.camera();
    const request = { handle: camera.token, type: camera.type, memory: 1, count: 3 };
    for (const more of [{}, { repeatMs: 5 }]) {
      const { send, next } = await open(lab.address, { 'v4l2d-client': 'twice' });
      send(7, requestBuffers, request, more);
      assert.equal(requestBuffers.responseType.decode((await next()).response).count, 3);
    }
    assert.equal((await rig.trace()).filter(({ call }) => call === 'REQBUFS').length, 1);
  });

  it('needs a token where the server has one', async () => {
    const server = await startServer({ deviceToken: 'for-devices' });
    channels.push(() => void server.close());
    await assert.rejects(open(server.address), /needs a bearer token/);
    await open(server.address, { authorization: 'Bearer for-devices' });
  });

  describe('of our client', () => {
    const BRIGHTNESS = 0x00980900;

    /** Resolves once its calls take the stream. */
    async function connect() {
      const rig = await lab.rig({ clock: 'manual', devices: [{ profile: 'webcam' }] });
      const relay = await startRelay(lab.address);
      const client = new Client(relay.address);
      channels.push(
        () => client.close(),
        () => relay.close(),
      );
      const camera = await client.rig(rig.token).open();
      const call = (method, request) =>
        client.rpc.calls.unary(method, { handle: camera.token, ...request }, { sharesStream: true });
      const [streams, streamed] = ['serve', 'run'].map((name) => mock.method(CallStream.prototype, name).mock);
      await until(() => call(getControl, { id: BRIGHTNESS }).then(() => streamed.callCount() > 0));
      return { rig, relay, client, camera, call, streams };
    }

    it('outlasts a lost reply and a broken connection, and takes effect once', async () => {
      const { rig, relay, call } = await connect();
      relay.loseReplies();
      const setting = call(setControl, { id: BRIGHTNESS, value: 7 });
      const sets = async () => (await rig.trace()).filter((entry) => entry.call === 'S_CTRL').length;
      await until(sets);
      relay.cut();
      assert.deepEqual([(await setting).value, await sets()], [7, 1]);
    });

    it('waits for longer than a heartbeat', async () => {
      const { camera, call } = await connect();
      const polling = outcome(call(poll, waitForEvent(camera, { callId: 'long' })));
      await sleep(700);
      await call(interrupt, { callId: 'long' });
      assert.equal(await polling, 'EINTR');
    });

    it('is replaced before a proxy would find it too long', async () => {
      const { call, streams } = await connect();
      for (let count = 0; count < 20; count++) await outcome(call(getFormat, { handle: 'x'.repeat(50_000) }));
      await until(() => streams.callCount() > 1);
    });

    it('fails its calls when the client closes', async () => {
      const { rig, client, camera, call } = await connect();
      const polling = call(poll, waitForEvent(camera));
      await inCall(rig, 'poll');
      client.close();
      await assert.rejects(polling, { name: 'TransportError' });
    });
  });
});
