import type { Fraction } from '../gen/v4l2d/v1/common.js';

/** When each frame of a stream is due. A deadline is whole intervals from a base, so rounding never adds up. */
export class Timeline {
  private count = 0n;

  constructor(
    private interval: Fraction,
    private base: bigint,
  ) {}

  /** Of the current frame. On the unpaced clock, that can be in the future. */
  get due(): bigint {
    return this.base + this.periods(this.count);
  }

  get period(): bigint {
    return this.periods(1n);
  }

  /** Moves on to the next frame, which is one `interval` later, or `period` if that is given. */
  advance(interval: Fraction, period?: bigint): void {
    const changed =
      interval.numerator !== this.interval.numerator || interval.denominator !== this.interval.denominator;
    if (changed || period !== undefined) {
      this.restartAt(this.due + (period ?? 0n));
      this.interval = interval;
    }
    if (period === undefined) this.count++;
  }

  /** Makes the current frame due at `time`, and counts later ones from there. */
  restartAt(time: bigint): void {
    this.base = time;
    this.count = 0n;
  }

  /** Puts the current frame off until a whole number of intervals from `epoch`, and counts later ones from there. */
  alignTo(epoch: bigint): void {
    const length = BigInt(this.interval.numerator) * 1_000_000_000n;
    this.count = ((this.due - epoch) * BigInt(this.interval.denominator) + length - 1n) / length;
    this.base = epoch;
  }

  shift(by: bigint): void {
    this.base += by;
  }

  private periods(count: bigint): bigint {
    return (count * BigInt(this.interval.numerator) * 1_000_000_000n) / BigInt(this.interval.denominator);
  }
}
