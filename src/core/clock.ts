import { runGuarded, TimerHeap, type Timer, type TimerCallback } from '../base/timers.js';

export const clockKinds = ['realtime', 'manual', 'unpaced'] as const;
export type ClockKind = (typeof clockKinds)[number];

/** Device time, in nanoseconds. */
export interface Clock {
  readonly kind: ClockKind;
  now(): bigint;
  at(deadline: bigint, callback: TimerCallback): Timer;
  /** Keeps a manual clock from its next timer until the returned function is called. Others do not wait. */
  hold(): () => void;
}

export function nanoseconds(milliseconds: number): bigint {
  return BigInt(Math.round(milliseconds * 1e6));
}

const MAX_TURN_MS = 10;

/** One heap and one Node timer serve every camera of the process. */
class Scheduler {
  private readonly heap = new TimerHeap();
  private alarm: NodeJS.Timeout | undefined;
  private alarmAt: bigint | undefined;
  private firing = false;

  at(deadline: bigint, callback: TimerCallback): Timer {
    const timer = this.heap.add(deadline, callback);
    this.arm();
    return {
      cancel: () => {
        timer.cancel();
        if (this.heap.size === 0) this.disarm();
      },
    };
  }

  private arm(): void {
    const next = this.heap.nextDeadline;
    if (this.firing || next === undefined || (this.alarmAt !== undefined && this.alarmAt <= next)) return;
    this.disarm();
    this.alarmAt = next;
    const delay = Math.ceil(Number(next - process.hrtime.bigint()) / 1e6);
    this.alarm = setTimeout(() => this.fire(), Math.min(Math.max(delay, 1), 2 ** 31 - 1));
  }

  private disarm(): void {
    clearTimeout(this.alarm);
    this.alarmAt = undefined;
  }

  private fire(): void {
    this.alarmAt = undefined;
    this.firing = true;
    const now = process.hrtime.bigint();
    // However many are due, sockets get their turn.
    const until = performance.now() + MAX_TURN_MS;
    for (let due; performance.now() < until && (due = this.heap.takeDue(now));) void due.callback();
    this.firing = false;
    this.arm();
  }
}

const scheduler = new Scheduler();
const nothing = (): void => undefined;

/** The host's CLOCK_MONOTONIC. `unpaced` differs from `realtime` only in how frames and latencies use it. */
export class SystemClock implements Clock {
  constructor(
    readonly kind: 'realtime' | 'unpaced',
    private readonly failed: (error: unknown) => void,
  ) {}

  now(): bigint {
    return process.hrtime.bigint();
  }

  at(deadline: bigint, callback: TimerCallback): Timer {
    return scheduler.at(deadline, () => runGuarded(callback, this.failed));
  }

  hold(): () => void {
    return nothing;
  }
}
