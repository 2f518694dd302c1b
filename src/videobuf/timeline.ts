import type { Fraction } from '../gen/v4l2d/v1/common.js';

/** When each frame of a stream is due. What a deadline is rounded by is carried over, so that it never adds up. */
export class Timeline {
  /** Of the current frame. On the unpaced clock, that can be in the future. */
  due: bigint;
  /** The interval is `period` nanoseconds and `spare` parts of one, of which `denominator` make a whole. */
  period = 0n;
  private spare = 0;
  /** The parts that `due` has been rounded down by. */
  private behind = 0;

  constructor(
    private interval: Fraction,
    base: bigint,
  ) {
    this.due = base;
    this.setInterval(interval);
  }

  /** Moves on to the next frame, which is one `interval` later, or `period` if that is given. */
  advance(interval: Fraction, period?: bigint): void {
    const changed =
      interval.numerator !== this.interval.numerator || interval.denominator !== this.interval.denominator;
    if (changed) this.setInterval(interval);
    if (period !== undefined) return this.restartAt(this.due + period);
    this.due += this.period;
    if ((this.behind += this.spare) < interval.denominator) return;
    this.behind -= interval.denominator;
    this.due++;
  }

  /** Makes the current frame due at `time`, and counts later ones from there. */
  restartAt(time: bigint): void {
    this.due = time;
    this.behind = 0;
  }

  /** Puts the current frame off until a whole number of intervals from `epoch`, and counts later ones from there. */
  alignTo(epoch: bigint): void {
    const [length, parts] = [lengthOf(this.interval), BigInt(this.interval.denominator)];
    const count = ((this.due - epoch) * parts + length - 1n) / length;
    this.due = epoch + (count * length) / parts;
    this.behind = Number((count * length) % parts);
  }

  shift(by: bigint): void {
    this.due += by;
  }

  private setInterval(interval: Fraction): void {
    const [length, parts] = [lengthOf(interval), BigInt(interval.denominator)];
    this.interval = interval;
    this.period = length / parts;
    this.spare = Number(length % parts);
    this.behind = 0;
  }
}

function lengthOf({ numerator }: Fraction): bigint {
  return BigInt(numerator) * 1_000_000_000n;
}
