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
    return [fieldHead(number, lengthOf(value)), ...value];
  }

  /** In one piece, for when it must go through grpc-js. */
  toBuffer(): Buffer {
    return join(this.segments);
  }
}

/** What comes before the `length` bytes of a length-delimited field with a number below 16. */
export function fieldHead(number: number, length: number): Uint8Array {
  const head = new Uint8Array(1 + Math.max(Math.ceil((32 - Math.clz32(length)) / 7), 1));
  head[0] = (number << 3) | LENGTH_DELIMITED;
  for (let at = 1; at < head.length; at++, length >>>= 7) head[at] = (length & 0x7f) | (length > 0x7f ? 0x80 : 0);
  return head;
}
