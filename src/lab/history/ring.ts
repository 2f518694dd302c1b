import type { Allowance } from '../../base/allowance.js';
import { isLimit } from '../../base/errors.js';

export interface RingOptions {
  readonly capacity: number;
  readonly memory: Allowance;
  /** The bytes that an item is charged. */
  readonly cost: number;
  /** It grows by this many items. Its owner's own cost covers the first so many. Default: 1. */
  readonly step?: number;
}

/** The latest items of a kind. On a full server it stays shorter, and nothing fails for it. */
export class Ring<T> {
  private readonly kept: T[] = [];
  private paidFor: number;

  constructor(private readonly options: RingOptions) {
    this.paidFor = options.step ?? 1;
  }

  /** Oldest first. */
  get items(): readonly T[] {
    return this.kept;
  }

  /** Returns the item that has had to go, if any. */
  push(item: T): T | undefined {
    const isFull = this.kept.length >= this.options.capacity || !this.canGrow();
    this.kept.push(item);
    return isFull ? this.kept.shift() : undefined;
  }

  private canGrow(): boolean {
    if (this.kept.length < this.paidFor) return true;
    const { memory, cost, step = 1 } = this.options;
    try {
      memory.take(step * cost);
    } catch (error) {
      if (isLimit(error)) return false;
      throw error;
    }
    this.paidFor += step;
    return true;
  }
}
