import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { decodeResponse } from '../../dist/client/decode.js';
import { encodeMessage, services } from '../../dist/protocol/services.js';

const data = randomBytes(100_000);
const chunk = { data, buffer: { sequence: 7, timecode: randomBytes(16) }, offset: 4, total: 100_004, last: true };
const encoded = ({ responseType }, response) => encodeMessage(responseType, responseType.fromPartial(response));
/** Field 99, as a later server might send it. */
const UNKNOWN = Buffer.from([0x9a, 0x06, 2, 1, 2]);

describe('a response that holds a frame', () => {
  for (const [method, response] of [
    [services.file.methods.read, { data }],
    [services.file.methods.readBuffer, { data }],
    [services.video.methods.streamFrames, { chunk }],
    [services.capture.methods.capture, { chunk, interval: { numerator: 1, denominator: 30 } }],
  ]) {
    it(`is what the generated decoder makes of it, with the bytes left in place: ${method.name}`, () => {
      const bytes = Buffer.concat([UNKNOWN, encoded(method, response), UNKNOWN]);
      const message = decodeResponse(method, bytes);
      assert.deepEqual(message, method.responseType.decode(bytes));
      assert.ok((message.chunk ?? message).data.buffer === bytes.buffer, 'the bytes were copied');
    });

    it(`is refused when it is cut short: ${method.name}`, () =>
      assert.throws(() => decodeResponse(method, encoded(method, response).subarray(0, 50_000)), RangeError));
  }
});
