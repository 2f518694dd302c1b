/**
 * Bytes held as a list of pieces. Nobody writes to a piece once it is in a list, so frames, buffers and senders
 * share pieces freely, and a frame cannot change while it is being sent.
 */
export type Segments = readonly Uint8Array[];

export function lengthOf(segments: Segments): number {
  let length = 0;
  for (const segment of segments) length += segment.length;
  return length;
}

/** The bytes from `start` up to `end`, without a copy. */
export function slice(segments: Segments, start: number, end = Infinity): Segments {
  const result: Uint8Array[] = [];
  let position = 0;
  for (const segment of segments) {
    if (position >= end) break;
    const from = Math.max(start - position, 0);
    const to = Math.min(end - position, segment.length);
    if (from < to) result.push(to - from === segment.length ? segment : segment.subarray(from, to));
    position += segment.length;
  }
  return result;
}

/** The bytes in one piece. It may share memory with `segments`: do not write to it. */
export function join(segments: Segments): Buffer {
  const [only] = segments;
  if (only && segments.length === 1) return Buffer.from(only.buffer, only.byteOffset, only.length);
  return Buffer.concat(segments);
}

const ZEROS = new Uint8Array(1 << 20);

/** `length` zero bytes that take no memory. */
export function zeros(length: number): Segments {
  const result: Uint8Array[] = [];
  for (let left = length; left > 0; left -= ZEROS.length) result.push(ZEROS.subarray(0, left));
  return result;
}
