import { clamp, type ControlSet } from '../../driver-kit/index.js';

export interface DialRange {
  readonly min: number;
  readonly max: number;
  readonly step: number;
}

/** Which dials go to their goal at once: all, or only those that are no control. Or else each goes a part of the way. */
export type Move = 'all' | 'hidden' | 'gradually';

/** The share of the way to its goal that an automatic control goes in one frame. */
const PACE = 1 / 3;

/** A setting of the optics. It is a control if the camera has that one, and else known only to the camera. */
export class Dial {
  readonly range: DialRange;
  readonly isControl: boolean;
  private hidden: number;

  /** `usual` is its range if it is no control. */
  constructor(
    private readonly controls: ControlSet,
    private readonly id: number,
    usual: DialRange,
  ) {
    const range = controls.find(id)?.range;
    this.isControl = range !== undefined;
    this.range = range ? { min: Number(range.min), max: Number(range.max), step: Number(range.step) || 1 } : usual;
    this.hidden = usual.min;
  }

  get value(): number {
    return this.controls.find(this.id)?.value ?? this.hidden;
  }

  /** From 0 at its least to 1 at its most. */
  get share(): number {
    const { min, max } = this.range;
    return max > min ? (this.value - min) / (max - min) : 0;
  }

  /** The value at a share of its range. */
  at(share: number): number {
    return this.range.min + clamp(share, 0, 1) * (this.range.max - this.range.min);
  }

  /** The nearest value that it can have. */
  nearest(value: number): number {
    const { min, max, step } = this.range;
    return min + step * clamp(Math.round((value - min) / step), 0, Math.floor((max - min) / step));
  }

  /** A gradual move is at least one step, so that it arrives. */
  approach(goal: number, move: Move): void {
    const { step } = this.range;
    const gap = this.nearest(goal) - this.value;
    if (gap === 0 || (move === 'hidden' && this.isControl)) return;
    const stride = move === 'gradually' ? step * Math.ceil((Math.abs(gap) * PACE) / step) : Infinity;
    const value = this.value + clamp(gap, -stride, stride);
    if (this.isControl) this.controls.assign(this.id, value);
    else this.hidden = value;
  }
}
