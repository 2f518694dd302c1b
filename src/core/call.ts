import { Cancellation } from '../base/cancellation.js';
import { ErrnoError } from '../base/errors.js';
import type { Eventually } from '../base/eventually.js';
import type { Mutex } from '../base/mutex.js';
import type { Timer } from '../base/timers.js';
import type { WaitQueue } from '../base/wait-queue.js';
import type { Wait } from '../gen/v4l2d/v1/common.js';
import type { IoctlName } from '../protocol/ioctls.js';
import { nanoseconds } from './clock.js';
import type { Handle } from './handle.js';
import type { DeviceNode } from './node.js';

export type FileCallName = 'open' | 'close' | 'read' | 'write' | 'poll' | 'mmap' | 'munmap';
export type CallName = IoctlName | FileCallName;

export interface CallOptions {
  wait?: Partial<Wait> | undefined;
  /** Lets the transport end the call's waits. */
  cancellation?: Cancellation;
  /** @internal It stands for a stream, which must end where Linux would leave a program waiting. */
  endsAtUnplug?: boolean;
}

/** A finished call, for traces and metrics. */
export interface CallRecord {
  readonly call: Call;
  readonly argument: object;
  readonly result: object | undefined;
  readonly error: ErrnoError | undefined;
}

/** One system call in progress, with the locks that it holds. */
export class Call {
  readonly node: DeviceNode;
  readonly nonBlocking: boolean;
  readonly id: string;
  readonly cancellation: Cancellation;
  /** @internal */
  readonly endsAtUnplug: boolean;
  /** On the rig's clock. */
  readonly startedAt: bigint;
  /** The last queue or node lock that it took. */
  lockName = '';
  /** How long it stood in line for locks, on the rig's clock. */
  lockWait = 0n;
  /** @internal The id of the handle that had the last lock that it stood in line for, or 0. */
  lockHolder = 0;
  /** @internal The id of the fault that has struck it, or 0. */
  fault = 0;
  /** Outermost first. */
  private readonly held: Mutex[] = [];
  private readonly timeoutMs: number | undefined;
  private timer: Timer | undefined;

  constructor(
    readonly name: CallName,
    readonly handle: Handle,
    { wait, cancellation = new Cancellation(), endsAtUnplug = false }: CallOptions = {},
  ) {
    this.node = handle.node;
    this.nonBlocking = wait?.nonblocking ?? handle.nonBlocking;
    this.id = wait?.callId ?? '';
    this.timeoutMs = wait?.timeoutMs;
    this.cancellation = cancellation;
    this.endsAtUnplug = endsAtUnplug;
    this.startedAt = this.node.machine.clock.now();
  }

  /** Takes a lock until the call ends. A signal, a cancel or the timeout ends the wait. */
  async lock(mutex: Mutex | undefined): Promise<void> {
    return this.take(mutex);
  }

  /** @internal `lock`, with no promise if the lock is free. */
  take(mutex: Mutex | undefined): Eventually<void> {
    if (!mutex || this.held.includes(mutex)) return;
    this.lockName = mutex.name;
    if (!mutex.tryLock(this)) return this.standInLine(mutex);
    this.held.push(mutex);
  }

  /** Sleeps until `queue` is woken, without the call's locks. The caller must check its state again. */
  async wait(queue: WaitQueue): Promise<void> {
    this.startTimeout();
    const woken = queue.wait(this.cancellation);
    const locks = this.held.slice();
    this.unlock();
    await woken;
    for (const mutex of locks) {
      const taken = this.take(mutex);
      if (taken) await taken;
    }
    this.cancellation.check();
  }

  /** Spends time with the locks held, as a bus transfer does. Only an unplug or a close cuts it short. */
  async delay(milliseconds: number): Promise<void> {
    if (milliseconds <= 0) return;
    const { node, handle } = this;
    const { clock } = node.machine;
    const deadline = clock.now() + nanoseconds(milliseconds);
    const timer = clock.at(deadline, () => node.changed.wake());
    try {
      while (clock.now() < deadline) {
        node.checkRegistered();
        handle.checkOpen();
        await node.changed.wait(new Cancellation());
      }
    } finally {
      timer.cancel();
    }
  }

  /** The time that a profile says the hardware takes. Only the realtime clock spends it. */
  async latency(milliseconds: number): Promise<void> {
    if (this.node.machine.clock.kind === 'realtime') await this.delay(milliseconds);
  }

  unlock(): void {
    for (let mutex; (mutex = this.held.pop());) mutex.unlock();
  }

  finish(): void {
    this.timer?.cancel();
    this.unlock();
  }

  private async standInLine(mutex: Mutex): Promise<void> {
    const { clock } = this.node.machine;
    const since = clock.now();
    this.lockHolder = mutex.holder instanceof Call ? mutex.holder.handle.id : 0;
    this.startTimeout();
    await mutex.lock(this, this.cancellation).finally(() => (this.lockWait += clock.now() - since));
    this.held.push(mutex);
  }

  private startTimeout(): void {
    const { timeoutMs } = this;
    if (timeoutMs === undefined || this.timer) return;
    const expire = (): void => this.cancellation.cancel(new ErrnoError('ETIMEDOUT', `gave up after ${timeoutMs} ms`));
    if (timeoutMs === 0) expire();
    else this.timer = this.node.machine.clock.at(this.startedAt + nanoseconds(timeoutMs), expire);
  }
}
