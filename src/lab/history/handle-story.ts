import type { CallName, CallRecord } from '../../core/call.js';
import type { Handle } from '../../core/handle.js';
import { Memory } from '../../gen/v4l2d/v1/buffer.js';
import type { BufferQueue } from '../../videobuf/queue.js';
import { heldQueue, holderOf, queuesOf, type HeldQueue } from './holders.js';
import type { Reel } from './reel.js';

const MOST_SPANS = 12;

/** After these, the handle may have other buffers, or its stream another state. */
const MOVES_QUEUES = new Set<CallName>([
  ...(['REQBUFS', 'CREATE_BUFS', 'REMOVE_BUFS', 'STREAMON', 'STREAMOFF'] as const),
  ...(['read', 'write', 'close'] as const),
]);

/** A time in which a handle had a queue's buffers, or streamed with them. */
export interface Span {
  readonly kind: 'buffers' | 'stream';
  /** The queue's type. */
  readonly type: number;
  /** Such as "4 MMAP buffers" or "YUYV 640×480". */
  text: string;
  readonly from: bigint;
  until?: bigint;
}

export interface LockUse {
  calls: number;
  waitedNs: bigint;
}

/** What one handle has done and held. It has no reference to the handle, so it can outlast that. */
export class HandleStory {
  readonly id: number;
  readonly label: string;
  readonly path: string;
  readonly device: string;
  readonly openedAt: bigint;
  closedAt: bigint | undefined;
  priority: string;
  calls = 0;
  /** Those that are not routine. */
  failures = 0;
  /** If its last call but `close` was a probe that failed: that call's number. It may have given up there. */
  lastProbe: number | undefined;
  frames = 0;
  lastFrameAt: bigint | undefined;
  /** By the lock's name. */
  readonly locks = new Map<string, LockUse>();
  /** The latest, oldest first. */
  readonly spans: Span[] = [];
  /** Where its buffers were just before its last stream stopped. */
  lastQueues: HeldQueue[] = [];
  reel: Reel | undefined;
  /** The fault that last refused its buffers, and the one that has broken its stream. 0 is none. */
  refusedBy = 0;
  brokenBy = 0;

  constructor(handle: Handle) {
    this.id = handle.id;
    this.label = handle.label;
    this.path = handle.node.path;
    this.device = handle.node.device.name;
    this.openedAt = handle.openedAt;
    this.priority = holderOf(handle).priority;
  }

  add({ call, error }: CallRecord): void {
    const { handle, name, lockName } = call;
    this.calls++;
    if (lockName) {
      let use = this.locks.get(lockName);
      if (!use) this.locks.set(lockName, (use = { calls: 0, waitedNs: 0n }));
      use.calls++;
      if (call.lockWait) use.waitedNs += call.lockWait;
    }
    if (name === 'S_PRIORITY') this.priority = holderOf(handle).priority;
    if (MOVES_QUEUES.has(name) || error?.errno === 'ENODEV') this.follow(handle);
  }

  /** Starts and ends spans, to match the handle's queues as they are now. */
  follow(handle: Handle): void {
    const now = handle.node.machine.clock.now();
    const owned = ownedBy(handle);
    const isOn = ({ kind, type }: Span): boolean =>
      owned.some((queue) => queue.type === type && (kind === 'buffers' || queue.streaming));
    for (const span of this.spans) if (!isOn(span)) span.until ??= now;
    for (const queue of owned) {
      this.openSpan('buffers', queue, now).text = buffersOf(queue);
      if (queue.streaming) this.openSpan('stream', queue, now).text ||= heldQueue(queue).format;
    }
  }

  /** Call it before the buffers go back. A stream that has already stopped says more than its idle buffers would. */
  noteQueues(handle: Handle): void {
    const owned = ownedBy(handle);
    if (!owned.some((queue) => queue.streaming) && this.lastQueues.length > 0) return;
    this.lastQueues = owned.map(heldQueue);
  }

  private openSpan(kind: Span['kind'], { type }: BufferQueue, from: bigint): Span {
    const found = this.spans.find((span) => span.until === undefined && span.kind === kind && span.type === type);
    if (found) return found;
    const span = { kind, type, text: '', from };
    const oldestEnded = this.spans.findIndex(({ until }) => until !== undefined);
    if (this.spans.push(span) > MOST_SPANS) this.spans.splice(oldestEnded, 1);
    return span;
  }
}

function ownedBy(handle: Handle): BufferQueue[] {
  return queuesOf(handle).filter((queue) => queue.owner === handle && queue.buffers.size > 0);
}

function buffersOf({ buffers: { size }, memory, fileIo, isOutput }: BufferQueue): string {
  const buffers = `${isOutput ? 'output ' : ''}buffer${size === 1 ? '' : 's'}`;
  return fileIo ? `${size} ${buffers} for ${isOutput ? 'write' : 'read'}()` : `${size} ${Memory[memory]} ${buffers}`;
}
