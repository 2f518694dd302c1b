import { ErrnoError } from '../base/errors.js';
import type { IoctlCaller } from '../protocol/configure.js';
import { ioctls, type IoctlArgument, type IoctlName, type IoctlResult, type IoctlRow } from '../protocol/ioctls.js';
import type { Call, CallName, CallOptions } from './call.js';
import type { Handle } from './handle.js';
import type { Handler } from './operations.js';

/** Makes one ioctl, with Linux's checks in Linux's order. */
export function ioctl<N extends IoctlName>(
  handle: Handle,
  name: N,
  argument: IoctlArgument<N>,
  options?: CallOptions,
): Promise<IoctlResult<N>> {
  const row: IoctlRow = ioctls[name];
  const { node } = handle;
  return perform(handle, { name, argument, options }, async (call) => {
    node.checkRegistered();
    if (row.locksRequests && node.device.requestQueueLock) await call.lock(node.device.requestQueueLock);
    if (row.lock !== 'none') await call.lock(row.lock === 'queue' ? node.queueLock(handle) : node.lock);
    node.checkRegistered();
    const handler: Handler<N> | undefined = node.operations[name];
    if (!handler) throw new ErrnoError('ENOTTY', 'the node does not have this ioctl');
    if (row.checksPriority) node.priorities?.check(handle);
    const interference = node.device.interference.call?.(call);
    if (interference) await interference;
    const result: unknown = await handler({ ...argument }, call);
    return row.rpc.responseType.fromPartial((result ?? {}) as never) as IoctlResult<N>;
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
export async function perform<T extends object>(
  handle: Handle,
  { name, argument, options }: CallDescription,
  work: (call: Call) => T | Promise<T>,
): Promise<T> {
  const { node } = handle;
  const call = handle.begin(name, options);
  try {
    const result = await work(call);
    node.report({ call, argument, result, error: undefined });
    return result;
  } catch (thrown) {
    const error = ErrnoError.from(thrown).with({ context: `${name} on ${node.path}` });
    if (error.reason === 'INTERNAL') node.device.log('error', `the driver failed: ${error.message}`, { err: thrown });
    node.report({ call, argument, result: undefined, error });
    throw error;
  } finally {
    handle.end(call);
  }
}
