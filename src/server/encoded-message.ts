import { join, lengthOf, type Segments } from '../base/bytes.js';

const LENGTH_DELIMITED = 2;

/** A message that is already in wire form, in pieces, so that a frame's bytes are not copied to encode it. */
export class EncodedMessage {
  readonly byteLength: number;

  constructor(readonly segments: Segments) {
    this.byteLength = lengthOf(segments);
  }

  /** A length-delimited field with a number below 16. */
  static field(number: number, value: Segments): Segments {
    const head = [(number << 3) | LENGTH_DELIMITED];
    let length = lengthOf(value);
    for (; length >= 0x80; length >>>= 7) head.push((length & 0x7f) | 0x80);
    return [Buffer.from([...head, length]), ...value];
  }

  /** In one piece, for when it must go through grpc-js. */
  toBuffer(): Buffer {
    return join(this.segments);
  }
}
