import { ErrnoError, hasErrno } from '../base/errors.js';
import { Memory } from '../gen/v4l2d/v1/buffer.js';
import { QueueBuffer } from './buffer.js';
import type { PlaneMemory } from './memory.js';
import type { BufferQueue } from './queue.js';

/** The buffers of a queue by index, with their allocation and freeing. */
export class BufferSet {
  private readonly byIndex = new Map<number, QueueBuffer>();

  constructor(private readonly queue: BufferQueue) {}

  get size(): number {
    return this.byIndex.size;
  }

  /** In order of index. */
  all(): QueueBuffer[] {
    return [...this.byIndex.values()].sort((a, b) => a.index - b.index);
  }

  find(index: number): QueueBuffer | undefined {
    return this.byIndex.get(index);
  }

  get(index: number): QueueBuffer {
    const buffer = this.byIndex.get(index);
    if (!buffer) throw new ErrnoError('EINVAL', `there is no buffer ${index}; the queue has ${this.size}`);
    return buffer;
  }

  /** Allocates up to `count` buffers with adjacent indexes. Fewer than `least` is an error, and leaves none. */
  allocate(count: number, sizes: readonly number[], least: number): QueueBuffer[] {
    const { first, length } = this.findRoom(count);
    const made: QueueBuffer[] = [];
    try {
      while (made.length < length) made.push(this.make(first + made.length, sizes));
    } catch (error) {
      // A device that runs short gives what it has. A server's limit must not pass for that.
      if (made.length >= least && hasErrno(error, 'ENOMEM') && error.reason !== 'LIMIT') return made;
      this.free(made);
      throw error;
    }
    return made;
  }

  free(buffers: readonly QueueBuffer[]): void {
    for (const buffer of buffers) {
      void this.queue.device.guard('release', () => this.queue.driver.release?.(buffer));
      this.byIndex.delete(buffer.index);
      for (const plane of buffer.planes) plane.memory.release();
    }
  }

  /** The first run of `count` free indexes, or else the longest. */
  private findRoom(count: number): { first: number; length: number } {
    let best = { first: 0, length: 0 };
    for (let first = 0, index = 0; index < this.queue.maxBuffers && best.length < count; index++) {
      if (this.byIndex.has(index)) first = index + 1;
      else if (index - first + 1 > best.length) best = { first, length: index - first + 1 };
    }
    return best;
  }

  private make(index: number, sizes: readonly number[]): QueueBuffer {
    const { allocator, memory } = this.queue;
    const memories: PlaneMemory[] = [];
    try {
      for (const size of sizes)
        memories.push(memory === Memory.MMAP ? allocator.allocate(size) : allocator.shadow(size));
    } catch (error) {
      for (const plane of memories) plane.release();
      throw error;
    }
    const buffer = new QueueBuffer(this.queue, index, memories);
    this.byIndex.set(index, buffer);
    return buffer;
  }
}
