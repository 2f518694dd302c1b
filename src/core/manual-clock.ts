import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Cancellation } from '../base/cancellation.js';
import { LongTimer } from '../base/long-timer.js';
import { Mutex } from '../base/mutex.js';
import { runGuarded, TimerHeap, type Timer, type TimerCallback } from '../base/timers.js';
import { WaitQueue } from '../base/wait-queue.js';
import type { Clock } from './clock.js';

/** Not zero, since programs take a zero timestamp for a missing one. */
const START = 1000_000_000_000n;

/** Time that moves only when told to. */
export class ManualClock implements Clock {
  readonly kind = 'manual';
  private time = START;
  private readonly heap = new TimerHeap();
  private readonly holds = new Set<object>();
  private readonly released = new WaitQueue();
  private readonly advancing = new Mutex('clock');

  constructor(private readonly failed: (error: unknown) => void) {}

  get pendingTimers(): number {
    return this.heap.size;
  }

  now(): bigint {
    return this.time;
  }

  at(deadline: bigint, callback: TimerCallback): Timer {
    return this.heap.add(deadline, callback);
  }

  hold(): () => void {
    const hold = {};
    this.holds.add(hold);
    return () => {
      this.holds.delete(hold);
      if (this.holds.size === 0) this.released.wake();
    };
  }

  /**
   * Runs the timers of the next `duration` in order, and lets the effects of each settle before the next. A hold
   * that lasts longer than `patienceMs` of real time is ignored from then on.
   */
  async advance(duration: bigint, patienceMs: number, cancellation: Cancellation): Promise<void> {
    await this.advancing.lock(this, cancellation);
    try {
      const end = this.time + duration;
      await this.settle(patienceMs, cancellation);
      for (let due; (due = this.heap.takeDue(end));) {
        if (due.deadline > this.time) this.time = due.deadline;
        await runGuarded(due.callback, this.failed);
        await this.settle(patienceMs, cancellation);
      }
      this.time = end;
    } finally {
      this.advancing.unlock();
    }
  }

  private async settle(patienceMs: number, cancellation: Cancellation): Promise<void> {
    await nextTurn();
    cancellation.check();
    while (this.holds.size > 0) {
      const impatience = new LongTimer(patienceMs, () => {
        this.holds.clear();
        this.released.wake();
      });
      await this.released.wait(cancellation).finally(() => impatience.cancel());
      await nextTurn();
    }
  }
}
