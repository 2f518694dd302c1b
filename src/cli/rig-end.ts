import { setTimeout as sleep } from 'node:timers/promises';
import { hasErrno } from '../base/errors.js';
import { TransportError } from '../client/connection.js';
import type { Rig } from '../client/rig.js';

const RETRY_MS = 250;

/** Resolves once the rig has been deleted or its server has gone, or else when `signal` aborts. Never rejects. */
export async function rigEnd(rig: Rig, signal: AbortSignal): Promise<void> {
  const isGone = (error: unknown) => error instanceof TransportError || hasErrno(error, 'ENOENT', 'EBADF', 'ESHUTDOWN');
  while (!signal.aborted) {
    try {
      for (const news = rig.watchDevices({ signal }); !(await news.next()).done;);
      return;
    } catch (error) {
      if (isGone(error)) return;
    }
    // The server may refuse a stream, as at its limit on them.
    if (await rig.devices().then(() => false, isGone)) return;
    await sleep(RETRY_MS, undefined, { signal }).catch(() => undefined);
  }
}
