import type { Cancellation } from '../base/cancellation.js';
import { turnOf } from '../base/turns.js';
import type { WaitQueue } from '../base/wait-queue.js';
import type { Rig } from '../lab/rig.js';

/** Calls `report` at once and after each wake, one at a time, until the call is cancelled or the rig is deleted. */
export async function watch(
  rig: Rig,
  changed: WaitQueue,
  cancellation: Cancellation,
  report: () => Promise<void>,
): Promise<void> {
  const withdraw = rig.life.onCancel((reason) => cancellation.cancel(reason));
  try {
    for (;;) {
      const woken = changed.wait(cancellation);
      await Promise.all([woken, report()]);
      // One change wakes every watcher.
      await turnOf(rig);
    }
  } finally {
    withdraw();
  }
}
