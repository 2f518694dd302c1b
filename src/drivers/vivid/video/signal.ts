/** What a connector carries: a TV standard, or DV timings. */
import {
  clocksPerFrame,
  Colorspace,
  DvCapability,
  DvFlag,
  DvStandard,
  DvTimings,
  ErrnoError,
  flawOfTimings,
  sameTimings,
  Standard,
  timingPresets,
  type Fraction,
  type FrameSize,
  type Operations,
} from '../../../driver-kit/index.js';
import { at } from '../lists.js';
import { LARGEST_SIGNAL, SMALLEST } from './window.js';

const { CEA861, DMT, CVT, GTF } = DvStandard;
const LIMITS = {
  minWidth: SMALLEST.width,
  maxWidth: LARGEST_SIGNAL.width,
  minHeight: SMALLEST.height,
  maxHeight: LARGEST_SIGNAL.height,
  minPixelClock: 14_000_000n,
  maxPixelClock: 775_000_000n,
  standards: CEA861 | DMT | CVT | GTF,
  capabilities: DvCapability.PROGRESSIVE | DvCapability.INTERLACED,
};

export const TOO_FAST = 2n * LIMITS.maxPixelClock;
export const supportedTimings = timingPresets.filter(isSupported);
/** 1280x720p60. */
export const FIRST_TIMINGS = timingPresets.find(({ cea861Vic }) => cea861Vic === 4) ?? DvTimings.create();

export interface Signal {
  readonly size: FrameSize;
  /** Of whole frames. */
  readonly interval: Fraction;
  /** Undefined for a TV standard, where the program chooses the field order. */
  readonly isInterlaced?: boolean;
}

export function is525(standard: bigint): boolean {
  return (standard & Standard.LINES_525_60) !== 0n;
}

export function signalOfStandard(standard: bigint): Signal {
  return is525(standard)
    ? { size: { width: 720, height: 480 }, interval: { numerator: 1001, denominator: 30000 } }
    : { size: { width: 720, height: 576 }, interval: { numerator: 1000, denominator: 25000 } };
}

export function signalOfTimings(timings: DvTimings): Signal {
  const { width, height, pixelClock, flags } = timings;
  const clock = flags & DvFlag.REDUCED_FPS && canReduce(timings) ? (pixelClock * 1000n) / 1001n : pixelClock;
  const interval = { numerator: Math.floor(clocksPerFrame(timings) / 100), denominator: Number(clock / 100n) };
  return { size: { width, height }, interval, isInterlaced: timings.interlaced !== 0 };
}

/** Whether the mode also comes at 1000/1001 of its rate. */
export function canReduce({ standards, flags, vSync }: DvTimings): boolean {
  return Boolean((standards & CVT && vSync === 8) || (standards & CEA861 && flags & DvFlag.CAN_REDUCE_FPS));
}

export function isStandardDefinition({ width, height }: FrameSize): boolean {
  return width === 720 && height <= 576;
}

export function pixelAspectOf(size: FrameSize): Fraction {
  if (!isStandardDefinition(size)) return { numerator: 1, denominator: 1 };
  return size.height === 480 ? { numerator: 11, denominator: 10 } : { numerator: 54, denominator: 59 };
}

export function colorspaceOf(timings: DvTimings): Colorspace {
  if (!(timings.flags & DvFlag.IS_CE_VIDEO)) return Colorspace.SRGB;
  return isStandardDefinition(timings) ? Colorspace.SMPTE170M : Colorspace.REC709;
}

/** What S_DV_TIMINGS makes of a request: the standard mode that it matches, or else one of its `others`. */
export function acceptedTimings(
  others: (requested: DvTimings) => DvTimings[],
  requested = DvTimings.create(),
): DvTimings {
  if (!isSupported(requested))
    throw new ErrnoError('EINVAL', flawOfTimings(requested) ?? "the timings are outside the card's limits");
  const preset = supportedTimings.find((each) => sameTimings(each, requested));
  if (preset)
    return { ...preset, flags: preset.flags | (canReduce(preset) ? requested.flags & DvFlag.REDUCED_FPS : 0) };
  const other = others(requested).find(isSupported);
  if (other) return other;
  throw new ErrnoError('EINVAL', 'the timings are no standard mode, and neither CVT nor GTF');
}

/** The ioctls that only read. `current` throws unless the connector is HDMI. */
export function timingOperations(current: () => DvTimings): Operations {
  return {
    G_DV_TIMINGS: () => ({ timings: current() }),
    DV_TIMINGS_CAP() {
      current();
      return LIMITS;
    },
    ENUM_DV_TIMINGS({ index }) {
      current();
      return { timings: at(supportedTimings, index, 'mode') };
    },
  };
}

function isSupported(timings: DvTimings): boolean {
  const { width, height, pixelClock, standards } = timings;
  return (
    !flawOfTimings(timings) &&
    width >= LIMITS.minWidth &&
    width <= LIMITS.maxWidth &&
    height >= LIMITS.minHeight &&
    height <= LIMITS.maxHeight &&
    pixelClock >= LIMITS.minPixelClock &&
    pixelClock <= LIMITS.maxPixelClock &&
    (standards === 0 || (standards & LIMITS.standards) !== 0)
  );
}
