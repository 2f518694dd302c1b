import type { Segments } from '../base/bytes.js';
import type { NodePart } from '../core/part.js';
import type { PlaneMemory } from './memory.js';

/** The file that EXPBUF makes. It keeps the memory after the queue has let go of it. */
export class ExportedBuffer implements NodePart {
  constructor(private readonly memory: PlaneMemory) {}

  open(): void {
    this.memory.retain();
  }

  release(): void {
    this.memory.release();
  }

  readBuffer(request: { offset: number; length: number }): Segments {
    return this.memory.read(request);
  }

  writeBuffer({ offset, data }: { offset: number; data: Uint8Array }): void {
    this.memory.write(offset, data);
  }
}
