/*
 * Lock order. A call takes them from the top, and never the other way:
 *
 *   request-queue lock of a media device
 *     queue lock (a handle's memory-to-memory lock, or the queue's)
 *       node lock
 *         graph lock of a media device
 *
 * A wait for a frame or an event drops the queue or node lock first (Call.wait).
 */
import { Cancellation } from './cancellation.js';

/** An asynchronous mutex that serves in order of arrival. */
export class Mutex {
  /** Who holds it, for state and traces. */
  holder: object | undefined;
  private readonly line = new Set<{ holder: object; grant: () => void }>();

  constructor(readonly name: string) {}

  get waiting(): number {
    return this.line.size;
  }

  tryLock(holder: object): boolean {
    if (this.holder) return false;
    this.holder = holder;
    return true;
  }

  /** A cancelled wait leaves the line without the lock. */
  async lock(holder: object, cancellation = new Cancellation()): Promise<void> {
    if (this.tryLock(holder)) return;
    await cancellation.wait((grant) => {
      const place = { holder, grant };
      this.line.add(place);
      return () => this.line.delete(place);
    });
  }

  unlock(): void {
    const [next] = this.line.size > 0 ? this.line : [];
    this.holder = next?.holder;
    if (!next) return;
    this.line.delete(next);
    next.grant();
  }

  /** Runs `work` under the lock. Nothing interrupts the wait. */
  async run<T>(holder: object, work: () => T | Promise<T>): Promise<T> {
    await this.lock(holder);
    try {
      return await work();
    } finally {
      this.unlock();
    }
  }
}
