import assert from 'node:assert/strict';
import { defaultLimits } from '../../dist/core/limits.js';
import { encodeMessage, services } from '../../dist/protocol/services.js';
import { decodeRequest } from '../../dist/server/decode-request.js';

const { poll, writeBuffer } = services.file.methods;
const { pushFrames, setFormat } = services.video.methods;
const encoded = ({ requestType }, request) => encodeMessage(requestType, requestType.fromPartial(request));
const decode = (method, bytes, messageFields) => decodeRequest(method, bytes, { ...defaultLimits, messageFields });

describe('the fields of a request', () => {
  for (const [what, method, request, fields] of [
    ['a list of messages', poll, { targets: Array(50).fill({}) }, 50],
    ['the fields inside them', poll, { targets: Array(50).fill({ handle: 'h', events: 1 }) }, 150],
    ['a packed list, deep inside', setFormat, { format: { sliced: { serviceLines: Array(50).fill(300) } } }, 53],
    // Black YUYV is also a row of well-formed fields.
    ['bytes as one, whatever they look like', writeBuffer, { index: 1, data: Buffer.alloc(1000, 0x10) }, 2],
    ['bytes inside a message as one', pushFrames, { chunk: { data: Buffer.alloc(1000, 0x10) } }, 2],
  ]) {
    it(`are counted exactly: ${what}`, () => {
      const bytes = encoded(method, request);
      assert.deepEqual(decode(method, bytes, fields), method.requestType.decode(bytes));
      assert.equal(decode(method, bytes, fields - 1).errno, 'EMSGSIZE');
    });
  }

  it('are counted before the decoder sees them', () => {
    let decoded = 0;
    const { decode: real } = poll.requestType;
    poll.requestType.decode = (...args) => (decoded++, real(...args));
    try {
      assert.equal(decode(poll, encoded(poll, { targets: Array(50).fill({}) }), 10).errno, 'EMSGSIZE');
    } finally {
      poll.requestType.decode = real;
    }
    assert.equal(decoded, 0);
  });

  // The generated decoder takes both, and goes on to read the inner bytes as fields of the outer message.
  for (const [what, start] of Object.entries({ 'a tag of zero': 0x00, 'the end of a group': 0x0c })) {
    it(`are refused when ${what} ends a message early`, () => {
      const inner = [start, ...Array(50).fill([0x0a, 0]).flat()];
      assert.equal(decode(poll, Buffer.from([0x0a, inner.length, ...inner]), 10).errno, 'EINVAL');
    });
  }

  it('are refused when a packed list runs on past its end', () => {
    const bytes = encoded(setFormat, { format: { sliced: { serviceLines: [...Array(20).fill(2 ** 21), 1] } } });
    bytes[bytes.length - 1] |= 0x80;
    // An unknown field, whose tag the decoder would take as the end of the list.
    const after = Buffer.from([0x78, 0x00]);
    assert.equal(decode(setFormat, Buffer.concat([bytes, after]), 30).errno, 'EINVAL');
  });
});
