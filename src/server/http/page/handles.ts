import { Cancellation } from '../../../base/cancellation.js';
import { ErrnoError } from '../../../base/errors.js';
import { callerOf } from '../../../core/dispatch.js';
import type { Handle } from '../../../core/handle.js';
import type { DeviceNode } from '../../../core/node.js';
import { open } from '../../../core/syscalls.js';
import type { IoctlCaller } from '../../../protocol/configure.js';

/** In real time: under a manual clock, a lock can stay held for ever. */
const PATIENCE_MS = 5000;
/** Longer than the page waits between two values of a slider. */
const LINGER_MS = 1000;

/** The page opens, calls and closes as any program does, so that priorities, locks, faults and events all apply. */
export class PageHandles {
  /** Open, and not in use. */
  private readonly lingering = new Map<DeviceNode, { handle: Handle; stopWatching(): void }>();

  /** With `linger` the handle stays open a moment for the next use, so that a slider's values share one open. */
  async use(node: DeviceNode, use: (call: IoctlCaller) => Promise<unknown>, { linger = false } = {}): Promise<void> {
    const cancellation = new Cancellation();
    const work = async (): Promise<void> => {
      const handle = this.take(node) ?? (await open(node.machine, node.path, { label: 'web page', cancellation }));
      try {
        await use(callerOf(handle, { cancellation }));
      } catch (error) {
        await handle.close();
        throw error;
      }
      if (linger && node.registered && !this.lingering.has(node)) this.keep(handle);
      else await handle.close();
    };
    const giveUp = (): void =>
      cancellation.cancel(new ErrnoError('ETIMEDOUT', `${node.path} did not answer in ${PATIENCE_MS / 1000} s`));
    const timer = setTimeout(giveUp, PATIENCE_MS);
    // A cancel ends the wait for a lock, but neither an injected delay nor a close.
    const abandoned = new Promise<never>((_, reject) => cancellation.onCancel(reject));
    await Promise.race([work(), abandoned]).finally(() => clearTimeout(timer));
  }

  private keep(handle: Handle): void {
    const { node } = handle;
    const close = (): void => void this.take(node)?.close();
    const expiry = setTimeout(close, LINGER_MS).unref();
    // After an unplug, an open handle would keep the node's number from the device when it comes back.
    const check = (): void => {
      if (node.registered) withdraw = node.changed.add(check);
      else close();
    };
    let withdraw = node.changed.add(check);
    const stopWatching = (): void => {
      clearTimeout(expiry);
      withdraw();
    };
    this.lingering.set(node, { handle, stopWatching });
  }

  private take(node: DeviceNode): Handle | undefined {
    const kept = this.lingering.get(node);
    this.lingering.delete(node);
    kept?.stopWatching();
    return kept?.handle;
  }
}
