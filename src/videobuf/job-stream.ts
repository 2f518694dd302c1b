import type { Timer } from '../base/timers.js';
import { plainFrame, type FramePlan, type StreamInfo, type StreamInterference } from '../core/interference.js';
import type { BufferQueue } from './queue.js';

/** A converter has no rate of its own. Faults that count frame periods, such as a stall, count these. */
const INTERVAL = { numerator: 1, denominator: 30 };
const PERIOD = 1_000_000_000n / 30n;

/** The frames of one queue of a memory-to-memory handle: their numbers, and what faults do to them. */
export class JobStream {
  /** Of the next frame. */
  sequence = 0;
  isStarted = false;
  private interference: StreamInterference | undefined;
  /** Runs while a fault keeps the next frame back. */
  private pause: Timer | undefined;

  /** `rested` is called when a pause ends. */
  constructor(
    private readonly queue: BufferQueue,
    private readonly rested: () => void,
  ) {}

  /** A frame can be planned, and has `count` buffers. A queue still has its buffers while it stops. */
  has(count: number): boolean {
    return this.isStarted && !this.pause && this.queue.available >= count && this.queue.failure === undefined;
  }

  start(codec?: StreamInfo['codec']): void {
    const { device, driver, node, owner } = this.queue;
    this.sequence = 0;
    this.interference = device.interference.stream?.({
      node,
      owner,
      format: driver.format(),
      interval: INTERVAL,
      codec,
    });
    this.isStarted = true;
  }

  stop(): void {
    this.pause?.cancel();
    this.interference?.stop();
    this.pause = this.interference = undefined;
    this.isStarted = false;
  }

  /** What becomes of the next frame. After one that is skipped there is a pause. */
  plan(timestamp: bigint): FramePlan {
    const { device } = this.queue;
    const { clock } = device;
    const plan = plainFrame(this.sequence, timestamp);
    this.interference?.plan(plan);
    if (!device.isPlugged) return { ...plan, outcome: 'skip' };
    const rest = plan.period ?? (plan.outcome === 'skip' ? PERIOD : 0n);
    if (rest > 0n && (plan.outcome === 'skip' || clock.kind !== 'unpaced')) {
      this.pause = clock.at(clock.now() + rest, () => {
        this.pause = undefined;
        this.rested();
      });
    }
    return plan;
  }

  /** The frame has been delivered or lost. */
  finished(plan: FramePlan): void {
    this.sequence = (plan.sequence + 1) >>> 0;
    this.interference?.finished(plan);
  }
}
