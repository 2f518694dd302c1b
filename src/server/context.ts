import type { Cancellation } from '../base/cancellation.js';
import { ErrnoError } from '../base/errors.js';
import type { Handle } from '../core/handle.js';
import type { Lab } from '../lab/lab.js';
import type { Continuity } from './continuity.js';

/** What the services of one server share. */
export interface ServiceContext {
  readonly lab: Lab;
  /** HOST:PORT of this replica, where clients should not keep to the address that they called. Else empty. */
  readonly advertised: string;
  readonly continuity: Continuity;
}

/** Runs a stream on a handle. It holds the lease, and is cancelled with EBADF if the handle closes. */
export async function whileOpen(handle: Handle, cancellation: Cancellation, work: () => Promise<void>): Promise<void> {
  handle.lease.enter();
  const withdraw = handle.closing.add(() => cancellation.cancel(new ErrnoError('EBADF', 'the handle was closed')));
  try {
    await work();
  } finally {
    withdraw();
    handle.lease.leave();
  }
}
