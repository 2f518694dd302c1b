import type { Timer } from '../base/timers.js';
import type { BufferQueue } from './queue.js';
import type { QueueBuffer } from './buffer.js';

/** Hands filled buffers back in order, although a fault makes some of them late. */
export class LateBuffers {
  /** Oldest first. */
  private readonly timers: Timer[] = [];
  private until = 0n;

  constructor(private readonly queue: BufferQueue) {}

  get isHolding(): boolean {
    return this.timers.length > 0;
  }

  /** Finishes the buffer `delay` after the time `since`, and not before any that came earlier. `then` follows. */
  finish(buffer: QueueBuffer, error: boolean, since: bigint, delay: bigint, then?: () => void): void {
    if (delay === 0n && !this.isHolding) {
      this.queue.finish(buffer, error);
      return then?.();
    }
    if (since + delay > this.until) this.until = since + delay;
    const finish = (): void => {
      this.timers.shift();
      this.queue.finish(buffer, error);
      then?.();
    };
    this.timers.push(this.queue.device.clock.at(this.until, finish));
  }

  cancel(): void {
    for (const timer of this.timers.splice(0)) timer.cancel();
  }
}
