/** VESA's CVT and GTF: the mode that a receiver works out from a signal's line rate, line count and sync pulses. */
import { clocksPerFrame, DvFlag, DvStandard, DvTimings, Polarity } from '../../../driver-kit/index.js';

const { floor, max, round } = Math;

/** In pixels. */
const CELL = 8;
/** The least time for vertical sync and back porch, and for all of a reduced blanking, in microseconds. */
const SYNC_AND_PORCH = 550;
const REDUCED_BLANKING = 460;
/** In hertz. */
const CLOCK_STEP = 250_000;
/** CVT tells the aspect ratio by the lines of its vertical sync. 7 is for two sizes alone. */
const CVT_ASPECTS: Partial<Record<number, number>> = { 4: 4 / 3, 5: 16 / 9, 6: 16 / 10 };
const CVT_ODD_WIDTHS: Partial<Record<number, number>> = { 1024: 1280, 768: 1280 };
const GTF_ASPECTS = [4 / 3, 16 / 9, 16 / 10, 5 / 4, 15 / 9];

interface Measured {
  readonly lines: number;
  /** Lines a second. */
  readonly rate: number;
  /** Its syncs are those of reduced blanking, or of GTF's secondary curve. */
  readonly isReduced: boolean;
}

/** The parts of a mode that each formula has its own way to. */
interface Plan {
  readonly standards: number;
  readonly width: number;
  readonly height: number;
  readonly vFrontPorch: number;
  readonly blanking: number;
  readonly hSync: number;
  readonly clockStep?: number;
}

/** The modes of the requested size that the formulas give, CVT first. */
export function formulaTimings(requested: DvTimings): DvTimings[] {
  const { polarities, standards, width, height } = requested;
  if (polarities !== Polarity.HSYNC && polarities !== Polarity.VSYNC) return [];
  const pixels = width + requested.hFrontPorch + requested.hSync + requested.hBackPorch;
  const measured = {
    lines: clocksPerFrame(requested) / pixels,
    rate: floor(Number(requested.pixelClock) / pixels),
    isReduced: polarities === Polarity.HSYNC,
  };
  return [cvt(requested, measured), gtf(requested, measured)]
    .filter((plan) => plan !== undefined)
    .filter((plan) => plan.width === width && plan.height === height && (standards === 0 || standards & plan.standards))
    .map((plan) => completed(requested, measured, plan));
}

function cvt(requested: DvTimings, { lines, rate, isReduced }: Measured): Plan | undefined {
  const { vSync } = requested;
  const isVersion2 = isReduced && vSync === 8;
  const spare = floor(((isReduced ? REDUCED_BLANKING : SYNC_AND_PORCH) * rate) / 1e6) + 1 - vSync;
  const [vFrontPorch, vBackPorch] = isVersion2 ? [max(spare - 6, 1), 6] : [3, max(spare - (isReduced ? 3 : 0), 7)];
  const height = activeLines(requested, lines, vFrontPorch + vBackPorch);
  const shaped = vSync === 7 ? CVT_ODD_WIDTHS[height] : floor(height * (CVT_ASPECTS[vSync] ?? 0) + 1e-6) & -CELL;
  const width = isVersion2 ? requested.width : shaped;
  if (!width) return undefined;
  const plan = { standards: DvStandard.CVT, width, height, vFrontPorch };
  if (isReduced) return { ...plan, hSync: 32, ...(isVersion2 ? { blanking: 80, clockStep: 1000 } : { blanking: 160 }) };
  // The share of a line that is blank, in hundredths of a percent.
  const duty = max(3000 - floor(3e7 / rate), 2000);
  const blanking = floor((width * duty) / (10_000 - duty)) & (-2 * CELL);
  return { ...plan, blanking, hSync: floor(((width + blanking) * 8) / 100) & -CELL };
}

function gtf(requested: DvTimings, { lines, rate, isReduced }: Measured): Plan | undefined {
  if (requested.vSync !== 3) return undefined;
  const height = activeLines(requested, lines, 1 + round((SYNC_AND_PORCH * rate) / 1e6) - 3);
  const aspect = GTF_ASPECTS.find((each) => Math.abs(requested.height * each - requested.width) < 1e-6) ?? 16 / 9;
  const width = round(floor(height * aspect + 1e-6) / CELL) * CELL;
  const [offset, gradient] = isReduced ? [37, 1_800_000] : [30, 300_000];
  const blanking =
    round((width * (offset * rate - gradient)) / ((100 - offset) * rate + gradient) / (2 * CELL)) * 2 * CELL;
  const hSync = round(round(((width + blanking) * 8) / 100) / CELL) * CELL;
  return { standards: DvStandard.GTF, width, height, vFrontPorch: 1, blanking, hSync };
}

function activeLines({ interlaced, vSync }: DvTimings, lines: number, porches: number): number {
  return (interlaced ? lines - 2 * (porches + vSync) : lines - porches - vSync + 1) & ~1;
}

function completed(
  { interlaced, vSync, polarities }: DvTimings,
  { lines, rate, isReduced }: Measured,
  plan: Plan,
): DvTimings {
  const { width, height, vFrontPorch, blanking, hSync, clockStep = CLOCK_STEP } = plan;
  const fields = interlaced ? 2 : 1;
  const backPorches = lines - height - fields * (vFrontPorch + vSync);
  const vBackPorch = floor(backPorches / fields);
  return DvTimings.fromPartial({
    ...plan,
    ...{ polarities, vSync, vBackPorch, hFrontPorch: (blanking / 2 - hSync) >>> 0, hBackPorch: (blanking / 2) >>> 0 },
    ...(interlaced && {
      interlaced: 1,
      ilVFrontPorch: vFrontPorch,
      ilVSync: vSync,
      ilVBackPorch: backPorches - vBackPorch,
    }),
    pixelClock: BigInt(floor(((width + blanking) * rate) / clockStep) * clockStep),
    flags: (isReduced ? DvFlag.REDUCED_BLANKING : 0) | (interlaced ? DvFlag.HALF_LINE : 0),
  });
}
