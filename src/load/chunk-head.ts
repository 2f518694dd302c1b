/*
 * A load tester reads tens of thousands of frames a second, and wants a few numbers from each. This takes them from the
 * pieces that a message came in. It copies nothing, and builds none of the objects that the generated decoder would.
 */
import { join, lengthOf, slice, type Segments } from '../base/bytes.js';
import { Fraction } from '../gen/v4l2d/v1/common.js';
import { Format } from '../gen/v4l2d/v1/format.js';
import { CHUNK_DATA_FIELD, CHUNK_FIELD } from '../protocol/frame-fields.js';

const [VARINT, FIXED_64, DELIMITED, FIXED_32] = [0, 1, 2, 5];
const tag = (field: number, type: number): number => field * 8 + type;

// Of CaptureResponse.
const CHUNK = tag(CHUNK_FIELD, DELIMITED);
const INTERVAL = tag(2, DELIMITED);
// Of FrameChunk.
const BUFFER = tag(1, DELIMITED);
const FORMAT = tag(2, DELIMITED);
const PLANE = tag(3, VARINT);
const LAST = tag(6, VARINT);
const DATA = tag(CHUNK_DATA_FIELD, DELIMITED);
const SENT_NS = tag(8, VARINT);
// Of VideoBuffer.
const FLAGS = tag(4, VARINT);
const TIMESTAMP_NS = tag(6, VARINT);
const SEQUENCE = tag(7, VARINT);

/** What one message of Capture says of its chunk. The constructor throws if the message is malformed. */
export class ChunkHead {
  /** True in a frame's first chunk. Only that has the format, the flags, the sequence number and the times. */
  isFirst = false;
  isLast = false;
  plane = 0;
  /** The bytes of the frame that it holds. */
  size = 0;
  flags = 0;
  sequence = 0;
  timestampMs = 0;
  sentMs = 0;
  interval: Fraction | undefined;
  private dataAt = 0;
  private formatAt = 0;
  private formatSize = 0;

  constructor(private readonly pieces: Segments) {
    const cursor = new Cursor(pieces);
    while (cursor.isBefore(cursor.end)) {
      const tag = cursor.varint();
      if (tag === CHUNK) this.readChunk(cursor, cursor.contentEnd());
      else if (tag === INTERVAL) {
        const size = cursor.skipContent();
        this.interval = Fraction.decode(join(slice(pieces, cursor.position - size, cursor.position)));
      } else cursor.skipField(tag);
    }
  }

  data(): Segments {
    return slice(this.pieces, this.dataAt, this.dataAt + this.size);
  }

  format(): Format {
    return Format.decode(join(slice(this.pieces, this.formatAt, this.formatAt + this.formatSize)));
  }

  private readChunk(cursor: Cursor, end: number): void {
    while (cursor.isBefore(end)) {
      const tag = cursor.varint();
      if (tag === BUFFER) this.readBuffer(cursor, cursor.contentEnd());
      else if (tag === PLANE) this.plane = cursor.varint();
      else if (tag === LAST) this.isLast = cursor.varint() !== 0;
      else if (tag === SENT_NS) this.sentMs = cursor.varint() / 1e6;
      else if (tag === FORMAT) {
        this.formatSize = cursor.skipContent();
        this.formatAt = cursor.position - this.formatSize;
      } else if (tag === DATA) {
        this.size = cursor.skipContent();
        this.dataAt = cursor.position - this.size;
      } else cursor.skipField(tag);
    }
  }

  private readBuffer(cursor: Cursor, end: number): void {
    this.isFirst = true;
    while (cursor.isBefore(end)) {
      const tag = cursor.varint();
      if (tag === FLAGS) this.flags = cursor.varint();
      else if (tag === TIMESTAMP_NS) this.timestampMs = cursor.varint() / 1e6;
      else if (tag === SEQUENCE) this.sequence = cursor.varint();
      else cursor.skipField(tag);
    }
  }
}

/** Reads protobuf's wire format across the pieces of a message. */
class Cursor {
  readonly end: number;
  position = 0;
  private index = 0;
  /** Where the piece at `index` starts. */
  private start = 0;

  constructor(private readonly pieces: Segments) {
    this.end = lengthOf(pieces);
  }

  /** Whether a message that ends there has another field. */
  isBefore(end: number): boolean {
    if (this.position > end) throw new RangeError('a field overruns its message');
    return this.position < end;
  }

  /** As an int64. Past 53 bits it is the nearest number. */
  varint(): number {
    let value = 0;
    let complement = 0;
    for (let scale = 1; scale < 2 ** 63; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      complement += (~byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    return this.byte() & 1 ? -complement - 1 : value;
  }

  /** Reads a field's length, and gives the position after its content. */
  contentEnd(): number {
    const length = this.varint();
    if (length < 0) throw new RangeError('a field has a negative length');
    return this.position + length;
  }

  /** Returns the content's length. */
  skipContent(): number {
    const end = this.contentEnd();
    const length = end - this.position;
    this.position = end;
    return length;
  }

  skipField(tag: number): void {
    const type = tag & 7;
    if (tag === type) throw new RangeError('0 is not the number of a field');
    if (type === VARINT) this.varint();
    else if (type === DELIMITED) this.skipContent();
    else if (type === FIXED_64) this.position += 8;
    else if (type === FIXED_32) this.position += 4;
    else throw new RangeError(`${type} is not a wire type of proto3`);
  }

  private byte(): number {
    for (let piece; (piece = this.pieces[this.index]); this.index++) {
      if (this.position - this.start < piece.length) return piece[this.position++ - this.start] ?? 0;
      this.start += piece.length;
    }
    throw new RangeError('a field overruns its message');
  }
}
