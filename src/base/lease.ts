import { LongTimer } from './long-timer.js';

/** Calls `expire` once its owner has gone unused for a while, in real time. */
export class Lease {
  private users = 0;
  private readonly timer: LongTimer;

  constructor(milliseconds: number, expire: () => void) {
    const check = (): void => {
      if (this.users === 0) expire();
    };
    this.timer = new LongTimer(milliseconds, check).unref();
  }

  /** The lease cannot run out until the matching `leave`. */
  enter(): void {
    this.users++;
  }

  leave(): void {
    if (--this.users === 0) this.renew();
  }

  renew(): void {
    this.timer.refresh();
  }

  end(): void {
    this.timer.cancel();
  }
}
