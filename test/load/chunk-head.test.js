import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { join } from '../../dist/base/bytes.js';
import { MessageSplitter } from '../../dist/client/message-splitter.js';
import { CaptureResponse } from '../../dist/gen/v4l2d/v1/capture.js';
import { ChunkHead } from '../../dist/load/chunk-head.js';
import { encodeMessage } from '../../dist/protocol/services.js';

const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const int64 = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const responses = fc.record({
  interval: fc.option(fc.record({ numerator: uint32, denominator: uint32 }), { nil: undefined }),
  chunk: fc.record({
    buffer: fc.option(
      fc.record({
        flags: uint32,
        sequence: uint32,
        timestampNs: int64,
        requestFd: fc.integer(),
        planes: fc.array(fc.record({ bytesUsed: uint32, length: uint32, offset: uint32 }), { maxLength: 8 }),
      }),
      { nil: undefined },
    ),
    format: fc.record({ pix: fc.record({ width: uint32, height: uint32, pixelFormat: fc.constant('MJPG') }) }),
    plane: fc.nat(7),
    last: fc.boolean(),
    sentNs: int64,
    data: fc.nat(5000).map((length) => randomBytes(length)),
  }),
});
/** Fields 99 to 102, one of each wire type, as a later server might send them. */
const UNKNOWN = Buffer.from('980601a1060102030405060708aa06020102b50601020304', 'hex');
const encoded = (response) => encodeMessage(CaptureResponse, CaptureResponse.fromPartial(response));

/** The message as the client gives it, after it came in pieces of `size`. */
function received(message, size, skims) {
  const body = Buffer.concat([Buffer.alloc(5), message]);
  body.writeUInt32BE(message.length, 1);
  let pieces;
  const splitter = new MessageSplitter({ skims, lends: () => skims, maxLength: Infinity }, (whole) => (pieces = whole));
  for (let at = 0; at < body.length; at += size) splitter.write(body.subarray(at, at + size));
  return pieces;
}

describe("the load tester's view of a message", () => {
  it('agrees with the generated decoder, whether or not the message was skimmed', () =>
    fc.assert(
      fc.property(responses, fc.integer({ min: 1, max: 8000 }), fc.boolean(), (response, size, skims) => {
        const bytes = Buffer.concat([UNKNOWN, encoded(response), UNKNOWN]);
        const { chunk, interval } = CaptureResponse.decode(bytes);
        const { flags = 0, sequence = 0, timestampNs = 0n } = chunk.buffer ?? {};
        const head = new ChunkHead(received(bytes, size, skims));
        assert.deepEqual(
          [head.isFirst, head.isLast, head.plane, head.size, head.flags, head.sequence, head.interval, head.format()],
          [Boolean(chunk.buffer), chunk.last, chunk.plane, chunk.data.length, flags, sequence, interval, chunk.format],
        );
        for (const [milliseconds, nanoseconds] of [
          [head.timestampMs, Number(timestampNs)],
          [head.sentMs, Number(chunk.sentNs)],
        ])
          assert.ok(Math.abs(milliseconds * 1e6 - nanoseconds) <= Math.abs(nanoseconds) * 1e-15);
        if (!skims) assert.deepEqual(join(head.data()), chunk.data);
      }),
      { numRuns: 500 },
    ));

  it('is refused when it is cut short', () => {
    const bytes = encoded({ chunk: { buffer: { sequence: 300 }, data: randomBytes(20) } });
    for (let length = 1; length < bytes.length; length++)
      assert.throws(() => new ChunkHead([bytes.subarray(0, length)]), RangeError);
  });

  it('is refused when skimming has taken more than the bytes of a frame', () => {
    const bytes = encoded({ chunk: { buffer: { timecode: randomBytes(2000) }, data: randomBytes(2000) } });
    assert.throws(() => new ChunkHead(received(bytes, 1000, true)), RangeError);
  });
});
