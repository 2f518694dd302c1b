import {
  checkOnly,
  clamp,
  Modulation,
  rdsCycle,
  Subchannels,
  TunerCapability,
  type Operations,
  type RdsStation,
} from '../../../driver-kit/index.js';
import type { Chassis } from '../chassis.js';
import { at } from '../lists.js';

/** In units of 62.5 Hz. */
const KHZ = 16;
const { LOW, STEREO } = TunerCapability;

export const FM = {
  rangeLow: 64_000 * KHZ,
  rangeHigh: 108_000 * KHZ,
  modulation: Modulation.FM,
  capability: LOW | STEREO,
};
export const AM = { rangeLow: 520 * KHZ, rangeHigh: 1710 * KHZ, modulation: Modulation.AM, capability: LOW };
const SHORT_WAVE = { ...AM, rangeLow: 2300 * KHZ, rangeHigh: 26_100 * KHZ };
export const BANDS = [FM, AM, SHORT_WAVE];

/** A station can be heard this far from its FM frequency. */
export const REACH = 50 * KHZ;
/** RDS repeats after this many blocks. */
export const RDS_BLOCKS = 228;

/** Each fills the 64 characters of a radio text. */
const TEXTS = [
  'Every station of the vivid card sends this line as its RDS text.',
  'Radio text can change, and this is the second of the two lines. ',
];

/** What lies between the radio transmitter and the receiver: a station at each MHz, or 100 kHz on AM, and the card's own. */
export class Air {
  readonly frequencies = { receiver: 95_000 * KHZ, transmitter: 95_500 * KHZ };
  /** What the transmitter sends. */
  subchannels: number = Subchannels.STEREO | Subchannels.RDS;
  /** Set by the transmitter: its RDS, as its controls say it or as a program wrote it. */
  transmitted: ((isSecond: boolean) => RdsStation | Buffer) | undefined;
  /** Set by the receiver. `sent` hears of an RDS control of the transmitter, by the id of the receiver's own. */
  retuned: (() => void) | undefined;
  sent: ((id: number, value: bigint | Buffer) => void) | undefined;
  /** How far the receiver is from the nearest station, on the scale of FM. */
  offset = 0;
  /** That station is the transmitter, on FM. */
  isLooped = false;

  constructor(private readonly chassis: Chassis) {}

  operations(who: keyof Air['frequencies']): Operations {
    return {
      ENUM_FREQ_BANDS({ tuner, index }) {
        checkOnly('tuner', tuner);
        return at(BANDS, index, 'band');
      },
      G_FREQUENCY: ({ tuner }) => {
        checkOnly('tuner', tuner);
        return { frequency: this.frequencies[who] };
      },
      S_FREQUENCY: ({ tuner, frequency }) => {
        checkOnly('tuner', tuner);
        const isFm = 2 * frequency >= FM.rangeLow + SHORT_WAVE.rangeHigh;
        const band = isFm ? FM : 2 * frequency <= AM.rangeHigh + SHORT_WAVE.rangeLow ? AM : SHORT_WAVE;
        this.frequencies[who] = clamp(frequency, band.rangeLow, band.rangeHigh);
        this.measure();
        this.retuned?.();
      },
    };
  }

  /** The RDS that the receiver gets. A station has two texts and types in turn. `isRbds` is for America's codes. */
  station(isSecond: boolean, isRbds: boolean): RdsStation | Buffer {
    if (this.isLooped && this.transmitted) return this.transmitted(isSecond);
    const { receiver } = this.frequencies;
    const [id, first, second] = isRbds ? [0x2e75, 2, 29] : [0x8088, 3, 16];
    return {
      id,
      type: isSecond ? second : first,
      name: `${String(receiver >> 4).padStart(6)}.${Math.floor(((receiver % KHZ) * 10) / KHZ)}`,
      text: at(TEXTS, Number(isSecond), 'text'),
      trafficProgramme: true,
      trafficAnnouncement: isSecond,
    };
  }

  private measure(): void {
    const { receiver, transmitter } = this.frequencies;
    const scale = receiver <= AM.rangeHigh ? 10 : 1;
    const fromStation = ((receiver + REACH / scale) % ((1000 * KHZ) / scale)) - REACH / scale;
    const fromOwn = this.chassis.has('radio-transmitter') ? receiver - transmitter : Infinity;
    const isOwn = Math.abs(fromOwn) <= Math.abs(fromStation);
    this.offset = (isOwn ? fromOwn : fromStation) * scale;
    this.isLooped = isOwn && receiver >= FM.rangeLow;
  }
}

export function blocksOf(station: RdsStation | Buffer): Buffer {
  return Buffer.isBuffer(station) ? station : rdsCycle(station);
}
