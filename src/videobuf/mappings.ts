import type { Allowance } from '../base/allowance.js';
import { ErrnoError } from '../base/errors.js';
import { costs } from '../core/costs.js';
import { Memory } from '../gen/v4l2d/v1/buffer.js';
import type { MapRequest, MapResponse } from '../gen/v4l2d/v1/file.js';
import { PAGE_SIZE, pageAlign } from './allocator.js';
import type { PlaneMemory } from './memory.js';
import { MAX_PLANES } from './plane-sizes.js';
import type { BufferQueue } from './queue.js';

const PROT_READ = 1;
const PROT_WRITE = 2;
/** Linux's default vm.max_map_count. */
const MAX_MAPPINGS = 65530;

/** What one handle has mapped. */
export class Mappings {
  private readonly memories = new Map<number, PlaneMemory>();
  private last = 0;

  constructor(private readonly allowance: Allowance) {}

  add(queue: BufferQueue, request: Omit<MapRequest, 'handle'>): MapResponse {
    if (request.private) throw new ErrnoError('EINVAL', 'the mapping must be MAP_SHARED');
    if (!(request.protection & (queue.isOutput ? PROT_WRITE : PROT_READ))) {
      throw new ErrnoError('EINVAL', `the mapping needs ${queue.isOutput ? 'PROT_WRITE' : 'PROT_READ'}`);
    }
    if (queue.memory !== Memory.MMAP) throw new ErrnoError('EINVAL', 'the queue has no MMAP buffers');
    if (queue.fileIo) throw queue.busyError();
    const page = (request.offset - (queue.options.offsetBase ?? 0)) / PAGE_SIZE;
    if (!Number.isInteger(page)) throw new ErrnoError('EINVAL', `${request.offset} is not the offset of a plane`);
    const { memory } = queue.buffers.get(Math.floor(page / MAX_PLANES)).plane(page % MAX_PLANES);
    if (request.length === 0 || request.length > pageAlign(memory.length)) {
      throw new ErrnoError('EINVAL', `cannot map ${request.length} bytes of a plane of ${memory.length}`);
    }
    if (this.memories.size >= MAX_MAPPINGS)
      throw new ErrnoError('ENOMEM', `a handle can have ${MAX_MAPPINGS} mappings`);
    this.allowance.take(costs.mapping);
    memory.retain();
    this.memories.set(++this.last, memory);
    return { mapping: this.last, memoryId: memory.id, length: memory.length };
  }

  remove(mapping: number): void {
    const memory = this.memories.get(mapping);
    if (!memory) throw new ErrnoError('EINVAL', `there is no mapping ${mapping}`);
    this.memories.delete(mapping);
    memory.release();
    this.allowance.give(costs.mapping);
  }

  clear(): void {
    for (const mapping of this.memories.keys()) this.remove(mapping);
  }
}
