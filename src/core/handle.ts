import { Tab } from '../base/allowance.js';
import { Cancellation } from '../base/cancellation.js';
import { ErrnoError, quote } from '../base/errors.js';
import { Lease } from '../base/lease.js';
import { remove } from '../base/lists.js';
import { WaitQueue } from '../base/wait-queue.js';
import { Priority } from '../gen/v4l2d/v1/common.js';
import { Call, type CallName, type CallOptions } from './call.js';
import { costs } from './costs.js';
import { EventQueue } from './events.js';
import { checkLimit } from './limits.js';
import type { DeviceNode } from './node.js';

const DEFAULT_LEASE_MS = 60_000;
const MAX_NAME_LENGTH = 64;
/** How many interrupts may wait for calls that have yet to arrive. The oldest is forgotten. */
const MAX_EARLY_INTERRUPTS = 256;

export interface HandleOptions {
  nonBlocking?: boolean;
  label?: string;
  /** The same for all the handles of one program. Empty or unset: it is a program of its own. */
  program?: string;
  /** 0 or unset: a minute. */
  leaseMs?: number;
  /** @internal The lab's own, whose close is not traced. */
  isHidden?: boolean;
}

/** One open() of a node (struct file and struct v4l2_fh). */
export class Handle {
  /** The secret by which a client names it. Never log it. */
  readonly token: string;
  readonly id: number;
  readonly label: string;
  readonly program: string;
  /** @internal On the rig's clock. */
  readonly openedAt: bigint;
  readonly nonBlocking: boolean;
  readonly events: EventQueue;
  readonly lease: Lease;
  /** @internal The memory that it takes, until it has closed. */
  readonly tab: Tab;
  /** Woken when it starts to close, and when a call ends after that. */
  readonly closing = new WaitQueue();
  /** Set through the node's PriorityState. */
  priority = Priority.UNSET;
  /** The lab's own, with which it asks the driver what no program has. */
  readonly isHidden: boolean;
  private readonly active: Call[] = [];
  private closure: Promise<void> | undefined;
  private earlyInterrupts: Set<string> | undefined;
  /** How many of the node's parts have seen the open. */
  private openedParts = 0;

  /** Use `open` in syscalls.ts, or `openAnonymous`. */
  constructor(
    readonly node: DeviceNode,
    { nonBlocking = false, label = '', program = '', leaseMs, isHidden = false }: HandleOptions = {},
  ) {
    checkName('label', label);
    checkName('program', program);
    const { machine } = node;
    this.tab = new Tab(machine.account.memory);
    this.tab.take(costs.handle);
    try {
      machine.handleQuota.take();
    } catch (error) {
      this.tab.release();
      throw error;
    }
    this.id = machine.nextId('handle');
    this.label = label;
    this.isHidden = isHidden;
    this.program = program;
    this.openedAt = machine.clock.now();
    this.nonBlocking = nonBlocking;
    this.token = machine.host.handles.add(this);
    this.events = new EventQueue(machine, node.changed, this.tab);
    this.lease = new Lease(leaseMs || DEFAULT_LEASE_MS, () => void this.close());
    machine.handles.add(this);
    node.handles.add(this);
    node.priorities?.set(this, Priority.INTERACTIVE);
  }

  /** Those in progress, oldest first. */
  get calls(): Set<Call> {
    return new Set(this.active);
  }

  get closed(): boolean {
    return this.closure !== undefined;
  }

  toString(): string {
    return this.label ? `handle ${quote(this.label)}` : `handle ${this.id}`;
  }

  checkOpen(): void {
    if (this.closed) throw closedError();
  }

  /** Tells each part of the node. One that throws fails the open, and only those before it see the release. */
  async openParts(): Promise<void> {
    for (const part of this.node.parts.slice(this.openedParts)) {
      const opening = part.open?.(this);
      if (opening) await opening;
      this.openedParts++;
    }
  }

  /** Starts a call, which holds the lease until `end`. */
  begin(name: CallName, options?: CallOptions): Call {
    this.checkOpen();
    checkLimit(this.node.machine.host.limits, 'waitingCalls', this.active.length + 1);
    const call = new Call(name, this, options);
    checkName('call_id', call.id);
    if (this.earlyInterrupts?.delete(call.id)) call.cancellation.cancel(interruptedError());
    this.active.push(call);
    this.lease.enter();
    return call;
  }

  end(call: Call): void {
    call.finish();
    remove(this.active, call);
    this.lease.leave();
    if (this.closed) this.closing.wake();
  }

  /** Ends the wait of the call named `id` with EINTR, now or when it arrives. */
  interrupt(id: string): void {
    if (id === '') throw new ErrnoError('EINVAL', 'call_id is empty');
    checkName('call_id', id);
    const calls = this.active.filter((call) => call.id === id);
    for (const call of calls) call.cancellation.cancel(interruptedError());
    if (calls.length > 0) return;
    const early = (this.earlyInterrupts ??= new Set()).add(id);
    const [oldest = ''] = early;
    if (early.size > MAX_EARLY_INTERRUPTS) early.delete(oldest);
  }

  /** Ends its calls, and gives back all that it holds. It never fails, and may be repeated. */
  close(): Promise<void> {
    if (this.closure) return this.closure;
    const { node } = this;
    this.closure = Promise.resolve().then(() => this.release());
    node.machine.host.handles.delete(this.token);
    node.priorities?.leave(this);
    this.lease.end();
    // A poll is shared with other handles, and reports POLLNVAL instead.
    for (const call of this.calls) if (call.name !== 'poll') call.cancellation.cancel(closedError());
    this.closing.wake();
    node.changed.wake();
    return this.closure;
  }

  private async release(): Promise<void> {
    const { node } = this;
    const { machine } = node;
    while (this.active.length > 0) await this.closing.wait(new Cancellation());
    const call = new Call('close', this);
    await call.lock(node.queueLock(this));
    machine.witness?.lettingGo(this);
    this.events.unsubscribe(0, 0);
    for (const part of node.parts.slice(0, this.openedParts).reverse()) {
      await node.device.guard('release', () => part.release?.(this));
    }
    call.finish();
    if (!this.isHidden) node.report({ call, argument: {}, result: {}, error: undefined });
    machine.handles.delete(this);
    machine.handleQuota.give();
    this.tab.release();
    node.handles.delete(this);
    node.freeIfUnused();
  }
}

function checkName(field: string, text: string): void {
  if (text.length > MAX_NAME_LENGTH)
    throw new ErrnoError('EINVAL', `${field} is longer than ${MAX_NAME_LENGTH} characters`);
}

function closedError(): ErrnoError {
  return new ErrnoError('EBADF', 'the handle was closed');
}

function interruptedError(): ErrnoError {
  return new ErrnoError('EINTR', 'interrupted');
}
