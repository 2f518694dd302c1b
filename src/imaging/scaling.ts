import { roundUp } from '../base/numbers.js';
import { kernels, newPlane, partOf, uploadTable, whole, type Plane } from './kernels.js';

/** Maps `length` input samples from `start`, both of which may be fractions, onto `outputs` samples. */
export interface Span {
  readonly inputs: number;
  readonly start: number;
  readonly length: number;
  readonly outputs: number;
  readonly flip: boolean;
}

/** A triangle filter, which interpolates when it enlarges and averages when it shrinks. */
export interface Filter {
  readonly outputs: number;
  /** The samples are only shifted, by `starts[0]`. */
  readonly shifts: boolean;
  readonly taps: number;
  readonly starts: Int32Array;
  readonly weights: Int16Array;
}

const ONE = 1 << 14;
const KEPT_FILTERS = 64;
const filters = new Map<string, Filter>();

/** The filter for `scaleRows` (across) or `scaleColumns`. */
export function filterFor(span: Span, across: boolean): Filter {
  const key = JSON.stringify([span, across]);
  const filter = filters.get(key) ?? makeFilter(span, across);
  if (filters.size >= KEPT_FILTERS) filters.clear();
  filters.set(key, filter);
  return filter;
}

/** The input rows that output rows `top` up to `bottom` read. */
export function rowsRead({ starts, taps }: Filter, top: number, bottom: number): [top: number, bottom: number] {
  const ends = [starts[top] ?? 0, starts[bottom - 1] ?? 0];
  return [Math.min(...ends), Math.max(...ends) + taps];
}

/** Makes output rows `top` up to `bottom` from a plane that starts at input row `first`. */
export function scaleColumns(from: Plane, first: number, filter: Filter, top: number, bottom: number): Plane {
  const { taps, starts, weights } = filter;
  const { width } = from;
  if (filter.shifts) return partOf(from, { left: 0, top: (starts[top] ?? 0) - first, width, height: bottom - top });
  const to = newPlane(width, bottom - top);
  const tables = [
    starts.subarray(top, bottom).map((start) => start - first),
    weights.subarray(top * taps, bottom * taps),
  ];
  kernels().scaleColumns(...whole(to), from.at, from.stride, ...tables.map(uploadTable), taps);
  return to;
}

export function scaleRows(from: Plane, { outputs, shifts, taps, starts, weights }: Filter): Plane {
  if (shifts) return partOf(from, { left: starts[0] ?? 0, top: 0, width: outputs, height: from.height });
  const to = newPlane(outputs, from.height);
  kernels().scaleRows(...whole(to), from.at, from.stride, uploadTable(starts), uploadTable(weights), taps);
  return to;
}

/** Averages a full plane down to a chroma plane. */
export function subsample(from: Plane, { x, y }: { x: number; y: number }): Plane {
  if (x === 1) return from;
  const to = newPlane(Math.ceil(from.width / x), Math.ceil(from.height / y));
  kernels().halve(to.at, to.stride, from.width, from.height, from.at, from.stride, y - 1);
  return to;
}

function makeFilter({ inputs, start, length, outputs, flip }: Span, across: boolean): Filter {
  const step = length / outputs;
  const radius = Math.max(1, step);
  const exact = step === 1 && Number.isInteger(start) && start >= 0 && start + length <= inputs;
  const reach = exact ? 1 : Math.min(inputs, Math.ceil(2 * radius));
  const taps = across ? roundUp(reach, 4) : reach;
  const starts = new Int32Array(roundUp(outputs, 4));
  const weights = new Int16Array(starts.length * taps);
  const shares = new Float64Array(reach);
  for (let output = 0; output < outputs; output++) {
    const centre = start + ((flip ? outputs - 1 - output : output) + 0.5) * step - 0.5;
    const middle = Math.min(inputs - 1, Math.max(0, centre));
    const first = Math.min(inputs - reach, Math.max(0, Math.floor(middle - radius) + 1));
    starts[output] = first;
    let total = 0;
    for (let tap = 0; tap < reach; tap++) shares[tap] = total += Math.max(0, radius - Math.abs(first + tap - middle));
    // Rounding the running total keeps the sum exact, and so a flat colour unchanged.
    let given = 0;
    shares.forEach((share, tap) => {
      const index = across ? (output & ~3) * taps + (tap & ~3) * 4 + (output & 3) * 4 + (tap & 3) : output * taps + tap;
      given += weights[index] = Math.round((share / total) * ONE) - given;
    });
  }
  return { outputs, shifts: exact && !flip, taps, starts, weights };
}
