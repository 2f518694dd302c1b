/** The three ways in which a capture stream waits for its next frame. */
import type { Timer, TimerCallback } from '../base/timers.js';
import type { FramePlan } from '../core/interference.js';
import type { BufferQueue } from './queue.js';
import type { Timeline } from './timeline.js';

/** A source that is this far behind real time loses frames to catch up. */
const MAX_LAG = 500_000_000n;
/** A stream that waits only for buffers, and delivers nothing this many times in a row, falls back to its rate. */
const MAX_IDLE_TURNS = 32;
/** The least by which two timestamps of V4L2 differ. */
const MICROSECOND = 1000n;

export interface Pacing {
  /** Calls `tick` when it is time for the next frame. */
  wait(tick: TimerCallback): void;
  /** Takes the wait back. */
  cancel(): void;
  bufferQueued?(): void;
  /** Hears what becomes of the frame. Returns how many more are lost because the stream is late. */
  planned(plan: FramePlan): number;
}

/** A frame at each interval of the rig's clock, whether or not there is a buffer for it. */
export class ClockPacing implements Pacing {
  private timer: Timer | undefined;
  /** A late tick that has no buffer yet. */
  private pending: TimerCallback | undefined;

  constructor(
    private readonly queue: BufferQueue,
    private readonly timeline: Timeline,
  ) {}

  wait(tick: TimerCallback): void {
    const { clock } = this.queue.device;
    const { due } = this.timeline;
    this.timer = clock.at(due, clock.kind === 'realtime' && clock.now() > due ? () => this.catchUp(tick) : tick);
  }

  cancel(): void {
    this.timer?.cancel();
    this.pending = undefined;
  }

  bufferQueued(): void {
    const { pending } = this;
    if (!pending) return;
    this.cancel();
    this.timer = this.queue.device.soon(pending);
  }

  /**
   * The frame was overdue before the last was done, so the program has had no time to give a buffer back. Hardware is
   * never late, and the server's lateness must not cost the program frames: it gets half an interval for each.
   */
  private catchUp(tick: TimerCallback): void | Promise<void> {
    const { available, device } = this.queue;
    if (available > 0) return tick();
    this.pending = tick;
    this.timer = device.clock.at(device.clock.now() + this.timeline.period / 2n, () => {
      this.pending = undefined;
      return tick();
    });
  }

  planned({ period = this.timeline.period }: FramePlan): number {
    const { clock } = this.queue.device;
    const lag = clock.now() - this.timeline.due;
    if (clock.kind !== 'realtime' || lag <= MAX_LAG || period === 0n) return 0;
    const missed = lag / period;
    this.timeline.shift(missed * period);
    return Number(missed);
  }
}

/** A frame as soon as there is a buffer for it, as on the unpaced clock. */
export class BufferPacing implements Pacing {
  private timer: Timer | undefined;
  /** The tick that has no buffer yet. */
  private pending: TimerCallback | undefined;
  private idleTurns = 0;

  constructor(
    private readonly queue: BufferQueue,
    private readonly timeline: Timeline,
  ) {}

  wait(tick: TimerCallback): void {
    const { device, available } = this.queue;
    this.pending = available === 0 ? tick : undefined;
    if (this.pending) return;
    this.timer =
      this.idleTurns > MAX_IDLE_TURNS
        ? device.clock.at(device.clock.now() + this.timeline.period, tick)
        : device.soon(tick);
  }

  cancel(): void {
    this.timer?.cancel();
    this.pending = undefined;
  }

  bufferQueued(): void {
    if (this.pending) this.wait(this.pending);
  }

  planned({ outcome }: FramePlan): number {
    this.idleTurns = outcome === 'deliver' ? 0 : this.idleTurns + 1;
    return 0;
  }
}

/** A frame when the source has one, as from a loopback's writer. It then waits for a buffer. */
export class ArrivalPacing implements Pacing {
  private readonly buffers: BufferPacing;
  private timer: Timer | undefined;
  /** A fault that stalls or slows the stream keeps the next frame back until then. */
  private notBefore = 0n;
  /** A slowed frame is stamped when it is let through. Any other keeps the time of its arrival. */
  private earliestStamp = 0n;

  constructor(
    private readonly queue: BufferQueue,
    private readonly timeline: Timeline,
    /** When the oldest waiting frame arrived. */
    private readonly arrival: () => bigint | 'none' | undefined,
  ) {
    this.buffers = new BufferPacing(queue, timeline);
  }

  wait(tick: TimerCallback): void {
    const { clock } = this.queue.device;
    const arrival = this.arrival();
    if (typeof arrival !== 'bigint') return;
    if (clock.kind === 'unpaced') return this.buffers.wait(tick);
    this.timeline.restartAt(arrival > this.earliestStamp ? arrival : this.earliestStamp);
    if (this.notBefore > clock.now()) this.timer = clock.at(this.notBefore, () => this.buffers.wait(tick));
    else this.buffers.wait(tick);
  }

  cancel(): void {
    this.timer?.cancel();
    this.buffers.cancel();
  }

  bufferQueued(): void {
    this.buffers.bufferQueued();
  }

  planned(plan: FramePlan): number {
    const pause = plan.period ?? (plan.outcome === 'skip' ? this.timeline.period : undefined);
    if (pause !== undefined) this.notBefore = this.queue.device.clock.now() + pause;
    if (plan.period !== undefined && plan.outcome !== 'skip') this.earliestStamp = this.notBefore;
    else if (this.timeline.due === this.earliestStamp && this.earliestStamp > 0n) this.earliestStamp += MICROSECOND;
    return this.buffers.planned(plan);
  }
}
