import { ErrnoError } from '../base/errors.js';
import { Mutex } from '../base/mutex.js';
import type { Call } from '../core/call.js';
import type { Device } from '../core/device.js';
import type { Handle } from '../core/handle.js';
import { BufferType } from '../gen/v4l2d/v1/common.js';
import type { ReadBufferRequest } from '../gen/v4l2d/v1/file.js';
import { isOutput } from '../protocol/buffer-type.js';
import { BufferFlag, Poll } from '../uapi/videodev.js';
import type { QueueDriver, QueueOptions } from './queue-options.js';
import { QueuePart, type QueueFactory } from './queue-part.js';
import { BufferQueue } from './queue.js';

/** DST_QUEUE_OFF_BASE. */
const CAPTURE_OFFSET = 1 << 30;

/** @internal The two queues of a handle. `requests` is for the output queue alone. */
export function queuePair(
  device: Device,
  drivers: { output: QueueDriver; capture: QueueDriver },
  options?: QueueOptions,
): { output: BufferQueue; capture: BufferQueue } {
  const shared = { minBuffers: 1, ...options, lock: new Mutex('queue'), timestamps: BufferFlag.TIMESTAMP_COPY };
  return {
    output: new BufferQueue(device, drivers.output, { ...shared, offsetBase: 0 }),
    capture: new BufferQueue(device, drivers.capture, { ...shared, offsetBase: CAPTURE_OFFSET, requests: false }),
  };
}

/** A node on which each handle has an output and a capture queue: the file operations of v4l2-mem2mem. */
export class QueuePairs extends QueuePart {
  constructor(factory: QueueFactory) {
    super(factory);
    const { QBUF } = this.operations;
    this.operations.QBUF = (argument, call) => {
      const { buffer: { type = BufferType.UNSPECIFIED, flags = 0 } = {}, request } = argument;
      if (!isOutput(type) && (request !== '' || flags & BufferFlag.REQUEST_FD))
        throw new ErrnoError('EPERM', 'only output buffers go in requests');
      return QBUF?.(argument, call) ?? {};
    };
  }

  /** On Linux the queues are their handles' until those close, so a DQBUF that waits goes on waiting. */
  override disconnect(): void {
    for (const queue of this.queues) queue.wake();
  }

  override unregister(): void {}

  /**
   * @internal No other handle can reach the buffer, so the frame can go. Kept until its buffer comes round again, it
   * would outlive V8's quick collections, and every 64 MB of frames would cost a full one.
   */
  frameTaken({ type, index, plane }: Pick<ReadBufferRequest, 'type' | 'index' | 'plane'>, handle: Handle): void {
    const buffer = this.queueFor(handle, type).buffers.get(index);
    // A late mapping may have read a buffer that is queued again. Its DQBUF has yet to take the new frame.
    if (buffer.state === 'dequeued') buffer.plane(plane).memory.set([]);
  }

  /** v4l2_m2m_poll: an error only if neither queue has anything to wait for. */
  override poll(events: number, { handle }: Call): Promise<number> {
    const queues = this.queuesOf(handle);
    const readyBits = (queue: BufferQueue): number => (queue.isOutput ? Poll.OUT | Poll.WRNORM : Poll.IN | Poll.RDNORM);
    const idle = (queue: BufferQueue): boolean =>
      !queue.streaming || queue.failure !== undefined || (queue.queuedCount === 0 && !queue.lastBufferDequeued);
    if (!queues.some((queue) => events & readyBits(queue))) return Promise.resolve(0);
    if (queues.every(idle)) return Promise.resolve(Poll.ERR);
    const done = queues.filter((queue) => queue.doneCount > 0 || queue.lastBufferDequeued);
    return Promise.resolve(done.reduce((bits, queue) => bits | readyBits(queue), 0));
  }
}
