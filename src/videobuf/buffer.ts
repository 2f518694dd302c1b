import type { Segments } from '../base/bytes.js';
import { ErrnoError } from '../base/errors.js';
import type { MediaRequest } from '../core/request.js';
import { Memory, Plane, type VideoBuffer } from '../gen/v4l2d/v1/buffer.js';
import { Field } from '../gen/v4l2d/v1/format.js';
import { isMultiplanar } from '../protocol/buffer-type.js';
import { BufferFlag } from '../uapi/videodev.js';
import { PAGE_SIZE } from './allocator.js';
import type { PlaneMemory } from './memory.js';
import { MAX_PLANES } from './plane-sizes.js';
import type { BufferQueue } from './queue.js';

/** enum vb2_buffer_state. `queued` waits for streaming to start; `active` is the driver's. */
export type BufferState = 'dequeued' | 'in-request' | 'queued' | 'active' | 'done' | 'error';

export interface BufferPlane {
  readonly memory: PlaneMemory;
  /** What the client sees: for USERPTR and DMABUF, what it gave. */
  length: number;
  bytesUsed: number;
  dataOffset: number;
  tag: bigint;
}

const stateFlags: Record<BufferState, number> = {
  dequeued: 0,
  'in-request': BufferFlag.IN_REQUEST,
  queued: BufferFlag.QUEUED,
  active: BufferFlag.QUEUED,
  done: BufferFlag.DONE,
  error: BufferFlag.DONE | BufferFlag.ERROR,
};

/** Flags that follow from the buffer's state, whatever a client sends. */
const DERIVED =
  BufferFlag.MAPPED |
  BufferFlag.QUEUED |
  BufferFlag.DONE |
  BufferFlag.ERROR |
  BufferFlag.PREPARED |
  BufferFlag.IN_REQUEST |
  BufferFlag.REQUEST_FD |
  BufferFlag.TIMESTAMP_MASK;
/** Flags that the producer of the data sets. */
export const CONTENT_FLAGS = BufferFlag.KEYFRAME | BufferFlag.PFRAME | BufferFlag.BFRAME | BufferFlag.TIMECODE;
const CACHE_HINTS = BufferFlag.NO_CACHE_CLEAN | BufferFlag.NO_CACHE_INVALIDATE;
const NO_TIMECODE: Buffer = Buffer.alloc(0);
const NO_MEMORY = { length: 0, tag: 0n, bytesUsed: 0, dataOffset: 0 };
const NO_PLANE = Plane.fromPartial({});

/** A driver in JavaScript can return anything. */
function arePlanes(planes: unknown): boolean {
  const isPlane = (plane: unknown): boolean =>
    Array.isArray(plane) && plane.every((part) => part instanceof Uint8Array);
  return Array.isArray(planes) && planes.every(isPlane);
}

/** One buffer of a queue (struct vb2_v4l2_buffer). The queue's lock guards it until it is `active`. */
export class QueueBuffer {
  state: BufferState = 'dequeued';
  prepared = false;
  flags = 0;
  field = Field.ANY;
  timestamp = 0n;
  sequence = 0;
  timecode = NO_TIMECODE;
  /** The request that it is in, until it is done. */
  request: MediaRequest | undefined;
  /** The client's number for its request, until it is dequeued. */
  requestFd: number | undefined;
  /** @internal The planes that `accept` saw last, even in a call that then failed. A request is prepared with them. */
  offered: Plane[] = [];
  readonly planes: readonly BufferPlane[];

  constructor(
    readonly queue: BufferQueue,
    readonly index: number,
    memories: readonly PlaneMemory[],
  ) {
    this.planes = memories.map((memory) => ({ memory, length: memory.length, bytesUsed: 0, dataOffset: 0, tag: 0n }));
  }

  get mapped(): boolean {
    return this.planes.some((plane) => plane.memory.shared);
  }

  /** Its request, if any, no longer waits for it. */
  leaveRequest(): void {
    this.request?.unbind(this);
    this.request = undefined;
  }

  /** Makes it the client's again. */
  handBack(): void {
    this.leaveRequest();
    if (this.state !== 'dequeued') this.requestFd = undefined;
    this.state = 'dequeued';
  }

  /** Puts captured data in the planes, without a copy. What does not fit is cut off. */
  fill(planes: readonly Segments[]): void {
    if (!arePlanes(planes))
      throw new TypeError('a frame is a list of planes, each a list of Uint8Arrays, as in [[bytes]]');
    for (const [index, plane] of this.planes.entries()) plane.bytesUsed = plane.memory.set(planes[index] ?? []);
  }

  /** The used bytes of each plane, from its `dataOffset` on. */
  payload(): Segments[] {
    return this.planes.map((plane) => plane.memory.bytes(plane.dataOffset, plane.bytesUsed));
  }

  plane(index: number): BufferPlane {
    const plane = this.planes[index];
    if (!plane) throw new ErrnoError('EINVAL', `buffer ${this.index} has no plane ${index}`);
    return plane;
  }

  /** m.offset of a plane. */
  offsetOf(plane: number): number {
    return (this.queue.options.offsetBase ?? 0) + (this.index * MAX_PLANES + plane) * PAGE_SIZE;
  }

  /** Checks the length of a multi-planar client's array of planes. */
  checkCapacity(capacity: number | undefined): void {
    if (capacity === undefined || !isMultiplanar(this.queue.type)) return;
    if (capacity >= this.planes.length && capacity <= MAX_PLANES) return;
    throw new ErrnoError(
      'EINVAL',
      `the buffer has ${this.planes.length} planes, and the call has room for ${capacity}`,
    );
  }

  /** Checks what a client says of the buffer, and takes its flags and field. `attach` takes the rest. */
  accept(given: VideoBuffer): void {
    const { queue } = this;
    this.offered = [];
    if (queue.isOutput) {
      for (const [index, plane] of this.planes.entries()) this.checkPayload(plane, given.planes[index] ?? NO_PLANE);
      if (given.field === Field.ALTERNATE)
        throw new ErrnoError('EINVAL', 'an output buffer must say which field it holds');
      this.field = given.field;
    }
    let dropped = DERIVED | BufferFlag.M2M_HOLD_CAPTURE_BUF;
    dropped |= queue.isOutput ? BufferFlag.TIMECODE : CONTENT_FLAGS | BufferFlag.LAST;
    if (!queue.isOutput || !queue.copiesTimestamps) dropped |= BufferFlag.TSTAMP_SRC_MASK;
    if (!queue.takesCacheHints(queue.memory)) dropped |= CACHE_HINTS;
    this.flags = (given.flags & ~dropped) >>> 0;
    this.offered = given.planes;
    this.sequence = 0;
    this.requestFd = undefined;
  }

  /** Takes hold of the memory that a client names. */
  attach(given: readonly Plane[]): void {
    const { queue } = this;
    const own = queue.memory === Memory.MMAP;
    if (!queue.copiesTimestamps) this.timestamp = 0n;
    for (const [index, { memory }] of own ? [] : this.planes.entries()) {
      const plane = given[index] ?? NO_PLANE;
      if (plane.length < memory.length) {
        throw new ErrnoError('EINVAL', `plane ${index} has ${plane.length} bytes, and needs ${memory.length}`);
      }
      if (queue.memory !== Memory.USERPTR) continue;
      Object.assign(this.plane(index), NO_MEMORY);
      queue.allocator.checkUserMemory(plane);
    }
    for (const [index, plane] of this.planes.entries()) {
      const { length, tag, bytesUsed, dataOffset, whole } = given[index] ?? NO_PLANE;
      if (!own) Object.assign(plane, { length, tag });
      plane.bytesUsed = queue.isOutput ? bytesUsed || (whole && !own ? 0 : plane.length) : 0;
      plane.dataOffset = queue.isOutput && isMultiplanar(queue.type) ? dataOffset : 0;
    }
  }

  /** Lets go of the client's memory, after a QBUF or PREPARE_BUF that has failed. */
  detach(): void {
    const { memory } = this.queue;
    for (const plane of this.planes) {
      if (memory === Memory.USERPTR) Object.assign(plane, { length: 0, tag: 0n });
      if (memory === Memory.DMABUF && plane.tag !== 0n) Object.assign(plane, NO_MEMORY);
    }
  }

  /** Takes the times of an output buffer. */
  copyTimes(given: VideoBuffer): void {
    if (!this.queue.isOutput) return;
    if (this.queue.copiesTimestamps) this.timestamp = given.timestampNs;
    if (!(given.flags & BufferFlag.TIMECODE)) return;
    this.flags |= BufferFlag.TIMECODE;
    this.timecode = Buffer.from(given.timecode.subarray(0, 16));
  }

  toMessage(): VideoBuffer {
    const { queue, state } = this;
    const own = queue.memory === Memory.MMAP;
    let flags = (this.flags & ~DERIVED) | stateFlags[state];
    if (queue.copiesTimestamps) flags |= BufferFlag.TIMESTAMP_COPY;
    else flags = (flags & ~BufferFlag.TSTAMP_SRC_MASK) | (queue.options.timestamps ?? BufferFlag.TIMESTAMP_MONOTONIC);
    if (this.prepared && (state === 'dequeued' || state === 'in-request')) flags |= BufferFlag.PREPARED;
    if (this.mapped) flags |= BufferFlag.MAPPED;
    if (this.requestFd !== undefined) flags |= BufferFlag.REQUEST_FD;
    return {
      index: this.index,
      type: queue.type,
      memory: queue.memory,
      flags: flags >>> 0,
      field: this.field,
      timestampNs: this.timestamp,
      sequence: this.sequence,
      timecode: this.timecode,
      requestFd: this.requestFd ?? 0,
      planes: this.planes.map(({ bytesUsed, length, dataOffset, tag, memory }, index) => ({
        bytesUsed,
        length,
        dataOffset,
        tag,
        offset: own ? this.offsetOf(index) : 0,
        memoryId: own ? memory.id : 0n,
        scattered: false,
      })),
    };
  }

  private checkPayload(plane: BufferPlane, { length, bytesUsed, dataOffset, whole }: Plane): void {
    const { memory, type } = this.queue;
    const isGiven = memory === Memory.USERPTR || (memory === Memory.DMABUF && isMultiplanar(type));
    const room = isGiven ? (whole ? 0 : length) : plane.length;
    if (bytesUsed > room) throw new ErrnoError('EINVAL', `bytesused is ${bytesUsed}, and the plane has ${room} bytes`);
    if (isMultiplanar(this.queue.type) && dataOffset > 0 && dataOffset >= (bytesUsed || room)) {
      throw new ErrnoError('EINVAL', 'data_offset is past the data');
    }
  }
}
