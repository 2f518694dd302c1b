/** A tone curve in a form that vectors can apply: a line, and corrections where that misses the curve. */
import { clamp } from '../../base/numbers.js';
import { kernels, newPlane, upload, whole, type Plane } from '../kernels.js';
import { toneCurve, toneLine } from './light.js';

/** Samples are corrected in groups of this many values. */
const GROUP = 16;

export class Tone {
  /** In 16,384ths. */
  private readonly slope: number;
  /** In 64ths, with a half for rounding. */
  private readonly offset: number;
  /** As `tone` in wasm/optics.ts reads them. */
  private readonly corrections: Uint8Array;

  /** Multiplies the light of samples by `factor`. */
  constructor(factor: number) {
    const { slope, offset } = toneLine(factor);
    this.slope = Math.min(Math.round(slope * 16384), 32767);
    this.offset = Math.min(Math.round((offset + 0.5) * 64), 32767);
    const onLine = (sample: number) => clamp((((sample * this.slope + 128) >> 8) + this.offset) >> 6, 0, 255);
    const misses = toneCurve(factor).map((level, sample) => level - onLine(sample));
    const groups: Uint8Array[] = [];
    for (let first = 0; first < misses.length; first += GROUP) {
      const group = misses.subarray(first, first + GROUP);
      if (group.some((miss) => miss !== 0)) groups.push(group, new Uint8Array(GROUP).fill(first));
    }
    this.corrections = Buffer.concat(groups);
  }

  applyTo(from: Plane): Plane {
    const { slope, offset, corrections } = this;
    const to = newPlane(from.width, from.height);
    kernels().tone(...whole(to), from.at, from.stride, slope, offset, upload([corrections]), corrections.length);
    return to;
  }
}
