import type { Segments } from '../base/bytes.js';
import type { Cancellation } from '../base/cancellation.js';
import { ErrnoError, hasErrno } from '../base/errors.js';
import type { Mutex } from '../base/mutex.js';
import type { CallOptions } from '../core/call.js';
import { ioctl, perform } from '../core/dispatch.js';
import type { Handle } from '../core/handle.js';
import type { Host } from '../core/host.js';
import { Memory, type VideoBuffer } from '../gen/v4l2d/v1/buffer.js';
import type { BufferType } from '../gen/v4l2d/v1/common.js';
import type { Format } from '../gen/v4l2d/v1/format.js';
import { isOutput } from '../protocol/buffer-type.js';
import { BufferFlag, Debug } from '../uapi/videodev.js';
import type { QueueBuffer } from './buffer.js';
import { QueuePart } from './queue-part.js';
import type { BufferQueue, Bypass } from './queue.js';

export interface PumpedFrame {
  readonly buffer: VideoBuffer;
  readonly format: Format;
  readonly planes: readonly Segments[];
}

export interface PumpOptions extends CallOptions {
  cancellation: Cancellation;
  /** 0: the node's capture queue. */
  type: BufferType;
  /** 0: no end. */
  frames: number;
  /** Settles when the frame has left, or never will. */
  send(frame: PumpedFrame): Promise<void>;
}

export function captureQueueOf(handle: Handle, type: BufferType): BufferQueue {
  const { node } = handle;
  node.checkRegistered();
  const queue = node.part(QueuePart)?.named(handle, type);
  if (!queue || isOutput(queue.type)) throw new ErrnoError('EINVAL', `${node.path} has no capture queue`);
  return queue;
}

/** Queues the MMAP buffers that the client holds. */
export async function queueIdleBuffers(handle: Handle, queue: BufferQueue): Promise<void> {
  for (const buffer of queue.memory === Memory.MMAP ? queue.buffers.all() : []) {
    if (buffer.state === 'dequeued') await ioctl(handle, 'QBUF', { buffer: buffer.toMessage(), request: '' });
  }
}

/** DQBUF, send, QBUF, with one frame in flight. STREAMOFF ends it. */
export function pumpFrames(handle: Handle, options: PumpOptions): Promise<void> {
  return new FramePump(handle, captureQueueOf(handle, options.type), options).run();
}

/**
 * Two dispatches are most of what a small frame costs. So while its DQBUF is asleep, and no fault, trace, lock or clock
 * could tell, the pump takes buffers and gives them back itself, and lets that DQBUF sleep on.
 */
class FramePump implements Bypass {
  private left: number;
  private readonly lock: Mutex | undefined;
  private readonly counters: Host['counters'];
  private isInDqbuf = false;
  /** Of a frame that has bypassed dispatch, until its buffer is back. It never rejects. */
  private inFlight: Promise<void> | undefined;
  private failure: ErrnoError | undefined;

  constructor(
    private readonly handle: Handle,
    private readonly queue: BufferQueue,
    private readonly options: PumpOptions,
  ) {
    this.left = options.frames || Infinity;
    this.counters = handle.node.machine.host.counters;
    this.lock = handle.node.queueLock(handle);
  }

  async run(): Promise<void> {
    const { handle, queue, options } = this;
    const wasStreaming = queue.streaming;
    if (wasStreaming) await queueIdleBuffers(handle, queue);
    while (this.left > 0) {
      options.cancellation.check();
      const buffer = await this.dequeue(wasStreaming);
      if (!buffer) return;
      this.left--;
      const taken = queue.buffers.find(buffer.index);
      const resume = handle.node.machine.clock.hold();
      try {
        await this.send(buffer, taken);
        this.countSent(buffer);
      } finally {
        resume();
        if (this.isOurs(buffer, taken)) await this.enqueue(buffer);
      }
    }
  }

  offer(): boolean {
    const { queue } = this;
    const taken = queue.firstDone;
    // The DQBUF has to return the last frame, to end.
    if (!taken || this.left <= 1 || taken.flags & BufferFlag.LAST || !this.isUnseen) return false;
    if (!this.isInDqbuf || !queue.waitingInDqbuf || queue.failure !== undefined) return false;
    if (this.inFlight) return true;
    const buffer = queue.dequeue(taken);
    this.left--;
    this.counters.bypassed.DQBUF++;
    this.inFlight = this.carry(this.send(buffer, taken), buffer, taken);
    return true;
  }

  private get isUnseen(): boolean {
    const { node } = this.handle;
    const { interference } = node.device;
    return node.registered && !this.lock?.holder && !(node.debug & Debug.STREAMING) && !interference.hindersCalls?.();
  }

  private get mayBypass(): boolean {
    const { handle, queue, options } = this;
    // A driver may have put handlers of its own in front of the queue's.
    const first = handle.node.parts.find(({ operations }) => operations?.DQBUF ?? operations?.QBUF);
    const isPlain = first instanceof QueuePart && queue.memory === Memory.MMAP && !queue.options.requests;
    return isPlain && options.wait?.timeoutMs === undefined && queue.device.clock.kind !== 'manual';
  }

  /** Undefined after a STREAMOFF. */
  private async dequeue(wasStreaming: boolean): Promise<VideoBuffer | undefined> {
    const { handle, queue } = this;
    const { wait, cancellation } = this.options;
    const waiting = { wait: { ...wait, nonblocking: wait?.nonblocking ?? false }, cancellation, endsAtUnplug: true };
    if (!queue.bypass && this.mayBypass) queue.bypass = this;
    this.isInDqbuf = true;
    try {
      return (await ioctl(handle, 'DQBUF', { type: queue.type }, waiting)).buffer;
    } catch (error) {
      handle.node.checkRegistered();
      if (!wasStreaming || queue.streaming || !hasErrno(error, 'EINVAL')) throw this.failure ?? error;
      return undefined;
    } finally {
      this.isInDqbuf = false;
      if (queue.bypass === this) queue.bypass = undefined;
      await this.inFlight;
    }
  }

  private async carry(sending: Promise<void>, buffer: VideoBuffer, taken: QueueBuffer): Promise<void> {
    const { queue } = this;
    try {
      await sending;
      this.countSent(buffer);
    } catch (error) {
      this.fail(error);
    }
    try {
      if (this.isOurs(buffer, taken) && !this.requeue(buffer, taken)) await this.enqueue(buffer);
    } catch (error) {
      this.fail(error);
    }
    this.inFlight = undefined;
    if (queue.firstDone && (this.failure ?? !this.offer())) queue.wake();
  }

  /** It never throws, since `offer` runs where the failure would not reach the call. */
  private send(buffer: VideoBuffer, taken: QueueBuffer | undefined): Promise<void> {
    try {
      return this.options.send({ buffer, format: this.queue.driver.format(), planes: taken?.payload() ?? [] });
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  private countSent({ planes }: VideoBuffer): void {
    this.counters.framesSent++;
    for (const { bytesUsed, dataOffset } of planes) this.counters.bytesSent += bytesUsed - dataOffset;
  }

  /** After a STREAMOFF or a REQBUFS the buffer is no longer ours to queue, and the next DQBUF says so. */
  private isOurs({ index }: VideoBuffer, taken: QueueBuffer | undefined): boolean {
    const { queue } = this;
    return queue.streaming && taken?.state === 'dequeued' && queue.buffers.find(index) === taken;
  }

  /** False if it takes a QBUF. */
  private requeue(buffer: VideoBuffer, taken: QueueBuffer): boolean {
    const { queue, handle } = this;
    if (!this.isUnseen || queue.failure !== undefined || taken.prepared || handle.closed) return false;
    try {
      taken.accept(buffer);
      queue.requeue(taken, buffer);
    } catch (error) {
      // This throws it again, as a QBUF that has failed, so that the trace has it.
      void perform(handle, { name: 'QBUF', argument: { buffer } }, () => {
        throw error;
      });
    }
    this.counters.bypassed.QBUF++;
    return true;
  }

  /** An unplug or a failed queue is for the next DQBUF to report. After the last frame it is no failure. */
  private async enqueue(buffer: VideoBuffer): Promise<void> {
    try {
      await ioctl(this.handle, 'QBUF', { buffer, request: '' });
    } catch (error) {
      if (this.handle.node.registered && this.queue.failure === undefined) throw error;
    }
  }

  /** Ends the DQBUF, and so the pump. */
  private fail(error: unknown): void {
    this.options.cancellation.cancel((this.failure ??= ErrnoError.from(error)));
  }
}
