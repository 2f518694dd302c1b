/** The modes that the receiver lists, and their names. */
import {
  clocksPerFrame,
  DvFlag,
  reduce,
  sameTimings,
  secondsOf,
  timingPresets,
  type DvTimings,
  type Fraction,
} from '../../driver-kit/index.js';

/** The codes of CTA-861. */
const TELEVISION = [1, 2, 17, 61, 62, 19, 4, 32, 33, 34, 20, 31, 5, 16, 93, 94, 95, 96, 97, 102];
/** Those of VESA DMT, by their size and their pixel clock in MHz. */
const COMPUTER = ['800x600 40', '1024x768 65', '1280x1024 108', '1600x1200 162', '1920x1200 154'];

export const standardModes: readonly DvTimings[] = [
  ...timingPresets.filter(({ cea861Vic }) => TELEVISION.includes(cea861Vic)),
  ...timingPresets.filter(({ width, height, pixelClock }) =>
    COMPUTER.includes(`${width}x${height} ${Number(pixelClock) / 1e6}`),
  ),
];

/** By names such as `1920x1080p60`, and `1920x1080p59.94` for the same mode slowed by 1000/1001. */
export const namedModes: ReadonlyMap<string, DvTimings> = new Map(
  standardModes.flatMap((timings) => {
    const { width, height, interlaced, flags } = timings;
    const rate = rateOf(timings);
    const name = (fps: number): string => `${width}x${height}${interlaced ? 'i' : 'p'}${fps}`;
    const entries: [string, DvTimings][] = [[name(rate), timings]];
    if (flags & DvFlag.CAN_REDUCE_FPS)
      entries.push([name(Number((rate / 1.001).toFixed(2))), { ...timings, flags: flags | DvFlag.REDUCED_FPS }]);
    return entries;
  }),
);

/** The time of a whole frame. */
export function intervalOf(timings: DvTimings): Fraction {
  const interval = reduce(clocksPerFrame(timings), Number(timings.pixelClock));
  return timings.flags & DvFlag.REDUCED_FPS ? reduce(interval.numerator * 1001, interval.denominator * 1000) : interval;
}

/** Fills in what a standard says of these timings. Those of no standard lose their flags. */
export function identify(timings: DvTimings): DvTimings {
  const known = standardModes.find((standard) => sameTimings(standard, timings));
  if (!known) return { ...timings, standards: 0, flags: 0, pictureAspect: undefined, cea861Vic: 0, hdmiVic: 0 };
  const reduced = known.flags & DvFlag.CAN_REDUCE_FPS ? timings.flags & DvFlag.REDUCED_FPS : 0;
  return { ...known, flags: known.flags | reduced };
}

/** Fields a second, as modes are named. */
function rateOf(timings: DvTimings): number {
  return Math.round((timings.interlaced ? 2 : 1) / secondsOf(intervalOf(timings)));
}
