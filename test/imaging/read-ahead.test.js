import assert from 'node:assert/strict';
import { PassThrough, Readable } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { readAhead } from '../../dist/imaging/video/read-ahead.js';

describe('reading a stream ahead', () => {
  it('stops at its limit, and goes on in order as chunks are used', async () => {
    let made = 0;
    const read = () => setImmediate(() => stream.push(made < 50 ? Buffer.alloc(100, made++) : null));
    const stream = new Readable({ highWaterMark: 0, read });
    const chunks = readAhead(stream, 1000);
    for (let count = 0; count < 100; count++) await turn();
    assert.ok(made >= 10 && made <= 11, `${made} chunks were read`);

    const expected = Buffer.concat(Array.from({ length: 50 }, (_, index) => Buffer.alloc(100, index)));
    assert.deepEqual(Buffer.concat(await Readable.from(chunks).toArray()), expected);
  });

  it('fails a reader that waits when the stream is destroyed', async () => {
    const stream = new PassThrough();
    const waiting = readAhead(stream, 1000).next();
    stream.destroy();
    await assert.rejects(waiting, { code: 'ERR_STREAM_PREMATURE_CLOSE' });
  });
});
