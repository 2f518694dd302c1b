/** The Radio Data System (IEC 62106): groups of four 16-bit blocks. */

/** What a station says of itself. */
export interface RdsStation {
  /** The programme identification and type. */
  readonly id: number;
  readonly type: number;
  readonly name?: string | undefined;
  readonly text: string;
  readonly trafficProgramme?: boolean;
  readonly trafficAnnouncement?: boolean;
  readonly speech?: boolean;
  /** From the lowest bit: stereo, artificial head, compressed, dynamic type. Default: stereo. */
  readonly decoder?: number;
}

/** 26 bits at 1187.5 a second, in nanoseconds. */
export const RDS_BLOCK_TIME = 21_894_737n;
/** sizeof(struct v4l2_rds_data). */
export const RDS_BLOCK_SIZE = 3;

const RADIO_TEXT = 2 << 12;
const TRAFFIC_PROGRAMME = 0x400;
const ANNOUNCEMENT = 0x10;
const MUSIC = 0x8;
/** "No alternative frequencies", and a filler. */
const NO_ALTERNATIVES = 0xe0cd;
/** Each segment of the name has one bit of the decoder identification, the highest first. */
const DECODER_BIT = 0x4;

/** The blocks that a station repeats, as struct v4l2_rds_data: its name in groups 0A, and its text in groups 2A. */
export function rdsCycle(station: RdsStation): Buffer {
  const { id, name = '', text, decoder = 1 } = station;
  const kind = (station.type << 5) | (station.trafficProgramme ? TRAFFIC_PROGRAMME : 0);
  const switches = (station.trafficAnnouncement ? ANNOUNCEMENT : 0) | (station.speech ? 0 : MUSIC);
  const words = (letters: string, size: number): number[][] =>
    Array.from({ length: letters.length / size }, (_, segment) =>
      Array.from({ length: size / 2 }, (_, word) =>
        Buffer.from(letters, 'latin1').readUInt16BE(segment * size + 2 * word),
      ),
    );
  const ended = text === '' || text.length === 64 ? text : `${text}\r`;
  const groups = [
    ...words(name.padEnd(8), 2).map((data, at) => [
      id,
      kind | switches | (decoder & (8 >> at) ? DECODER_BIT : 0) | at,
      NO_ALTERNATIVES,
      ...data,
    ]),
    ...words(ended.padEnd(Math.ceil(ended.length / 4) * 4), 4).map((data, at) => [id, RADIO_TEXT | kind | at, ...data]),
  ];
  // The block's letter is given twice: as received, and as corrected.
  return Buffer.from(
    groups.flatMap((group) => group.flatMap((word, block) => [word & 0xff, word >> 8, block | (block << 3)])),
  );
}
