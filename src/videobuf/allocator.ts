import { ErrnoError } from '../base/errors.js';
import { roundUp } from '../base/numbers.js';
import { costs } from '../core/costs.js';
import type { Machine } from '../core/machine.js';
import { PlaneMemory } from './memory.js';

export const allocatorKinds = ['vmalloc', 'scatter-gather', 'contiguous'] as const;
export type AllocatorKind = (typeof allocatorKinds)[number];

export const PAGE_SIZE = 4096;
const DEFAULT_POOL = 64 << 20;

export function pageAlign(length: number): number {
  return roundUp(length, PAGE_SIZE);
}

/** Where a queue's memory comes from (struct vb2_mem_ops). Queues that share one share its pool. */
export class Allocator {
  private poolUsed = 0;

  /** Only `contiguous` draws on a pool, of `poolSize` bytes. */
  constructor(
    private readonly machine: Machine,
    readonly kind: AllocatorKind = 'vmalloc',
    private readonly poolSize = DEFAULT_POOL,
  ) {}

  /** Memory that the hardware reaches by DMA takes cache hints. */
  get usesDma(): boolean {
    return this.kind !== 'vmalloc';
  }

  /** Memory of the driver's own. */
  allocate(length: number): PlaneMemory {
    const pooled = this.kind === 'contiguous' ? pageAlign(length) : 0;
    if (this.poolUsed + pooled > this.poolSize) {
      throw new ErrnoError(
        'ENOMEM',
        `the contiguous pool has ${this.poolSize - this.poolUsed} of ${this.poolSize} bytes left`,
      );
    }
    return this.charge(length, pooled);
  }

  /** The server's stand-in for USERPTR or DMABUF memory, which comes from no pool. */
  shadow(length: number): PlaneMemory {
    return this.charge(length, 0);
  }

  checkUserMemory({ tag, scattered }: { tag: bigint; scattered: boolean }): void {
    if (tag === 0n) throw new ErrnoError('EFAULT', 'the user pointer is null');
    if (scattered && this.kind === 'contiguous') throw new ErrnoError('EFAULT', 'the device needs contiguous memory');
  }

  private charge(length: number, pooled: number): PlaneMemory {
    const { machine } = this;
    machine.memory.take(length);
    machine.account.memory.overdraw(costs.buffer);
    this.poolUsed += pooled;
    return new PlaneMemory(BigInt(machine.nextId('memory')), length, () => {
      machine.memory.give(length);
      machine.account.memory.give(costs.buffer);
      this.poolUsed -= pooled;
    });
  }
}
