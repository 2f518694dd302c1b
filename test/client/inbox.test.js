// The client reads a stream's messages itself, under grpc-js.
import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http2 from 'node:http2';
import { mock } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import decoders from '@grpc/grpc-js/build/src/stream-decoder.js';
import { Client } from '../../dist/client/index.js';
import { CaptureResponse } from '../../dist/gen/v4l2d/v1/capture.js';
import { ReadBufferResponse } from '../../dist/gen/v4l2d/v1/file.js';
import { encodeMessage, services } from '../../dist/protocol/services.js';
import { until } from '../support/server.js';

const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');
const encoded = (data) =>
  encodeMessage(CaptureResponse, CaptureResponse.fromPartial({ chunk: { data, total: data.length, last: true } }));
const pictures = (count, size) => Array.from({ length: count }, () => randomBytes(size));

function prefixed(message, isCompressed = false) {
  const prefix = Buffer.from([Number(isCompressed), 0, 0, 0, 0]);
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}

const bodyOf = (frames) => frames.map((data) => prefixed(encoded(data)));

describe("the messages of a client's stream", () => {
  let server, client;
  afterEach(() => {
    mock.restoreAll();
    client.close();
    server.close();
  });

  /** A server that answers a call with the writes that `answer` gives for its path, each when the last has left. */
  async function connect(answer, { headers, status = 0, channelOptions } = {}) {
    server = http2.createServer().on('stream', async (stream, { ':path': path }) => {
      stream.on('error', () => {}).on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': status }));
      stream.resume().respond({ 'content-type': 'application/grpc', ...headers }, { waitForTrailers: true });
      for (const piece of answer(path)) await new Promise((resolve) => stream.write(piece, resolve));
      stream.end();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    client = new Client(`127.0.0.1:${server.address().port}`, { channelOptions });
  }

  /** It keeps every frame until the stream has ended, so one that changed afterwards would show. */
  async function assertReads(frames, stream = client.capture('webcam')) {
    const kept = [];
    for await (const { data } of stream) kept.push(data);
    assert.deepEqual(kept.map(digest), frames.map(digest));
  }

  /** The bytes that go through the decoders of grpc-js from now on. */
  function watchDecoders() {
    const { mock: write } = mock.method(decoders.StreamDecoder.prototype, 'write');
    return () => write.calls.reduce((sum, call) => sum + call.arguments[0].length, 0);
  }

  it('do not go through the decoder of grpc-js, and the buffers that they came in are freed', async () => {
    const [frames, reads, decoded] = [pictures(8, 1 << 20), new Set(), watchDecoders()];
    const { connect: open } = http2;
    mock.method(http2, 'connect', (...args) => {
      const session = open(...args);
      const request = session.request.bind(session);
      session.request = (headers) => request(headers).on('data', ({ buffer }) => reads.add(buffer));
      return session;
    });
    await connect(() => bodyOf(frames));
    await assertReads(frames);
    assert.equal(decoded(), 0);
    const left = [...reads].reduce((sum, { byteLength }) => sum + byteLength, 0);
    assert.ok(reads.size > 0 && left < 4 << 20, `${left} bytes are left to the garbage collector`);
  });

  it('leave the replies of other calls on their connection whole', async () => {
    const [frames, [data]] = [pictures(64, 1 << 18), pictures(1, 3 << 20)];
    const reply = prefixed(encodeMessage(ReadBufferResponse, ReadBufferResponse.fromPartial({ data })));
    // Small writes, so that both calls have bytes in each read, and the reply lasts while many are freed.
    const cut = (bytes, size) =>
      Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size));
    await connect((path) => (path.endsWith('/Capture') ? cut(Buffer.concat(bodyOf(frames)), 9000) : cut(reply, 2000)));
    const [read] = await Promise.all([client.rpc.file.readBuffer(), assertReads(frames)]);
    assert.equal(digest(read.data), digest(data));
  });

  it('come the ordinary way when grpc-js has another kind of decoder', async () => {
    const [frames, decoded, { StreamDecoder }] = [pictures(3, 100_000), watchDecoders(), decoders];
    mock.method(decoders, 'StreamDecoder', function (limit) {
      const inner = new StreamDecoder(limit);
      return { write: (data) => inner.write(data) };
    });
    await connect(() => bodyOf(frames));
    await assertReads(frames);
    assert.ok(decoded() > 300_000);
  });

  for (const size of [1, 3, 7, 1000]) {
    it(`are the same in pieces of ${size} bytes`, async () => {
      const frames = [0, 1, 40, 2].map((length) => randomBytes(length));
      const body = Buffer.concat([prefixed(Buffer.alloc(0)), ...bodyOf(frames)]);
      await connect(function* () {
        for (let at = 0; at < body.length; at += size) yield body.subarray(at, at + size);
      });
      await assertReads(frames);
    });
  }

  it('outlast the buffers that they came in when a reader that skims them is late', async () => {
    const frames = pictures(200, 9000);
    await connect(() => bodyOf(frames));
    const endOf = (bytes) => bytes.subarray(-16).toString('hex');
    const reader = { skims: true, read: (message) => endOf(Buffer.concat(message)) };
    const ends = [];
    for await (const end of client.rpc.frames.streamAs(services.capture.methods.capture, {}, reader))
      if (ends.push(end) % 40 === 1) await sleep(30);
    assert.deepEqual(ends, frames.map(endOf));
  });

  it('stay in order when one of them is compressed', async () => {
    const frames = pictures(40, 300);
    const body = bodyOf(frames).with(20, prefixed(gzipSync(encoded(frames[20])), true));
    await connect(() => [Buffer.concat(body)], { headers: { 'grpc-encoding': 'gzip' } });
    await assertReads(frames);
  });

  it("are refused past the channel's limit", async () => {
    await connect(() => bodyOf(pictures(1, 2000)), { channelOptions: { 'grpc.max_receive_message_length': 1000 } });
    await assert.rejects(assertReads([]), { name: 'TransportError', message: /^RESOURCE_EXHAUSTED.*larger than max/ });
  });

  it('are refused when malformed', async () => {
    await connect(() => [prefixed(encoded(randomBytes(100)).subarray(0, 50))]);
    await assert.rejects(assertReads([]), { name: 'TransportError', message: /^INTERNAL.*parsing error/ });
  });

  it('come before the failure that follows them', async () => {
    await connect(() => bodyOf(pictures(3, 100)), { status: 7 });
    const stream = client.capture('webcam');
    await stream.next();
    await sleep(50);
    for (let left = 2; left > 0; left--) assert.equal((await stream.next()).value.data.length, 100);
    await assert.rejects(stream.next(), { message: /^PERMISSION_DENIED/ });
  });

  it('wait at the server while nobody reads them', async () => {
    const frames = pictures(60, 1 << 20);
    let sent = 0;
    await connect(function* () {
      for (const message of bodyOf(frames)) yield (sent++, message);
    });
    const stream = client.capture('webcam');
    await stream.next();
    await until(async () => sent > 16 && sent === (await sleep(200).then(() => sent)));
    assert.ok(sent < 30, `${sent} were sent`);
    await assertReads(frames.slice(1), stream);
  });
});
