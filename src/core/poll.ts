import { Cancellation } from '../base/cancellation.js';
import { ErrnoError } from '../base/errors.js';
import { WaitQueue } from '../base/wait-queue.js';
import { Poll } from '../uapi/videodev.js';
import type { Call, CallOptions } from './call.js';
import { nanoseconds } from './clock.js';
import type { Handle } from './handle.js';

export interface PollTarget {
  /** Undefined for a handle that is closed. */
  readonly handle: Handle | undefined;
  readonly events: number;
}

/** poll(): the revents of each target. It checks at least once, whatever the timeout. */
export async function poll(
  targets: readonly PollTarget[],
  { wait = {}, cancellation = new Cancellation() }: CallOptions = {},
): Promise<number[]> {
  const machine = targets.find(({ handle }) => handle)?.handle?.node.machine;
  if (targets.length === 0) throw new ErrnoError('EINVAL', 'poll: there are no targets');
  if (targets.some(({ handle }) => handle && handle.node.machine !== machine))
    throw new ErrnoError('EINVAL', 'poll: the handles are of different rigs');
  const changed = new WaitQueue();
  let expired = wait.timeoutMs === 0 || wait.nonblocking === true;
  let stale = false;
  const notice = (): void => {
    stale = true;
    changed.wake();
  };
  const timer = wait.timeoutMs
    ? machine?.clock.at(machine.clock.now() + nanoseconds(wait.timeoutMs), () => {
        expired = true;
        notice();
      })
    : undefined;
  const calls: (Call | undefined)[] = [];
  const subscriptions: (() => void)[] = [];
  try {
    for (const { handle } of targets)
      calls.push(handle?.begin('poll', { wait: { callId: wait.callId }, cancellation }));
    for (;;) {
      stale = false;
      if (!expired) for (const call of calls) if (call) subscriptions.push(call.node.changed.add(notice));
      const results: number[] = [];
      for (const [index, { events }] of targets.entries()) results.push(await check(calls[index], events));
      if (expired || results.some((bits) => bits !== 0)) {
        for (const [index, call] of calls.entries()) {
          const argument = { events: targets[index]?.events };
          call?.node.report({ call, argument, result: { events: results[index] }, error: undefined });
        }
        return results;
      }
      if (!stale) await changed.wait(cancellation);
      for (const withdraw of subscriptions.splice(0)) withdraw();
    }
  } finally {
    timer?.cancel();
    for (const withdraw of subscriptions) withdraw();
    for (const call of calls) call?.handle.end(call);
  }
}

async function check(call: Call | undefined, events: number): Promise<number> {
  if (!call || call.handle.closed) return Poll.NVAL;
  const { node, handle } = call;
  const gone = Poll.ERR | Poll.HUP | (node.kind === 'media' ? 0 : Poll.PRI);
  if (!node.registered) return gone;
  await call.lock(node.queueLock(handle));
  try {
    if (!node.registered) return gone;
    let bits = handle.events.pending > 0 ? Poll.PRI : 0;
    for (const part of node.parts) bits |= (await part.poll?.(events, call)) ?? 0;
    return bits & (events | Poll.ERR | Poll.HUP);
  } finally {
    call.unlock();
  }
}
