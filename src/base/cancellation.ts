import type { ErrnoError } from './errors.js';
import { Listeners } from './listeners.js';

/** Ends the waits of one call. It does AbortSignal's job at a cost that every ioctl can bear. */
export class Cancellation {
  /** Why the call must stop waiting. The first reason stays. */
  reason: ErrnoError | undefined;
  private listeners: Listeners<ErrnoError> | undefined;

  cancel(reason: ErrnoError): void {
    if (this.reason) return;
    this.reason = reason;
    this.listeners?.tell(reason);
  }

  check(): void {
    if (this.reason) throw this.reason;
  }

  /** Calls `listener` on a cancel, or now if there has been one. Returns how to take that back. */
  onCancel(listener: (reason: ErrnoError) => void): () => void {
    if (!this.reason) return (this.listeners ??= new Listeners()).add(listener);
    listener(this.reason);
    return () => undefined;
  }

  /**
   * Waits until `start` calls `done`, or throws the reason. `start` returns how to take the wait back, which runs
   * only on a cancel.
   */
  wait(start: (done: () => void) => () => void): Promise<void> {
    if (this.reason) return Promise.reject(this.reason);
    return new Promise((resolve, reject) => {
      let withdraw: (() => void) | undefined = undefined;
      const forget = this.onCancel((reason) => {
        withdraw?.();
        reject(reason);
      });
      withdraw = start(() => {
        forget();
        resolve();
      });
    });
  }

  /** What `work` gives, or the reason if that comes first. The work itself goes on. */
  race<T>(work: T | Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      void Promise.resolve(work).then(resolve, reject).finally(this.onCancel(reject));
    });
  }
}
