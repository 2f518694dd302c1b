import type { Segments } from '../base/bytes.js';
import { ErrnoError } from '../base/errors.js';
import { remove } from '../base/lists.js';
import { WaitQueue } from '../base/wait-queue.js';
import type { Call } from '../core/call.js';
import type { Device } from '../core/device.js';
import type { Handle } from '../core/handle.js';
import type { DeviceNode } from '../core/node.js';
import { Memory, type VideoBuffer } from '../gen/v4l2d/v1/buffer.js';
import type { BufferType } from '../gen/v4l2d/v1/common.js';
import { isOutput } from '../protocol/buffer-type.js';
import { BufferFlag } from '../uapi/videodev.js';
import { Allocator } from './allocator.js';
import { BufferSet } from './buffer-set.js';
import type { BufferState, QueueBuffer } from './buffer.js';
import type { FileIo } from './file-io.js';
import { planeSizes } from './plane-sizes.js';
import type { QueueDriver, QueueOptions } from './queue-options.js';

/** @internal Takes finished buffers in place of a DQBUF that is asleep. */
export interface Bypass {
  /** True if it has taken the first finished buffer, or will. */
  offer(): boolean;
}

/**
 * The states and order of a stream's buffers (struct vb2_queue). Callers hold the queue's lock, except for the
 * driver's side: `take`, `finish`, `lose` and `fail`.
 */
export class BufferQueue {
  readonly allocator: Allocator;
  readonly maxBuffers: number;
  readonly buffers = new BufferSet(this);
  memory = Memory.UNSPECIFIED;
  nonCoherent = false;
  /** The handle that allocated the buffers. */
  owner: Handle | undefined;
  /** Set while read() or write() uses the queue. */
  fileIo: FileIo | undefined;
  streaming = false;
  /** Why the queue is in error. STREAMOFF clears it. */
  failure: string | undefined;
  private failureReason = 'EIO';
  /** True from allocation or STREAMOFF of a capture queue until its first QBUF. */
  waitingForBuffers = false;
  /** A buffer flagged LAST has been dequeued (last_buffer_dequeued). */
  lastBufferDequeued = false;
  /** A DQBUF or read() is asleep (waiting_in_dqbuf). */
  waitingInDqbuf = false;
  /** Frames finished, lost, and finished as errors, in all of its streams. */
  readonly counters = { frames: 0, dropped: 0, errors: 0 };
  /** The planes of the running stream's last frame, which may be empty, and whether it was flagged as an error. */
  latest: readonly Segments[] | undefined;
  latestIsError = false;
  /** @internal */
  bypass: Bypass | undefined;
  private attached: DeviceNode | undefined;
  private allocated = false;
  /** How buffers have been queued since the last STREAMOFF (uses_qbuf and uses_requests). */
  private mode: 'directly' | 'in requests' | undefined;
  /** The driver's `start` has run. */
  private started = false;
  /** Every buffer between QBUF and DQBUF, oldest first. */
  private queued: QueueBuffer[] = [];
  /** Active buffers that the driver has yet to take. */
  private waiting: QueueBuffer[] = [];
  private done: QueueBuffer[] = [];
  private readonly changed = new WaitQueue();

  constructor(
    readonly device: Device,
    readonly driver: QueueDriver,
    readonly options: QueueOptions = {},
  ) {
    this.allocator = options.allocator ?? new Allocator(device.machine);
    this.maxBuffers = options.maxBuffers ?? 32;
  }

  /** @deprecated Use `lastBufferDequeued`. */
  get drained(): boolean {
    return this.lastBufferDequeued;
  }

  set drained(value: boolean) {
    this.lastBufferDequeued = value;
  }

  /** @deprecated Use `waitingInDqbuf`. */
  get hasSleeper(): boolean {
    return this.waitingInDqbuf;
  }

  get type(): BufferType {
    return this.driver.format().type;
  }

  get isOutput(): boolean {
    return isOutput(this.type);
  }

  get node(): DeviceNode {
    if (!this.attached) throw new Error('the queue is in no node');
    return this.attached;
  }

  get minBuffers(): number {
    return Math.max(this.options.minBuffers ?? 2, (this.options.minQueued ?? 0) + 1, this.driver.leastBuffers?.() ?? 0);
  }

  get copiesTimestamps(): boolean {
    return ((this.options.timestamps ?? 0) & BufferFlag.TIMESTAMP_MASK) === BufferFlag.TIMESTAMP_COPY;
  }

  /** vb2_is_busy. */
  get busy(): boolean {
    return this.allocated;
  }

  get queuedCount(): number {
    return this.queued.length;
  }

  /** How many buffers `take` could give. */
  get available(): number {
    return this.waiting.length;
  }

  /** The buffer that `take` would give. */
  get oldest(): QueueBuffer | undefined {
    return this.waiting[0];
  }

  /** @internal The buffer that DQBUF would give. */
  get firstDone(): QueueBuffer | undefined {
    return this.done[0];
  }

  get doneCount(): number {
    return this.done.length;
  }

  attach(node: DeviceNode): void {
    this.attached = node;
  }

  takesCacheHints(memory: Memory): boolean {
    return memory === Memory.MMAP && (this.options.cacheHints ?? this.allocator.usesDma);
  }

  /** For a driver's S_FMT and its like. */
  checkIdle(): void {
    if (this.busy) throw this.busyError();
  }

  busyError(): ErrnoError {
    const use = this.fileIo ? `uses ${this.isOutput ? 'write' : 'read'}()` : `holds ${this.buffers.size} buffers`;
    return new ErrnoError('EBUSY', `${this.owner?.toString() ?? 'a handle'} ${use}`);
  }

  /** REQBUFS. Returns how many buffers there are. */
  request(memory: Memory, count: number, nonCoherent = false, caller?: Handle): number {
    if (this.streaming) throw new ErrnoError('EBUSY', 'the queue is streaming');
    if (count > 0) this.checkNotWaiting();
    if (this.options.orphans === false && this.buffers.all().some((buffer) => buffer.mapped)) {
      throw new ErrnoError('EBUSY', 'buffers are still mapped');
    }
    this.freeAll();
    if (count === 0) return 0;
    const wanted = Math.min(Math.max(count, this.minBuffers), this.maxBuffers);
    return this.allocate({ memory, nonCoherent, count: wanted, least: this.minBuffers, caller }).length;
  }

  /** CREATE_BUFS. */
  create(
    memory: Memory,
    count: number,
    sizes: readonly number[],
    nonCoherent: boolean,
    caller?: Handle,
  ): QueueBuffer[] {
    const room = this.maxBuffers - this.buffers.size;
    if (room === 0) throw new ErrnoError('ENOBUFS', `the queue has all of its ${this.maxBuffers} buffers`);
    if (this.buffers.size === 0) this.checkNotWaiting();
    else if (memory !== this.memory || nonCoherent !== this.nonCoherent) {
      throw new ErrnoError('EINVAL', 'the queue has buffers of another kind of memory');
    }
    const needed = planeSizes(this.driver.format());
    if (sizes.length !== needed.length || needed.some((size, plane) => (sizes[plane] ?? 0) < size)) {
      throw new ErrnoError('EINVAL', `the current format needs planes of ${needed.join(' and ')} bytes`);
    }
    return this.allocate({ memory, nonCoherent, count: Math.min(count, room), least: 1, sizes, caller });
  }

  /** REMOVE_BUFS. */
  remove(first: number, count: number): void {
    if (count > this.buffers.size || first + count > this.maxBuffers) {
      throw new ErrnoError('EINVAL', `the queue has only ${this.buffers.size} buffers`);
    }
    const doomed = Array.from({ length: count }, (_, offset) => {
      const buffer = this.buffers.get(first + offset);
      if (buffer.state !== 'dequeued') throw new ErrnoError('EBUSY', `buffer ${buffer.index} is ${buffer.state}`);
      return buffer;
    });
    this.buffers.free(doomed);
    this.forgetMemoryIfEmpty();
  }

  /** Makes a buffer ready for the hardware. Without `given`, the buffer keeps what it has. */
  prepare(buffer: QueueBuffer, given?: VideoBuffer): void {
    this.checkHealthy();
    if (buffer.prepared) return;
    this.validate(buffer);
    try {
      if (given) buffer.attach(given.planes);
      const needed = planeSizes(this.driver.allocatedFormat?.() ?? this.driver.format());
      if (buffer.planes.some((plane, index) => plane.length < (needed[index] ?? 0))) {
        throw new ErrnoError('EINVAL', `buffer ${buffer.index} is too small for the format`);
      }
      this.device.watch('prepare', this.driver.prepare?.(buffer));
    } catch (error) {
      buffer.detach();
      throw error;
    }
    buffer.prepared = true;
  }

  /** @internal */
  validate(buffer: QueueBuffer): void {
    if (this.isOutput) this.device.watch('validate', this.driver.validate?.(buffer));
  }

  /** Buffers are queued either directly or in requests, never both. */
  checkMode(mode: 'directly' | 'in requests'): void {
    if ((this.mode ?? mode) !== mode) throw new ErrnoError('EBUSY', `buffers are being queued ${this.mode}`);
  }

  /** Settles the mode until STREAMOFF. */
  claim(mode: 'directly' | 'in requests'): void {
    this.checkHealthy();
    this.checkMode(mode);
    this.mode = mode;
  }

  /** QBUF. Returns the buffer as it was before the driver saw it. */
  enqueue(buffer: QueueBuffer, given?: VideoBuffer): VideoBuffer {
    const { state } = buffer;
    this.claim(state === 'in-request' ? 'in requests' : 'directly');
    if (state !== 'dequeued' && state !== 'in-request')
      throw new ErrnoError('EINVAL', `buffer ${buffer.index} is already ${state}`);
    this.admit(buffer, given);
    const message = buffer.toMessage();
    this.handOver(buffer, state);
    this.wake();
    return message;
  }

  /** @internal QBUF by the `bypass`, of a buffer that it has dequeued. It wakes nobody. */
  requeue(buffer: QueueBuffer, given: VideoBuffer): void {
    this.admit(buffer, given);
    this.handOver(buffer, 'dequeued');
  }

  /** Waits for a finished buffer, which stays where it is until `dequeue`. */
  async nextDone(call: Call): Promise<QueueBuffer> {
    for (;;) {
      this.checkNotWaiting();
      if (!this.streaming) throw new ErrnoError('EINVAL', 'the queue is not streaming');
      this.checkHealthy();
      if (this.lastBufferDequeued) throw new ErrnoError('EPIPE', 'the last buffer has been dequeued');
      const [buffer] = this.done;
      if (buffer) return buffer;
      if (call.nonBlocking) throw new ErrnoError('EAGAIN', 'no buffer is done yet');
      if (call.endsAtUnplug) this.node.checkRegistered();
      this.waitingInDqbuf = true;
      // Without the lock, so that QBUF and STREAMOFF can end the wait.
      try {
        await call.wait(this.changed);
      } finally {
        this.waitingInDqbuf = false;
      }
    }
  }

  /** Hands the buffer that `nextDone` gave back to the client. */
  dequeue(buffer: QueueBuffer): VideoBuffer {
    this.done.shift();
    remove(this.queued, buffer);
    this.unprepare(buffer);
    const message = buffer.toMessage();
    message.flags = (message.flags & ~BufferFlag.DONE) >>> 0;
    buffer.handBack();
    const { type, pix } = this.driver.format();
    if (isOutput(type)) return message;
    if (buffer.flags & BufferFlag.LAST) this.lastBufferDequeued = true;
    const { index, sequence, flags } = message;
    const frame = { index, sequence, isError: (flags & BufferFlag.ERROR) !== 0, pix, planes: buffer.payload() };
    if (this.owner) this.device.machine.witness?.delivered(this.owner, frame);
    return message;
  }

  async streamOn(call: Call): Promise<void> {
    if (this.streaming) return;
    const least = Math.max(this.options.minQueued ?? 0, 1);
    if (this.buffers.size < least)
      throw new ErrnoError('EINVAL', `the queue needs ${least} or more buffers: call REQBUFS`);
    await this.driver.prepareStreaming?.(call);
    try {
      this.startIfReady();
    } catch (error) {
      void this.device.guard('stop', () => this.driver.unprepareStreaming?.());
      throw error;
    }
    this.streaming = true;
    this.wake();
  }

  streamOff(): void {
    this.announceStop();
    this.cancel();
    this.waitingForBuffers = !this.isOutput;
    this.lastBufferDequeued = false;
  }

  /** Stops, and frees every buffer (vb2_queue_release). */
  release(): void {
    this.fileIo = undefined;
    this.owner = undefined;
    this.lastBufferDequeued = false;
    this.freeAll();
  }

  /** The hardware has gone: what it had comes back empty and flagged as an error. */
  disconnect(): void {
    this.announceStop();
    this.stopDriver();
    this.waiting = [];
    for (const buffer of this.queued) {
      if (buffer.state !== 'active') continue;
      if (!this.isOutput) buffer.fill([]);
      this.finish(buffer, true);
    }
  }

  /** The driver's oldest buffer, to fill or to play. The controls of its request take effect now. */
  take(): QueueBuffer | undefined {
    const buffer = this.waiting.shift();
    buffer?.request?.apply();
    return buffer;
  }

  /** The driver is done with a buffer (vb2_buffer_done). */
  finish(buffer: QueueBuffer, error = false): void {
    if (buffer.state !== 'active') return;
    buffer.state = error ? 'error' : 'done';
    this.done.push(buffer);
    this.counters.frames++;
    if (error) this.counters.errors++;
    this.latest = buffer.planes[0]?.bytesUsed ? buffer.payload() : [];
    this.latestIsError = error;
    buffer.leaveRequest();
    if (this.bypass?.offer()) this.attached?.changed.wake();
    else this.wake();
  }

  /** The hardware had a frame and no buffer for it. */
  lose(): void {
    this.countDropped(1);
    this.fileIo?.frameLost();
  }

  /** Counts a frame that the hardware has put in a buffer. */
  countCaptured(): void {
    this.device.machine.host.counters.framesCaptured++;
  }

  /** Counts frames that never reached a buffer. */
  countDropped(frames: number): void {
    this.counters.dropped += frames;
    this.device.machine.host.counters.framesDropped += frames;
  }

  /** QBUF and DQBUF are EIO until STREAMOFF (vb2_queue_error). */
  fail(why: string): void {
    if (this.failure === undefined) this.failureReason = 'EIO';
    this.failure ??= why;
    this.wake();
  }

  /** @internal The same, because of one of the server's limits. */
  failAtLimit({ explanation, reason }: ErrnoError): void {
    if (this.failure !== undefined) return;
    this.fail(explanation);
    this.failureReason = reason;
  }

  /** @deprecated Use `checkNotWaiting`. */
  checkNoSleeper(): void {
    this.checkNotWaiting();
  }

  /** EBUSY while a DQBUF or read() is asleep. */
  checkNotWaiting(): void {
    if (this.waitingInDqbuf) throw new ErrnoError('EBUSY', 'another call is waiting for a buffer');
  }

  /** @internal Has sleepers and pollers look again. */
  wake(): void {
    this.changed.wake();
    this.attached?.changed.wake();
  }

  private announceStop(): void {
    if (this.streaming && this.owner) this.device.machine.witness?.lettingGo(this.owner);
  }

  private checkHealthy(): void {
    if (this.failure !== undefined)
      throw new ErrnoError('EIO', `the queue has failed: ${this.failure}`, { reason: this.failureReason });
  }

  private allocate(order: {
    memory: Memory;
    nonCoherent: boolean;
    count: number;
    least: number;
    sizes?: readonly number[];
    caller: Handle | undefined;
  }): QueueBuffer[] {
    const format = this.driver.format();
    const { width = 0, height = 0 } = format.pix ?? {};
    this.device.limits.checkPicture({ width, height });
    const sizes = order.sizes ?? planeSizes(format);
    const count = this.device.watch('setup', this.driver.setup?.(order.count, sizes)) ?? order.count;
    this.device.interference.allocate?.({ node: this.node, owner: order.caller, format });
    if (this.buffers.size === 0) this.waitingForBuffers = !this.isOutput;
    this.memory = order.memory;
    this.nonCoherent = order.nonCoherent;
    try {
      const made = this.buffers.allocate(count, sizes, order.least);
      this.allocated = true;
      return made;
    } finally {
      this.forgetMemoryIfEmpty();
      this.wake();
    }
  }

  private unprepare(buffer: QueueBuffer): void {
    if (buffer.prepared) this.device.watch('finish', this.driver.finish?.(buffer));
    buffer.prepared = false;
  }

  private forgetMemoryIfEmpty(): void {
    if (this.buffers.size === 0) this.memory = Memory.UNSPECIFIED;
  }

  private freeAll(): void {
    this.cancel();
    this.buffers.free(this.buffers.all());
    this.forgetMemoryIfEmpty();
    this.allocated = false;
  }

  private admit(buffer: QueueBuffer, given: VideoBuffer | undefined): void {
    this.prepare(buffer, given);
    if (given) buffer.copyTimes(given);
    buffer.state = 'queued';
    this.queued.push(buffer);
    this.waitingForBuffers = false;
  }

  /** Gives a queued buffer to the driver, if that has started or can. On a failure it goes back to `state`. */
  private handOver(buffer: QueueBuffer, state: BufferState): void {
    try {
      if (this.started) this.activate(buffer);
      else if (this.streaming) this.startIfReady();
    } catch (error) {
      remove(this.queued, buffer);
      remove(this.waiting, buffer);
      buffer.state = state;
      throw error;
    }
  }

  private startIfReady(): void {
    if (this.queued.length < (this.options.minQueued ?? 0)) return;
    this.device.watch('start', this.driver.start?.());
    this.started = true;
    for (const buffer of [...this.queued]) this.activate(buffer);
  }

  private activate(buffer: QueueBuffer): void {
    buffer.state = 'active';
    this.waiting.push(buffer);
    this.device.watch('queued', this.driver.queued?.(buffer));
  }

  private stopDriver(): void {
    if (this.started) void this.device.guard('stop', () => this.driver.stop?.());
    this.started = false;
  }

  private cancel(): void {
    this.stopDriver();
    if (this.streaming) void this.device.guard('stop', () => this.driver.unprepareStreaming?.());
    this.streaming = false;
    this.failure = undefined;
    this.mode = undefined;
    this.latest = undefined;
    this.queued = [];
    this.waiting = [];
    this.done = [];
    for (const buffer of this.buffers.all()) {
      buffer.handBack();
      this.unprepare(buffer);
    }
    this.wake();
  }
}
