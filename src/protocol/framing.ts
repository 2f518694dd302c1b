/** How gRPC puts messages in an HTTP/2 stream. */
import { lengthOf, type Segments } from '../base/bytes.js';

/** A flag that says whether a message is compressed, and its length. */
export const PREFIX_LENGTH = 5;

export function writePrefix(target: Buffer, length: number): Buffer {
  target[0] = 0;
  target.writeUInt32BE(length, 1);
  return target;
}

/** A message with its prefix, in one piece: at the start of `room`, if that is given. */
export function framed(message: Segments, room?: Buffer): Buffer {
  const length = lengthOf(message);
  const target = writePrefix(
    room?.subarray(0, PREFIX_LENGTH + length) ?? Buffer.allocUnsafe(PREFIX_LENGTH + length),
    length,
  );
  let end = PREFIX_LENGTH;
  for (const piece of message) {
    target.set(piece, end);
    end += piece.length;
  }
  return target;
}
