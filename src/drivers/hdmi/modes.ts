/** The standard modes of CTA-861 and VESA DMT, and sums on timings. */
import { DvFlag, DvStandard, DvTimings, Polarity, reduce, secondsOf, type Fraction } from '../../driver-kit/index.js';

/** Active, front porch, sync and back porch. */
type Axis = readonly [number, number, number, number];

const POSITIVE = Polarity.HSYNC | Polarity.VSYNC;
const { CEA861, DMT, CVT } = DvStandard;
const LINES_720: Axis = [720, 5, 5, 20];
const LINES_1080: Axis = [1080, 4, 5, 36];
const FIELDS_1080: Axis = [1080, 2, 5, 15];
const LINES_2160: Axis = [2160, 8, 10, 72];
const INTERLACED = { interlaced: 1, ilVFrontPorch: 2, ilVSync: 5, ilVBackPorch: 16 };
const SD = { polarities: 0, pictureAspect: { numerator: 4, denominator: 3 } };
const ALSO_DMT = { standards: CEA861 | DMT };

export const standardModes: readonly DvTimings[] = [
  mode(25.175, [640, 16, 96, 48], [480, 10, 2, 33], {
    ...ALSO_DMT,
    polarities: 0,
    cea861Vic: 1,
    flags: DvFlag.HAS_CEA861_VIC,
  }),
  television(2, 27, [720, 16, 62, 60], [480, 9, 6, 30], SD),
  television(17, 27, [720, 12, 64, 68], [576, 5, 5, 39], SD),
  television(61, 74.25, [1280, 2420, 40, 220], LINES_720),
  television(62, 74.25, [1280, 1760, 40, 220], LINES_720),
  television(19, 74.25, [1280, 440, 40, 220], LINES_720),
  television(4, 74.25, [1280, 110, 40, 220], LINES_720),
  television(32, 74.25, [1920, 638, 44, 148], LINES_1080),
  television(33, 74.25, [1920, 528, 44, 148], LINES_1080),
  television(34, 74.25, [1920, 88, 44, 148], LINES_1080),
  television(20, 74.25, [1920, 528, 44, 148], FIELDS_1080, INTERLACED),
  television(31, 148.5, [1920, 528, 44, 148], LINES_1080),
  television(5, 74.25, [1920, 88, 44, 148], FIELDS_1080, INTERLACED),
  television(16, 148.5, [1920, 88, 44, 148], LINES_1080, ALSO_DMT),
  television(93, 297, [3840, 1276, 88, 296], LINES_2160, { hdmiVic: 3 }),
  television(94, 297, [3840, 1056, 88, 296], LINES_2160, { hdmiVic: 2 }),
  television(95, 297, [3840, 176, 88, 296], LINES_2160, { hdmiVic: 1 }),
  television(96, 594, [3840, 1056, 88, 296], LINES_2160),
  television(97, 594, [3840, 176, 88, 296], LINES_2160),
  television(102, 594, [4096, 88, 88, 128], LINES_2160),
  mode(40, [800, 40, 128, 88], [600, 1, 4, 23]),
  mode(65, [1024, 24, 136, 160], [768, 3, 6, 29], { polarities: 0 }),
  mode(108, [1280, 48, 112, 248], [1024, 1, 3, 38]),
  mode(162, [1600, 64, 192, 304], [1200, 1, 3, 46]),
  mode(154, [1920, 48, 32, 80], [1200, 3, 6, 26], {
    polarities: Polarity.HSYNC,
    standards: DMT | CVT,
    flags: DvFlag.REDUCED_BLANKING,
  }),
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
  const { width, height, hFrontPorch, hSync, hBackPorch, vFrontPorch, vSync, vBackPorch } = timings;
  const lines =
    height + vFrontPorch + vSync + vBackPorch + timings.ilVFrontPorch + timings.ilVSync + timings.ilVBackPorch;
  const interval = reduce((width + hFrontPorch + hSync + hBackPorch) * lines, Number(timings.pixelClock));
  return timings.flags & DvFlag.REDUCED_FPS ? reduce(interval.numerator * 1001, interval.denominator * 1000) : interval;
}

/** Whether a receiver that is set to one locks to the other (v4l2_match_dv_timings). */
export function sameTimings(a: DvTimings, b: DvTimings): boolean {
  const keys = [
    ...(['width', 'height', 'interlaced', 'polarities', 'pixelClock', 'hFrontPorch', 'hSync', 'hBackPorch'] as const),
    ...(['vFrontPorch', 'vSync', 'vBackPorch', 'ilVFrontPorch', 'ilVSync', 'ilVBackPorch'] as const),
  ];
  return keys.every((key) => a[key] === b[key]);
}

/** Fills in what a standard says of these timings. Those of no standard lose their flags. */
export function identify(timings: DvTimings): DvTimings {
  const known = standardModes.find((standard) => sameTimings(standard, timings));
  if (!known) return { ...timings, standards: 0, flags: 0, pictureAspect: undefined, cea861Vic: 0, hdmiVic: 0 };
  const reduced = known.flags & DvFlag.CAN_REDUCE_FPS ? timings.flags & DvFlag.REDUCED_FPS : 0;
  return { ...known, flags: known.flags | reduced };
}

/** Why no source could send these timings, if none could. */
export function flawOf(timings: DvTimings): string | undefined {
  const { type, width, height, pixelClock, interlaced } = timings;
  const secondField = [timings.ilVFrontPorch, timings.ilVSync, timings.ilVBackPorch];
  if (type !== 0) return `there is no type of timings ${type}`;
  if (width === 0 || height === 0 || pixelClock === 0n) return 'timings need a width, a height and a pixel clock';
  if (!interlaced && secondField.some((lines) => lines > 0)) return 'progressive timings have no second field';
  if (Math.max(timings.hFrontPorch, timings.hSync, timings.hBackPorch) > 3 * width)
    return 'the horizontal blanking is too long';
  if (Math.max(timings.vFrontPorch, timings.vSync, timings.vBackPorch, ...secondField) > 10240)
    return 'the vertical blanking is too long';
  return undefined;
}

/** Fields a second, as modes are named. */
function rateOf(timings: DvTimings): number {
  return Math.round((timings.interlaced ? 2 : 1) / secondsOf(intervalOf(timings)));
}

function mode(megahertz: number, across: Axis, down: Axis, more: Partial<DvTimings> = {}): DvTimings {
  const [width, hFrontPorch, hSync, hBackPorch] = across;
  const [height, vFrontPorch, vSync, vBackPorch] = down;
  return DvTimings.fromPartial({
    ...{ width, hFrontPorch, hSync, hBackPorch, height, vFrontPorch, vSync, vBackPorch },
    pixelClock: BigInt(Math.round(megahertz * 1e6)),
    polarities: POSITIVE,
    standards: DMT,
    ...more,
  });
}

function television(vic: number, megahertz: number, across: Axis, down: Axis, more?: Partial<DvTimings>): DvTimings {
  const timings = mode(megahertz, across, down, { standards: CEA861, cea861Vic: vic, ...more });
  timings.flags = DvFlag.IS_CE_VIDEO | DvFlag.HAS_CEA861_VIC;
  if (timings.interlaced) timings.flags |= DvFlag.HALF_LINE;
  if (timings.hdmiVic) timings.flags |= DvFlag.HAS_HDMI_VIC;
  if (timings.pictureAspect) timings.flags |= DvFlag.HAS_PICTURE_ASPECT;
  else if (rateOf(timings) % 6 === 0) timings.flags |= DvFlag.CAN_REDUCE_FPS;
  return timings;
}
