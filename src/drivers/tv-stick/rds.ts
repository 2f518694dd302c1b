/** The Radio Data System (IEC 62106): groups of four 16-bit blocks. */
import type { RadioStation } from './settings.js';

/** 26 bits at 1187.5 a second, in nanoseconds. */
export const BLOCK_TIME = 21_894_737n;
/** sizeof(struct v4l2_rds_data). */
export const BLOCK_SIZE = 3;

const RADIO_TEXT = 2 << 12;
const MUSIC = 0x8;
/** "No alternative frequencies", and a filler. */
const NO_ALTERNATIVES = 0xe0cd;
/** The decoder identification's stereo bit goes with the last segment of the name. */
const STEREO = 0x4;

/** The blocks that a station repeats, as struct v4l2_rds_data: its name in groups 0A, and its text in groups 2A. */
export function rdsCycle({ id, type, name = '', text }: RadioStation): Buffer {
  const words = (letters: string, size: number): number[][] =>
    Array.from({ length: letters.length / size }, (_, segment) =>
      Array.from({ length: size / 2 }, (_, word) => Buffer.from(letters).readUInt16BE(segment * size + 2 * word)),
    );
  const ended = text === '' || text.length === 64 ? text : `${text}\r`;
  const groups = [
    ...words(name.padEnd(8), 2).map((data, at) => [
      id,
      (type << 5) | MUSIC | (at === 3 ? STEREO : 0) | at,
      NO_ALTERNATIVES,
      ...data,
    ]),
    ...words(ended.padEnd(Math.ceil(ended.length / 4) * 4), 4).map((data, at) => [
      id,
      RADIO_TEXT | (type << 5) | at,
      ...data,
    ]),
  ];
  // The block's letter is given twice: as received, and as corrected.
  return Buffer.from(
    groups.flatMap((group) => group.flatMap((word, block) => [word & 0xff, word >> 8, block | (block << 3)])),
  );
}
