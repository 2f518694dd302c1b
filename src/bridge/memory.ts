// The program's side of a buffer's plane. The bridge copies between it and the server's.
import { closeSync, fstatSync, openSync, readSync, writevSync } from 'node:fs';
import { join, lengthOf, slice, type Segments } from '../base/bytes.js';
import { ErrnoError } from '../base/errors.js';
import { largeBuffer } from '../base/large-buffers.js';
import type { Caller, MemoryLocation } from './caller.js';
import { Counted } from './counted.js';

/** The most bytes of a plane in one message to or from the program. */
export const CHUNK = 1 << 20;

const PAGE = 4096;

export abstract class ProgramMemory extends Counted {
  abstract readonly size: number;
  abstract read(offset: number, length: number, caller: Caller): Buffer | Promise<Buffer>;
  abstract write(data: Segments, caller: Caller): void;
}

/** USERPTR memory, in the address space of whoever calls. */
export class UserMemory extends ProgramMemory {
  constructor(
    private readonly address: bigint,
    readonly size: number,
  ) {
    super();
  }

  read(offset: number, length: number, caller: Caller): Promise<Buffer> {
    return caller.copyFromUser(this.address + BigInt(offset), length);
  }

  write(data: Segments, caller: Caller): void {
    for (let offset = 0, end = lengthOf(data); offset < end; offset += CHUNK) {
      caller.copyToUser(this.address + BigInt(offset), join(slice(data, offset, offset + CHUNK)));
    }
  }

  protected free(): void {}
}

/** A memfd. It has no name, so nothing is left behind whichever way the program or the bridge ends. */
export class SharedMemory extends ProgramMemory {
  private constructor(
    private readonly fd: number,
    readonly size: number,
  ) {
    super();
  }

  /** Node cannot make a memfd, so the program does. */
  static async create(length: number, caller: Caller): Promise<SharedMemory> {
    const memory = SharedMemory.open({ ...(await caller.newMemory(Math.ceil(length / PAGE) * PAGE)), size: length });
    if (!memory) throw new ErrnoError('ENOMEM', 'cannot reach the memory of the program through /proc');
    return memory;
  }

  /** Undefined if the program has closed it meanwhile, or is out of this user's reach. */
  static open({ process, fd, inode, size }: MemoryLocation): SharedMemory | undefined {
    let own;
    try {
      own = openSync(`/proc/${process}/fd/${fd}`, 'r+');
    } catch {
      return undefined;
    }
    if (fstatSync(own).ino === inode) return new SharedMemory(own, size);
    closeSync(own);
    return undefined;
  }

  /** Where a program of the same user can open it. */
  get path(): string {
    return `/proc/${process.pid}/fd/${this.fd}`;
  }

  read(offset: number, length: number): Buffer {
    const data = largeBuffer(length, false);
    return data.fill(0, readSync(this.fd, data, 0, length, offset));
  }

  write(data: Segments): void {
    if (data.length > 0) writevSync(this.fd, data, 0);
  }

  protected free(): void {
    closeSync(this.fd);
  }
}

/** An MMAP plane, which every handle that knows of it shares. It has memory once it is mapped or exported. */
export class DriverPlane extends Counted {
  memory?: SharedMemory;
  /** Fetches a frame that was dequeued while there was no memory for it. */
  catchUp?: (memory: SharedMemory, caller: Caller) => Promise<void>;

  constructor(private readonly onFree: () => void) {
    super();
  }

  async materialize(length: number, caller: Caller): Promise<SharedMemory> {
    if (this.memory) return this.memory;
    const made = await SharedMemory.create(length, caller);
    await this.catchUp?.(made, caller);
    // Another thread may have been quicker.
    if (this.memory) made.release();
    return (this.memory ??= made);
  }

  protected free(): void {
    this.memory?.release();
    this.onFree();
  }
}

/** The MMAP planes of a rig, by the server's `memory_id`. */
export class DriverPlanes {
  private readonly planes = new Map<bigint, DriverPlane>();

  retain(memoryId: bigint): DriverPlane {
    const plane = this.planes.get(memoryId)?.retain() ?? new DriverPlane(() => this.planes.delete(memoryId));
    this.planes.set(memoryId, plane);
    return plane;
  }
}
