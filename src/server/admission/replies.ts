import type { Cancellation } from '../../base/cancellation.js';
import type { Account } from '../../core/account.js';
import type { Limits } from '../../core/limits.js';
import type { Admitted } from './bodies.js';

/** The cost of a call covers a reply of this many bytes. */
export const SMALL_REPLY = 2048;
/** A reply is held as it was encoded, and as grpc-js framed it. */
export const REPLY_COPIES = 2;
const LEAST_UNREAD = 8 << 20;

/** The replies of one RPC that one client has yet to read, and its calls that wait for that. */
interface Line {
  unread: number;
  readonly waiters: Set<() => void>;
}

/** Charges large replies until they have left. A client that does not read them gets no more made. */
export class Replies {
  private readonly lines = new WeakMap<Account, Map<string, Line>>();
  private readonly mostUnread: number;

  constructor(limits: Limits) {
    this.mostUnread = Math.max(limits.memory / 32, LEAST_UNREAD);
  }

  /** Undefined if the call may go straight on. */
  room({ account, path }: Admitted, cancellation: Cancellation): Promise<void> | undefined {
    const line = this.lines.get(account)?.get(path);
    if (!line || (line.unread < this.mostUnread && line.waiters.size === 0)) return undefined;
    return cancellation.wait((done) => {
      line.waiters.add(done);
      return () => line.waiters.delete(done);
    });
  }

  add(call: Admitted, length: number): void {
    if (length <= SMALL_REPLY) return;
    const lines = this.lines.get(call.account) ?? new Map<string, Line>();
    const line = lines.get(call.path) ?? { unread: 0, waiters: new Set() };
    this.lines.set(call.account, lines.set(call.path, line));
    const bytes = REPLY_COPIES * length;
    line.unread += bytes;
    call.hold(bytes);
    call.onEnd(() => {
      line.unread -= bytes;
      this.wake(line);
    });
  }

  /** One at a time, so that each has made its reply before the next is let through. */
  private wake(line: Line): void {
    const [first] = line.waiters;
    if (!first || line.unread >= this.mostUnread) return;
    line.waiters.delete(first);
    first();
    setImmediate(() => this.wake(line));
  }
}
