import { ErrnoError } from '../base/errors.js';
import { whenReady, type Eventually } from '../base/eventually.js';
import type { IoctlCaller } from '../protocol/configure.js';
import { ioctls, type IoctlArgument, type IoctlName, type IoctlResult, type IoctlRow } from '../protocol/ioctls.js';
import type { Call, CallName, CallOptions, CallRecord } from './call.js';
import { noSuchIoctl } from './custom-ioctls.js';
import type { Handle } from './handle.js';
import type { Handler } from './operations.js';

/** Makes one ioctl. Its result has every field, and shares nothing with the driver. */
export async function ioctl<N extends IoctlName>(
  handle: Handle,
  name: N,
  argument: IoctlArgument<N>,
  options?: CallOptions,
): Promise<IoctlResult<N>> {
  const { responseType } = ioctls[name].rpc;
  return perform(handle, { name, argument, options }, (call) =>
    whenReady(dispatch(call, name, { ...argument }), (partial) => {
      const result = responseType.fromPartial(partial ?? {}) as IoctlResult<N>;
      call.node.device.interference.answered?.(call, result);
      return result;
    }),
  );
}

/** Linux's checks, in Linux's order. */
function dispatch<N extends IoctlName>(call: Call, name: N, argument: IoctlArgument<N>): unknown {
  const row: IoctlRow = ioctls[name];
  const { node, handle } = call;
  node.checkRegistered();
  return whenReady(lock(call, row), () => {
    node.checkRegistered();
    const handler: Handler<N> | undefined = node.operations[name];
    if (!handler) throw noSuchIoctl(name === 'CUSTOM' ? (argument as IoctlArgument<'CUSTOM'>).number : undefined);
    if (row.checksPriority) node.priorities?.check(handle);
    return whenReady(node.device.interference.call?.(call, argument), () => native(handler(argument, call)));
  });
}

/** A driver in JavaScript may return a promise of another library or realm. */
function native(result: unknown): unknown {
  return typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then === 'function'
    ? Promise.resolve(result)
    : result;
}

function lock(call: Call, row: IoctlRow): Eventually<void> {
  const { node, handle } = call;
  return whenReady(call.take(row.locksRequests && node.device.requestQueueLock), () => {
    if (row.lock !== 'none') return call.take(row.lock === 'queue' ? node.queueLock(handle) : node.lock);
  });
}

/** Makes ioctls whose arguments may leave out what is zero. */
export function callerOf(handle: Handle, options?: CallOptions): IoctlCaller {
  return (name, argument) =>
    ioctl(handle, name, ioctls[name].rpc.requestType.fromPartial(argument as never) as never, options);
}

interface CallDescription {
  name: CallName;
  argument: object;
  options?: CallOptions | undefined;
}

/** The frame around every system call: it holds the lease, names the call in its error, traces it and unlocks. */
export function perform<T extends object>(
  handle: Handle,
  { name, argument, options }: CallDescription,
  work: (call: Call) => Eventually<T>,
): Eventually<T> {
  const call = begin(handle, name, options);
  let result;
  try {
    result = work(call);
  } catch (thrown) {
    return fail(call, argument, thrown);
  }
  if (!(result instanceof Promise)) return succeed(call, argument, result);
  return result.then(
    (late) => succeed(call, argument, late),
    (thrown: unknown) => fail(call, argument, thrown),
  );
}

function begin(handle: Handle, name: CallName, options: CallOptions | undefined): Call {
  try {
    return handle.begin(name, options);
  } catch (thrown) {
    const { machine, path } = handle.node;
    // A stream's loop may come round once more after its handle has closed, which is no call of the program's.
    if (!handle.closed) machine.witness?.refused({ name, path, handle, error: ErrnoError.from(thrown) });
    throw thrown;
  }
}

function succeed<T extends object>(call: Call, argument: object, result: T): T {
  end({ call, argument, result, error: undefined });
  return result;
}

function fail(call: Call, argument: object, thrown: unknown): never {
  const { node } = call;
  const error = ErrnoError.from(thrown).with({ context: `${call.name} on ${node.path}` });
  if (error.reason === 'INTERNAL') node.device.log('error', `the driver failed: ${error.message}`, { err: thrown });
  end({ call, argument, result: undefined, error });
  throw error;
}

function end(record: CallRecord): void {
  const { node, handle } = record.call;
  try {
    node.report(record);
  } finally {
    handle.end(record.call);
  }
}
