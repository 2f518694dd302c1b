import assert from 'node:assert/strict';
import { codecs } from '../../dist/bridge/codecs/index.js';
import { decode, encode, text } from '../../dist/bridge/structs/layout.js';
import { buffer } from '../../dist/bridge/structs/buffers.js';
import { ioctlByNumber, ioctls } from '../../dist/protocol/ioctls.js';

describe('C layouts', () => {
  it('gives every ioctl a codec whose argument has the size that its number says', () => {
    for (const [request, name] of ioctlByNumber) {
      const { rpc } = ioctls[name];
      assert.equal(codecs.get(rpc.name)?.argument.size, (request >>> 16) & 0x3fff, name);
    }
    assert.equal(codecs.size, ioctlByNumber.size);
  });

  it('cuts a long string between two characters, and always ends it', () => {
    assert.deepEqual(encode(text(6), 'ééé'), Buffer.from('éé\0\0'));
    assert.equal(decode(text(4), encode(text(4), 'abcd')), 'abc');
  });

  it('zeroes reserved fields, and keeps a timestamp to the microsecond', () => {
    const dirty = decode(buffer, Buffer.alloc(buffer.size, 0xff));
    const bytes = encode(buffer, { ...dirty, timestampNs: 5_000_006_999n });
    assert.deepEqual([bytes.readBigInt64LE(24), bytes.readBigInt64LE(32), bytes.readUInt32LE(76)], [5n, 6n, 0]);
  });
});
