// poll(), select() and epoll: each asks the server afresh.
import { Cancellation } from '../base/cancellation.js';
import { hasErrno } from '../base/errors.js';
import { LongTimer } from '../base/long-timer.js';
import { Poll } from '../uapi/videodev.js';
import { INTERRUPTED } from './caller.js';
import type { FileTable } from './file-table.js';

export interface Target {
  file: number;
  events: number;
}

const UNPLUGGED = Poll.ERR | Poll.HUP | Poll.PRI;
const UNASKED = Poll.ERR | Poll.HUP | Poll.NVAL;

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
    return (serverLostIt ? UNPLUGGED : bits) & (events | UNASKED);
  });
}
