import type { Cancellation } from '../core/cancellation.js';
import type { WaitQueue } from '../core/wait-queue.js';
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
    }
  } finally {
    withdraw();
  }
}
