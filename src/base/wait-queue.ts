import type { Cancellation } from './cancellation.js';
import { Listeners } from './listeners.js';

/** Those who wait for something to change (wait_queue_head_t). A sleeper checks its condition again on waking. */
export class WaitQueue {
  private sleepers: Listeners | undefined;

  /** Calls `sleeper` at the next wake. Returns how to take that back. */
  add(sleeper: () => void): () => void {
    return (this.sleepers ??= new Listeners()).add(sleeper);
  }

  wait(cancellation: Cancellation): Promise<void> {
    return cancellation.wait((done) => this.add(done));
  }

  wake(): void {
    const { sleepers } = this;
    this.sleepers = undefined;
    sleepers?.tell();
  }
}
