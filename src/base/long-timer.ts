/** About 24.8 days. Node's own timers take a longer delay for 1 ms. */
export const LONGEST_DELAY_MS = 2 ** 31 - 1;

/** A `setTimeout` of any length, for every delay that a user chooses. */
export class LongTimer {
  private timer: NodeJS.Timeout | undefined;
  private keepsAlive = true;

  constructor(
    private readonly milliseconds: number,
    private readonly callback: () => void,
  ) {
    this.wait(milliseconds);
  }

  /** Starts the whole delay again, even if it has passed. A cancelled timer stays cancelled. */
  refresh(): void {
    if (!this.timer) return;
    if (this.milliseconds <= LONGEST_DELAY_MS) this.timer.refresh();
    else this.wait(this.milliseconds);
  }

  cancel(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  /** Lets the process end while it waits. */
  unref(): this {
    this.keepsAlive = false;
    this.timer?.unref();
    return this;
  }

  private wait(left: number): void {
    clearTimeout(this.timer);
    this.timer =
      left > LONGEST_DELAY_MS
        ? setTimeout(() => this.wait(left - LONGEST_DELAY_MS), LONGEST_DELAY_MS)
        : setTimeout(this.callback, left);
    if (!this.keepsAlive) this.timer.unref();
  }
}

/** Resolves after any length of real time. It rejects with the reason of `signal`, if that aborts first. */
export async function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  signal?.throwIfAborted();
  await new Promise<void>((resolve) => {
    const end = (): void => {
      timer.cancel();
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const timer = new LongTimer(milliseconds, end);
    signal?.addEventListener('abort', end);
  });
  signal?.throwIfAborted();
}
