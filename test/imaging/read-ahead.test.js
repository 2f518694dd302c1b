import assert from 'node:assert/strict';
import { PassThrough, Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { ByteReader } from '../../dist/imaging/video/byte-reader.js';
import { readAhead } from '../../dist/imaging/video/read-ahead.js';

describe('reading a stream ahead', () => {
  it('stops at its limit, and goes on in order as chunks are used', async () => {
    let made = 0;
    const read = () => setImmediate(() => stream.push(made < 50 ? Buffer.alloc(100, made++) : null));
    const stream = new Readable({ highWaterMark: 0, read });
    const reader = new ByteReader(readAhead(stream, 1000));
    for (let count = 0; count < 100; count++) await turn();
    assert.ok(made >= 10 && made <= 11, `${made} chunks were read`);

    const expected = Buffer.concat(Array.from({ length: 50 }, (_, index) => Buffer.alloc(100, index)));
    // More than the limit at once.
    assert.deepEqual(Buffer.concat(await reader.read(2050)), expected.subarray(0, 2050));
    for (let count = 0; count < 100; count++) await turn();
    assert.ok(made >= 31 && made <= 33, `${made} chunks were read`);
    assert.deepEqual(Buffer.concat(await reader.rest()), expected.subarray(2050));
  });

  it('fails a reader that waits when the stream is destroyed', async () => {
    const stream = new PassThrough();
    const waiting = readAhead(stream, 1000)(1);
    stream.destroy();
    await assert.rejects(waiting, { code: 'ERR_STREAM_PREMATURE_CLOSE' });
  });
});
