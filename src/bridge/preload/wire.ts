// The messages between the preload library and the bridge. clients/linux/wire.h is the other half, and says more.
import { array, decode, encode, s64, struct, u32 } from '../structs/layout.js';

export const header = struct('header', { type: u32, length: u32, args: array(s64, 6) });
export const pollEntry = struct('poll_entry', { file: s64, events: u32, revents: u32 });

export const requests = {
  OPEN: 1,
  IOCTL: 2,
  READ: 3,
  WRITE: 4,
  MMAP: 5,
  POLL: 6,
  SETTLE: 7,
  REFRESH: 8,
  ATTACH: 9,
  WATCH: 10,
  INTERRUPT: 11,
  ANSWER: 12,
  MONITOR: 13,
  JOIN: 14,
  FILTER: 15,
  ATTRIBUTE: 16,
} as const;

export const orders = {
  DONE: 1,
  STORE: 2,
  LOAD: 3,
  PROBE: 4,
  INSPECT: 5,
  NEW_FILE: 6,
  NEW_MEMORY: 7,
  MAP: 8,
  EXPORT: 9,
} as const;

/** The longest payload that the library may send. */
export const LONGEST_PAYLOAD = 4 << 20;

const UEVENT_RECORD_SIZE = 4096;

type Six<T> = [T, T, T, T, T, T];

export interface Message {
  type: number;
  args: Six<bigint>;
  /** Undefined if it was at a bad address. */
  payload: Buffer | undefined;
}

export function encodeOrder(type: number, args: readonly (number | bigint)[], length = 0): Buffer {
  return encode(header, { type, length, args: args.map(BigInt) });
}

/** A struct uevent_record. */
export function encodeUevent(group: number, datagram: Buffer): Buffer {
  const record = Buffer.alloc(UEVENT_RECORD_SIZE);
  record.writeUInt32LE(group);
  record.writeUInt32LE(datagram.copy(record, 2 * u32.size), u32.size);
  return record;
}

/** Cuts the library's stream of bytes into messages. */
export class MessageReader {
  private pieces: Buffer[] = [];
  private held = 0;
  private needed = header.size;

  push(piece: Buffer): void {
    this.pieces.push(piece);
    this.held += piece.length;
  }

  /** The next whole message, if it has arrived. Throws at a length that the library never sends. */
  next(): Message | undefined {
    if (this.held < this.needed) return undefined;
    const bytes = this.pieces.length === 1 && this.pieces[0] ? this.pieces[0] : Buffer.concat(this.pieces);
    this.pieces = [bytes];
    const { type, length, args } = decode(header, bytes);
    if (length > LONGEST_PAYLOAD) throw new RangeError(`a message of ${length} bytes is too long`);
    const end = header.size + length;
    this.needed = end + u32.size;
    if (this.held < this.needed) return undefined;

    const faulted = bytes.readUInt32LE(end) !== 0;
    this.held -= this.needed;
    this.pieces = this.held > 0 ? [bytes.subarray(this.needed)] : [];
    this.needed = header.size;
    return { type, args: args as Six<bigint>, payload: faulted ? undefined : bytes.subarray(header.size, end) };
  }
}
