import type { Segments } from '../base/bytes.js';
import { ErrnoError } from '../base/errors.js';
import type { Call } from '../core/call.js';
import { Memory } from '../gen/v4l2d/v1/buffer.js';
import type { QueueBuffer } from './buffer.js';
import type { BufferQueue } from './queue.js';

/** read() and write() on top of a queue (struct vb2_fileio_data). Callers hold the queue's lock. */
export class FileIo {
  /** The buffer that is part read or part written. */
  private current: QueueBuffer | undefined;
  private position = 0;
  /** Output buffers that have never been queued. */
  private readonly fresh: QueueBuffer[] = [];
  private unclaimed = 0;

  private constructor(private readonly queue: BufferQueue) {}

  /** The queue's file I/O, started for the caller if there is none. */
  static async of(queue: BufferQueue, call: Call): Promise<FileIo> {
    queue.checkNotWaiting();
    if (queue.fileIo) return queue.fileIo;
    if (queue.streaming || queue.buffers.size > 0) throw queue.busyError();
    const io = new FileIo(queue);
    try {
      queue.request(Memory.MMAP, 1, false, call.handle);
      const buffers = queue.buffers.all();
      if (buffers[0]?.planes.length !== 1)
        throw new ErrnoError('EBUSY', 'read() and write() need a format with one plane');
      if (queue.isOutput) io.fresh.push(...buffers);
      else for (const buffer of buffers) queue.enqueue(buffer);
      queue.fileIo = io;
      queue.owner = call.handle;
      await queue.streamOn(call);
    } catch (error) {
      queue.release();
      throw error;
    }
    return io;
  }

  async read(count: number, call: Call): Promise<Segments> {
    const { queue } = this;
    const buffer = this.current ?? (await this.next(call));
    const { memory, bytesUsed } = buffer.plane(0);
    const end = Math.min(this.position + count, bytesUsed);
    const data = memory.bytes(this.position, end);
    this.position = end;
    this.unclaimed = 0;
    if (end < bytesUsed) return data;
    this.current = undefined;
    if (queue.options.read === 'once') queue.release();
    else queue.enqueue(buffer);
    return data;
  }

  async write(data: Uint8Array, call: Call): Promise<number> {
    const { queue } = this;
    const buffer = (this.current ??= this.fresh.shift()) ?? (await this.next(call));
    const plane = buffer.plane(0);
    const taken = data.subarray(0, plane.length - this.position);
    plane.memory.write(this.position, taken);
    this.position += taken.length;
    if (this.position < plane.length && !queue.options.writeImmediately?.()) return taken.length;
    plane.bytesUsed = this.position;
    buffer.field = queue.driver.format().pix?.field ?? buffer.field;
    if (queue.copiesTimestamps) buffer.timestamp = queue.device.clock.now();
    this.current = undefined;
    this.position = 0;
    queue.enqueue(buffer);
    return taken.length;
  }

  /** Read-ahead that nobody reads stops, and frees the queue for others. A frame that is part read is kept. */
  frameLost(): void {
    const { queue } = this;
    if (++this.unclaimed >= (queue.options.idleAfter ?? Infinity) && !this.current) queue.release();
  }

  private async next(call: Call): Promise<QueueBuffer> {
    const buffer = await this.queue.nextDone(call);
    this.queue.dequeue(buffer);
    this.position = this.queue.isOutput ? 0 : buffer.plane(0).dataOffset;
    return (this.current = buffer);
  }
}
