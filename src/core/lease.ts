/** Calls `expire` once its owner has gone unused for a while, in real time. */
export class Lease {
  private users = 0;
  private readonly timer: NodeJS.Timeout;
  private ended = false;

  constructor(milliseconds: number, expire: () => void) {
    const check = (): void => {
      if (this.users === 0) expire();
    };
    this.timer = setTimeout(check, Math.min(milliseconds, 2 ** 31 - 1)).unref();
  }

  /** The lease cannot run out until the matching `leave`. */
  enter(): void {
    this.users++;
  }

  leave(): void {
    this.users--;
    this.renew();
  }

  renew(): void {
    if (!this.ended) this.timer.refresh();
  }

  end(): void {
    this.ended = true;
    clearTimeout(this.timer);
  }
}
