/**
 * The module does not keep track of what a program has queued. A writer's DQBUF never waits, and a reader's gets the
 * next frame even if the reader holds every buffer.
 */
import type { BufferQueue, QueueBuffer } from '../../../driver-kit/index.js';

/** Capture buffers that were queued behind their program's back. */
const offered = new WeakSet<QueueBuffer>();

/** Before a DQBUF. Returns its result if the queue is not to be asked. */
export function takeIdle(queue: BufferQueue) {
  if (!queue.isOutput) return void offerBuffer(queue);
  const buffer = spareOf(queue);
  if (buffer) buffer.timestamp = queue.device.clock.now();
  return buffer && { buffer: buffer.toMessage() };
}

/** Sees to it that a capture queue has a buffer for the next frame. */
export function offerBuffer(queue: BufferQueue): void {
  const buffer = spareOf(queue);
  if (!buffer) return;
  queue.enqueue(buffer);
  offered.add(buffer);
}

/** Before a QBUF. Returns its result if the buffer has been queued for the program already. */
export function confirmOffered(queue: BufferQueue, index: number) {
  const buffer = queue.buffers.find(index);
  return buffer && offered.delete(buffer) && buffer.state !== 'dequeued' ? { buffer: buffer.toMessage() } : undefined;
}

/** The mapped buffer that was used longest ago, if the program holds them all. v4l2-compliance maps none, and expects a wait. */
function spareOf(queue: BufferQueue): QueueBuffer | undefined {
  if (!queue.streaming || queue.fileIo || queue.failure !== undefined || queue.queuedCount > 0) return undefined;
  return queue.buffers
    .all()
    .filter(({ mapped }) => mapped)
    .toSorted((a, b) => Number(a.timestamp - b.timestamp))[0];
}
