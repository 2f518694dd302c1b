import type { Cancellation } from './cancellation.js';

/** Those who wait for something to change (wait_queue_head_t). A sleeper checks its condition again on waking. */
export class WaitQueue {
  private sleepers: Set<() => void> | undefined;

  /** Calls `sleeper` at the next wake. Returns how to take that back. */
  add(sleeper: () => void): () => void {
    const sleepers = (this.sleepers ??= new Set());
    sleepers.add(sleeper);
    return () => sleepers.delete(sleeper);
  }

  wait(cancellation: Cancellation): Promise<void> {
    return cancellation.wait((done) => this.add(done));
  }

  wake(): void {
    const { sleepers } = this;
    this.sleepers = undefined;
    if (sleepers) for (const sleeper of sleepers) sleeper();
  }
}
