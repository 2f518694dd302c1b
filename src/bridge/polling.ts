// poll(), select() and epoll: each asks the server afresh.
import { setTimeout as sleep } from 'node:timers/promises';
import { Cancellation } from '../base/cancellation.js';
import { hasErrno } from '../base/errors.js';
import { LongTimer } from '../base/long-timer.js';
import { Poll } from '../uapi/videodev.js';
import { INTERRUPTED } from './caller.js';
import type { FileTable } from './file-table.js';
import type { RemoteHandle } from './remote.js';

export interface Target {
  file: number;
  events: number;
}

const UNPLUGGED = Poll.ERR | Poll.HUP | Poll.PRI;
const UNASKED = Poll.ERR | Poll.HUP | Poll.NVAL;
/** Firefox polls an unplugged camera in a loop, which would take a core from its own news of the unplug. */
const SPIN_PAUSE_MS = 10;

/** Those that a poll has found unplugged. */
const hungUp = new WeakSet<RemoteHandle>();

/**
 * The revents of each target, which are all 0 after the `interruption` or the timeout. A program's timeout is real time,
 * whatever the rig's clock is; a negative one never passes.
 */
export async function poll(
  files: FileTable,
  targets: Target[],
  timeoutMs: number,
  interruption: Cancellation,
): Promise<number[]> {
  const handles = targets.map(({ file }) => files.find(file)?.handle);
  const first = handles.find((handle) => handle);
  if (!first) return targets.map(() => Poll.NVAL);

  if (timeoutMs !== 0 && handles.every((handle) => handle && hungUp.has(handle))) await sleep(SPIN_PAUSE_MS);
  const wait = new Cancellation();
  const stop = () => wait.cancel(INTERRUPTED);
  const withdraw = interruption.onCancel(stop);
  // Node's timers may fire a little early.
  const timer = timeoutMs > 0 ? new LongTimer(timeoutMs + 1, stop) : undefined;
  let revents: number[];
  try {
    const request = { targets: targets.map(({ events }, i) => ({ handle: handles[i]?.token, events })) };
    const options = { timeoutMs: timeoutMs === 0 ? 0 : undefined, interruption: wait };
    revents = (await first.callAndWait('poll', request, options)).events;
  } catch (error) {
    revents = targets.map(() => (hasErrno(error, 'EINTR') ? 0 : UNPLUGGED));
  } finally {
    timer?.cancel();
    withdraw();
  }
  return targets.map(({ file, events }, i) => {
    const bits = revents[i] ?? 0;
    const serverLostIt = bits & Poll.NVAL && files.find(file);
    const handle = handles[i];
    if (handle && (serverLostIt || bits & Poll.HUP)) hungUp.add(handle);
    return (serverLostIt ? UNPLUGGED : bits) & (events | UNASKED);
  });
}
