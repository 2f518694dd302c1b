import { Memory, type VideoBuffer } from '../gen/v4l2d/v1/buffer.js';
import type { Caller } from './caller.js';
import { CHUNK, DriverPlane, type DriverPlanes, type ProgramMemory } from './memory.js';
import type { RemoteHandle } from './remote.js';

export interface PlanePlace {
  type: number;
  index: number;
  plane: number;
}

interface BufferEntry {
  type: number;
  index: number;
  /** Each is held by the entry. */
  planes: (DriverPlane | ProgramMemory | undefined)[];
  /** The buffer as PREPARE_BUF took it. The next QBUF ignores its own planes. */
  prepared?: VideoBuffer;
  /** A QBUF whose reply is on its way. That of a DQBUF may overtake it. */
  queuing?: Promise<unknown>;
}

/** Which memory of the program stands for each buffer that one open file has used, and the copying of frames. */
export class Buffers {
  private readonly entries = new Map<string, BufferEntry>();

  constructor(
    private readonly handle: RemoteHandle,
    private readonly driverPlanes: DriverPlanes,
  ) {}

  /** Keeps an MMAP plane's memory, mapped or not, for as long as its buffer lives. */
  remember({ type, index, plane }: PlanePlace, memoryId: bigint): void {
    this.put(this.entryOf({ type, index }), plane, this.driverPlanes.retain(memoryId));
  }

  rememberPlanes({ type, index, memory, planes }: VideoBuffer): void {
    if (memory !== Memory.MMAP) return;
    planes.forEach(({ memoryId }, plane) => this.remember({ type, index, plane }, memoryId));
  }

  /** Forgets `count` buffers of a queue from `first` on, or those of every queue. */
  forget(type?: number, first = 0, count = Infinity): void {
    for (const [key, entry] of this.entries) {
      if ((type ?? entry.type) !== entry.type || entry.index < first || entry.index >= first + count) continue;
      entry.planes.forEach((plane) => plane?.release());
      this.entries.delete(key);
    }
  }

  streamStopped(type: number): void {
    for (const entry of this.entries.values()) {
      if (entry.type === type) entry.prepared = undefined;
    }
  }

  prepared(buffer: VideoBuffer, given: readonly (ProgramMemory | undefined)[]): void {
    this.adopt(buffer, given).prepared = buffer;
  }

  /** Runs a QBUF. The buffer stands for `given` from then on, unless it was prepared. */
  async queue(
    place: { type: number; index: number },
    given: readonly (ProgramMemory | undefined)[],
    send: () => Promise<VideoBuffer>,
  ): Promise<VideoBuffer> {
    const entry = this.entryOf(place);
    const queued = send().then((buffer) => {
      if (!entry.prepared) this.adopt(buffer, given);
      entry.prepared = undefined;
      return buffer;
    });
    entry.queuing = Promise.allSettled([entry.queuing, queued]).then(() => undefined);
    try {
      return await queued;
    } finally {
      if (entry.planes.length === 0 && !entry.prepared) this.forget(place.type, place.index, 1);
    }
  }

  /** Sends the contents of an output buffer that is about to be queued. What is wrong with it, QBUF will say. */
  async upload(buffer: VideoBuffer, given: readonly (ProgramMemory | undefined)[], caller: Caller): Promise<void> {
    const { type, index } = buffer;
    const entry = this.entries.get(keyOf(buffer));
    for (const [plane, { bytesUsed, length }] of (entry?.prepared ?? buffer).planes.entries()) {
      const isDrivers = buffer.memory === Memory.MMAP;
      const memory = isDrivers || entry?.prepared ? memoryOf(entry?.planes[plane]) : given[plane];
      if (!memory) continue;
      const end = Math.min(bytesUsed || (isDrivers ? memory.size : length), memory.size);
      memory.retain();
      try {
        for (let offset = 0; offset < end; offset += CHUNK) {
          const data = await memory.read(offset, Math.min(CHUNK, end - offset), caller);
          await this.handle.call('writeBuffer', { type, index, plane, offset, data });
        }
      } catch {
        return;
      } finally {
        memory.release();
      }
    }
  }

  /** Copies a dequeued frame into the program's memory. */
  async download(buffer: VideoBuffer, caller: Caller): Promise<void> {
    const { type, index } = buffer;
    await this.entries.get(keyOf(buffer))?.queuing;
    const held = this.entryOf(buffer).planes;
    await Promise.all(
      buffer.planes.map(async ({ bytesUsed }, plane) => {
        const copy = (to: ProgramMemory, caller: Caller) => this.fetch({ type, index, plane }, bytesUsed, to, caller);
        const target = held[plane];
        const memory = memoryOf(target);
        if (memory) await copy(memory, caller);
        // By the time of the mapping, the buffer or this file may be gone, and the frame with it.
        else if (target instanceof DriverPlane) target.catchUp = (...args) => copy(...args).catch(() => undefined);
      }),
    );
  }

  private async fetch(place: PlanePlace, bytesUsed: number, memory: ProgramMemory, caller: Caller): Promise<void> {
    memory.retain();
    try {
      memory.write(await this.handle.takePlane(place, Math.min(bytesUsed, memory.size)), caller);
    } finally {
      memory.release();
    }
  }

  private adopt(buffer: VideoBuffer, given: readonly (ProgramMemory | undefined)[]): BufferEntry {
    const entry = this.entryOf(buffer);
    if (buffer.memory === Memory.MMAP) this.rememberPlanes(buffer);
    else buffer.planes.forEach((_, plane) => this.put(entry, plane, given[plane]?.retain()));
    return entry;
  }

  private put(entry: BufferEntry, plane: number, held: BufferEntry['planes'][number]): void {
    entry.planes[plane]?.release();
    entry.planes[plane] = held;
  }

  private entryOf(place: { type: number; index: number }): BufferEntry {
    const entry = this.entries.get(keyOf(place)) ?? { type: place.type, index: place.index, planes: [] };
    this.entries.set(keyOf(place), entry);
    return entry;
  }
}

function keyOf({ type, index }: { type: number; index: number }): string {
  return `${type}:${index}`;
}

function memoryOf(plane: BufferEntry['planes'][number]): ProgramMemory | undefined {
  return plane instanceof DriverPlane ? plane.memory : plane;
}
