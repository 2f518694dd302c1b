import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { lengthOf, type Segments } from '../core/bytes.js';

/** A message that is already in wire form, in pieces, so that a frame's bytes are not copied to encode it. */
export class EncodedMessage {
  readonly byteLength: number;

  constructor(readonly segments: Segments) {
    this.byteLength = lengthOf(segments);
  }

  /** A length-delimited field. */
  static field(number: number, value: Segments): Segments {
    return [new BinaryWriter().tag(number, WireType.LengthDelimited).uint32(lengthOf(value)).finish(), ...value];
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
