import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';

/** Where a field is in the bytes of a message. */
export interface WireField {
  readonly number: number;
  readonly start: number;
  readonly end: number;
  /** What a length-delimited field holds, in place: text, bytes, a message or a packed list. */
  readonly content: Buffer | undefined;
}

/** The fields of an encoded message, undecoded. Throws at one that overruns it, and at a group, which proto3 lacks. */
export function* wireFields(message: Buffer): Generator<WireField, void> {
  const reader = new BinaryReader(message);
  while (reader.pos < message.length) {
    const start = reader.pos;
    const [number, type] = reader.tag();
    let content;
    if (type === WireType.StartGroup) throw new Error('a group is not a field');
    if (type === WireType.LengthDelimited) {
      const { length } = reader.bytes();
      content = message.subarray(reader.pos - length, reader.pos);
    } else reader.skip(type);
    yield { number, start, end: reader.pos, content };
  }
}
