import type { Segments } from '../base/bytes.js';
import { ErrnoError } from '../base/errors.js';
import type { Mutex } from '../base/mutex.js';
import type { Call } from '../core/call.js';
import type { Handle } from '../core/handle.js';
import type { DeviceNode } from '../core/node.js';
import type { Operations } from '../core/operations.js';
import type { NodePart } from '../core/part.js';
import { Memory } from '../gen/v4l2d/v1/buffer.js';
import { BufferType } from '../gen/v4l2d/v1/common.js';
import type { MapRequest, MapResponse, ReadBufferRequest, WriteBufferRequest } from '../gen/v4l2d/v1/file.js';
import { Capability, Poll } from '../uapi/videodev.js';
import { FileIo } from './file-io.js';
import { Mappings } from './mappings.js';
import { checkOwner, checkType, queueOperations } from './queue-operations.js';
import { BufferQueue } from './queue.js';

type Queues = readonly [BufferQueue, ...BufferQueue[]];

/** Queues that each handle has for itself, as on a memory-to-memory node. Capture comes first. */
export interface QueueFactory {
  create(handle: Handle): Queues;
  removable?: boolean;
}

/** Gives a node its buffer ioctls, read(), write(), poll() and mmap(). */
export class QueuePart implements NodePart {
  readonly operations: Operations;
  private readonly clients = new Map<Handle, { queues: Queues; mappings: Mappings }>();

  constructor(private readonly source: BufferQueue | QueueFactory) {
    const { removable = false } = source instanceof BufferQueue ? source.options : source;
    this.operations = queueOperations((handle, type) => this.queueFor(handle, type), removable);
  }

  /** Whether the framework paces its frames, so that faults and quirks reach them. Queues of a handle's own are taken to be. */
  get isPaced(): boolean {
    return !(this.source instanceof BufferQueue) || this.source.driver.nextSequence !== undefined;
  }

  /** Every queue of the node. */
  get queues(): BufferQueue[] {
    return this.source instanceof BufferQueue
      ? [this.source]
      : [...new Set([...this.clients.values()].flatMap(({ queues }) => queues))];
  }

  queuesOf(handle: Handle): Queues {
    return this.clientOf(handle).queues;
  }

  /** @internal The same, for a handle that may have yet to open, or have closed. */
  reachedBy(handle: Handle): readonly BufferQueue[] {
    return this.source instanceof BufferQueue ? [this.source] : (this.clients.get(handle)?.queues ?? []);
  }

  /** The handle's queue of a type, or else its first. */
  queueFor(handle: Handle, type: BufferType): BufferQueue {
    const queues = this.queuesOf(handle);
    return queues.find((queue) => queue.type === type) ?? queues[0];
  }

  attach(node: DeviceNode): void {
    if (this.source instanceof BufferQueue) this.source.attach(node);
  }

  open(handle: Handle): void {
    const queues: Queues = this.source instanceof BufferQueue ? [this.source] : this.source.create(handle);
    for (const queue of queues) queue.attach(handle.node);
    this.clients.set(handle, { queues, mappings: new Mappings(handle.tab) });
  }

  release(handle: Handle): void {
    const { queues, mappings } = this.clientOf(handle);
    mappings.clear();
    for (const queue of queues) if (!queue.owner || queue.owner === handle) queue.release();
    this.clients.delete(handle);
  }

  queueLock(handle: Handle): Mutex | undefined {
    return (this.source instanceof BufferQueue ? this.source : this.clients.get(handle)?.queues[0])?.options.lock;
  }

  async poll(events: number, call: Call): Promise<number> {
    let bits = 0;
    for (const queue of this.queuesOf(call.handle)) bits |= await pollQueue(queue, events, call);
    return bits;
  }

  async read(count: number, call: Call): Promise<Segments> {
    return (await this.fileIo(call, false)).read(count, call);
  }

  async write(data: Uint8Array, call: Call): Promise<number> {
    return (await this.fileIo(call, true)).write(data, call);
  }

  map(request: Omit<MapRequest, 'handle'>, handle: Handle): MapResponse {
    const { queues, mappings } = this.clientOf(handle);
    const base = (queue: BufferQueue): number => queue.options.offsetBase ?? 0;
    const [queue = queues[0]] = queues
      .filter((each) => base(each) <= request.offset)
      .sort((a, b) => base(b) - base(a) || Number(b.busy) - Number(a.busy));
    return mappings.add(queue, request);
  }

  unmap(mapping: number, handle: Handle): void {
    this.clientOf(handle).mappings.remove(mapping);
  }

  readBuffer(request: Omit<ReadBufferRequest, 'handle'>, handle: Handle): Segments {
    return this.named(handle, request.type).buffers.get(request.index).plane(request.plane).memory.read(request);
  }

  writeBuffer({ type, index, plane, offset, data }: Omit<WriteBufferRequest, 'handle'>, handle: Handle): void {
    const queue = this.named(handle, type);
    checkOwner(queue, handle);
    const { memory } = queue.buffers.get(index).plane(plane);
    if (queue.memory === Memory.MMAP) memory.write(offset, data);
    // A client's own memory may be longer than the format needs. The hardware never looks at the rest.
    else if (offset < memory.length) memory.write(offset, data.subarray(0, memory.length - offset));
  }

  disconnect(): void {
    for (const queue of this.queues) queue.disconnect();
  }

  fail(why: string): void {
    for (const queue of this.queues) if (queue.streaming) queue.fail(why);
  }

  unregister(): void {
    for (const queue of this.queues) queue.release();
  }

  /** The queue of a call in which type 0 means the first. */
  named(handle: Handle, type: BufferType): BufferQueue {
    const queue = this.queueFor(handle, type);
    if (type !== BufferType.UNSPECIFIED) checkType(queue, type);
    return queue;
  }

  private clientOf(handle: Handle): { queues: Queues; mappings: Mappings } {
    const client = this.clients.get(handle);
    if (!client) throw new ErrnoError('EBADF', 'the handle is not open');
    return client;
  }

  private fileIo(call: Call, output: boolean): Promise<FileIo> {
    const queue = this.queuesOf(call.handle).find((each) => each.isOutput === output);
    if (!queue) throw new ErrnoError('EINVAL', `the node cannot be ${output ? 'written' : 'read'}`);
    checkOwner(queue, call.handle);
    // An oddity of vb2_fop_read: a read that is refused because of the caller's own buffers gives up the queue.
    if (!output && !queue.fileIo) queue.owner = undefined;
    return FileIo.of(queue, call);
  }
}

/** vb2_core_poll. */
async function pollQueue(queue: BufferQueue, events: number, call: Call): Promise<number> {
  const ready = queue.isOutput ? Poll.OUT | Poll.WRNORM : Poll.IN | Poll.RDNORM;
  if (!(events & ready)) return 0;
  if (queue.buffers.size === 0 && call.node.capabilities & Capability.READWRITE) {
    const started = await FileIo.of(queue, call).catch(() => undefined);
    if (!started) return Poll.ERR;
  }
  if (!queue.streaming || queue.failure !== undefined || queue.waitingForBuffers) return Poll.ERR;
  if (queue.isOutput && queue.fileIo && queue.queuedCount < queue.buffers.size) return ready;
  return queue.doneCount > 0 || queue.lastBufferDequeued ? ready : 0;
}
