import type { Segments } from '../base/bytes.js';
import { ErrnoError, hasErrno } from '../base/errors.js';
import type { CallOptions } from '../core/call.js';
import { ioctl } from '../core/dispatch.js';
import type { Handle } from '../core/handle.js';
import { Memory, type VideoBuffer } from '../gen/v4l2d/v1/buffer.js';
import type { BufferType } from '../gen/v4l2d/v1/common.js';
import type { Format } from '../gen/v4l2d/v1/format.js';
import { isOutput } from '../protocol/buffer-type.js';
import { QueuePart } from './queue-part.js';
import type { BufferQueue } from './queue.js';

export interface PumpedFrame {
  readonly buffer: VideoBuffer;
  readonly format: Format;
  readonly planes: readonly Segments[];
}

export interface PumpOptions extends CallOptions {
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

/** DQBUF, send, QBUF, through the ordinary dispatch, with one frame in flight. STREAMOFF ends it. */
export async function pumpFrames(handle: Handle, options: PumpOptions): Promise<void> {
  const queue = captureQueueOf(handle, options.type);
  const { type } = queue;
  const { clock } = handle.node.machine;
  const waiting = {
    wait: { ...options.wait, nonblocking: options.wait?.nonblocking ?? false },
    cancellation: options.cancellation,
  };
  const wasStreaming = queue.streaming;
  if (wasStreaming) await queueIdleBuffers(handle, queue);
  for (let sent = 0; options.frames === 0 || sent < options.frames; sent++) {
    options.cancellation?.check();
    const { buffer } = await ioctl(handle, 'DQBUF', { type }, waiting).catch((error: unknown) => {
      handle.node.checkRegistered();
      if (!wasStreaming || queue.streaming || !hasErrno(error, 'EINVAL')) throw error;
      return { buffer: undefined };
    });
    if (!buffer) return;
    const taken = queue.buffers.find(buffer.index);
    const resume = clock.hold();
    try {
      await options.send({ buffer, format: queue.driver.format(), planes: taken?.payload() ?? [] });
    } finally {
      resume();
      // After a STREAMOFF or a REQBUFS the buffer is no longer ours to queue, and the next DQBUF says so.
      const ours = queue.streaming && taken?.state === 'dequeued' && queue.buffers.find(buffer.index) === taken;
      if (ours) await ioctl(handle, 'QBUF', { buffer, request: '' }).catch(unlessBroken);
    }
  }

  /** An unplug or a failed queue is for the next DQBUF to report. After the last frame it is no failure. */
  function unlessBroken(error: unknown): void {
    if (handle.node.registered && queue.failure === undefined) throw error;
  }
}
