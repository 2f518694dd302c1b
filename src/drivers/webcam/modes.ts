import {
  ErrnoError,
  FormatFlag,
  matchName,
  RangeType,
  secondsOf,
  type DeviceLimits,
  type Fraction,
  type Operations,
} from '../../driver-kit/index.js';
import type { FormatEntry, Mode } from './settings.js';

interface Size {
  width: number;
  height: number;
}

/** A format and a size that the camera has. */
export interface Choice extends Size {
  readonly entry: FormatEntry;
  readonly mode: Mode;
}

const DEFAULT_INTERVAL = { numerator: 1, denominator: 30 };
const UNIT = { width: 1, height: 1 };

/** The formats, sizes and rates that a profile lists. */
export class Modes {
  /** A range may list sizes past the server's limit, as real ones do, but never gives them. */
  constructor(
    private readonly formats: readonly FormatEntry[],
    private readonly limits: DeviceLimits,
  ) {
    for (const { size, min = size, optional } of formats.flatMap(({ sizes }) => sizes)) {
      if (!optional) limits.checkPicture(min);
    }
  }

  /** The choice that a profile names as its default. */
  initial(fourcc: string | undefined, size: Size | undefined): Choice {
    const entry =
      this.entry(
        matchName(
          fourcc ?? '',
          this.formats.map((format) => format.fourcc),
        ) ?? '',
      ) ?? this.formats[0];
    return this.nearest(entry?.fourcc ?? '', size ?? entry?.sizes[0]?.size ?? UNIT);
  }

  /** As uvcvideo chooses: an unknown format means the first, and the size is the one that overlaps best. */
  nearest(fourcc: string, requested: Size): Choice {
    const entry = this.entry(fourcc) ?? this.formats[0];
    let best: Choice | undefined;
    for (const mode of entry?.sizes ?? []) {
      const { pictureSize } = this.limits;
      const size = fit(mode, {
        width: Math.min(requested.width, pictureSize),
        height: Math.min(requested.height, pictureSize),
      });
      if (entry && (!best || mismatch(size, requested) < mismatch(best, requested))) best = { entry, mode, ...size };
    }
    if (!best) throw new RangeError('the profile has no formats');
    return best;
  }

  get operations(): Operations {
    const listsRates = this.formats.some(({ sizes }) => sizes.some(hasRates));
    return {
      ENUM_FMT: ({ index }) => {
        const { fourcc, description, compressed, emulated } =
          this.formats[index] ?? refuse(`there is no format ${index}`);
        const flags = (compressed ? FormatFlag.COMPRESSED : 0) | (emulated ? FormatFlag.EMULATED : 0);
        return { pixelFormat: fourcc, description, flags };
      },
      ENUM_FRAMESIZES: ({ index, pixelFormat }) => {
        const { size, min, step } = this.listed(pixelFormat)[index] ?? refuse(`there is no size ${index}`);
        if (!min) return { type: RangeType.DISCRETE, discrete: size };
        return {
          type: step ? RangeType.STEPWISE : RangeType.CONTINUOUS,
          stepwise: {
            minWidth: min.width,
            maxWidth: size.width,
            stepWidth: step?.width ?? 1,
            minHeight: min.height,
            maxHeight: size.height,
            stepHeight: step?.height ?? 1,
          },
        };
      },
      ...(listsRates && {
        ENUM_FRAMEINTERVALS: ({ index, pixelFormat, width, height }) => {
          const { fps, fpsRange } =
            this.listed(pixelFormat).find((mode) => mismatch(fit(mode, { width, height }), { width, height }) === 0) ??
            refuse(`the format has no size ${width}x${height}`);
          if (!fpsRange)
            return { type: RangeType.DISCRETE, discrete: fps[index] ?? refuse(`there is no rate ${index}`) };
          if (index > 0) refuse('there is one range of rates');
          const { min, max, step } = fpsRange;
          return {
            type: step ? RangeType.STEPWISE : RangeType.CONTINUOUS,
            stepwise: {
              min: max,
              max: min,
              step: step ? { numerator: Math.round(step * 1000), denominator: 1e6 } : { numerator: 1, denominator: 1 },
            },
          };
        },
      }),
    };
  }

  private entry(fourcc: string): FormatEntry | undefined {
    return this.formats.find((entry) => entry.fourcc === fourcc);
  }

  private listed(fourcc: string): readonly Mode[] {
    const entry = this.entry(fourcc) ?? refuse(`the camera has no format ${fourcc}`);
    return entry.listSizes ? entry.sizes : [];
  }
}

export function hasRates({ fps, fpsRange }: Mode): boolean {
  return fps.length > 0 || fpsRange !== undefined;
}

/** The mode's interval that is nearest to `requested`. Without one, or with a zero in it, its first. With no rates, `usual`. */
export function nearestInterval(
  { fps: listed, fpsRange }: Mode,
  requested?: Fraction,
  usual: Fraction = DEFAULT_INTERVAL,
): Fraction {
  const fps = listed.filter(({ denominator }) => denominator > 0);
  if (!requested?.numerator || !requested.denominator) return fpsRange?.max ?? fps[0] ?? usual;
  const seconds = secondsOf(requested);
  if (fpsRange && seconds >= secondsOf(fpsRange.max) && seconds <= secondsOf(fpsRange.min)) return requested;
  const far = (interval: Fraction): number => Math.abs(secondsOf(interval) - seconds);
  return (fpsRange ? [fpsRange.min, fpsRange.max] : fps).toSorted((a, b) => far(a) - far(b))[0] ?? usual;
}

function fit({ size, min = size, step = UNIT }: Mode, requested: Size): Size {
  const along = (axis: keyof Size): number => {
    const span = Math.min(Math.max(requested[axis], min[axis]), size[axis]) - min[axis];
    return min[axis] + span - (span % step[axis]);
  };
  return { width: along('width'), height: along('height') };
}

/** The area that only one of two pictures covers. */
function mismatch(size: Size, requested: Size): number {
  const [width, height] = [Math.min(requested.width, 1 << 20), Math.min(requested.height, 1 << 20)];
  return size.width * size.height + width * height - 2 * Math.min(size.width, width) * Math.min(size.height, height);
}

function refuse(why: string): never {
  throw new ErrnoError('EINVAL', why);
}
