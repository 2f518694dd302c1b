import { lengthOf, type Segments } from '../core/bytes.js';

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

  /** grpc-js uses only `byteLength` and `copy` of what a serializer returns, to frame it. */
  asBuffer(): Buffer {
    return this as unknown as Buffer;
  }

  copy(target: Uint8Array, start: number): void {
    let position = start;
    for (const segment of this.segments) {
      target.set(segment, position);
      position += segment.length;
    }
  }
}
