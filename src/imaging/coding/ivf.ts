/**
 * IVF, the least container that gives each packet a length and a time. A client's bytes reach ffmpeg only as its
 * packets, so they cannot choose a format, and ffmpeg need not see the next packet to find the end of one.
 */
import type { Writable } from 'node:stream';
import { lengthOf, type Segments } from '../../base/bytes.js';
import type { Interval, Size } from '../picture.js';

/** Has ffmpeg take packets from its standard input as they come, and guess nothing. */
export function ivfInput(codec: string): string[] {
  const plain = ['-nofind_stream_info', '-noautorotate', '-fflags', '+noparse+nofillin', '-protocol_whitelist', 'pipe'];
  return [...plain, '-threads', '1', '-f', 'ivf', '-c:v', codec, '-i', 'pipe:0', '-copyts', '-filter_threads', '1'];
}

/** `tick` is the unit of the packets' times, in seconds. */
export function writeIvfHeader(to: Writable, tag: string, { width, height }: Size, tick: Interval): void {
  const header = Buffer.alloc(32);
  header.write('DKIF');
  header.writeUInt16LE(header.length, 6);
  header.write(tag, 8, 'latin1');
  header.writeUInt16LE(width, 12);
  header.writeUInt16LE(height, 14);
  header.writeUInt32LE(tick.denominator, 16);
  header.writeUInt32LE(tick.numerator, 20);
  to.write(header);
}

export function writeIvfPacket(to: Writable, time: number, bytes: Segments): void {
  const header = Buffer.alloc(12);
  header.writeUInt32LE(lengthOf(bytes));
  header.writeBigInt64LE(BigInt(time), 4);
  to.cork();
  for (const part of [header, ...bytes]) to.write(part);
  to.uncork();
}
