import type { Segments } from '../base/bytes.js';
import type { Mutex } from '../base/mutex.js';
import type { Call } from '../core/call.js';
import type { FramePlan } from '../core/interference.js';
import type { Memory } from '../gen/v4l2d/v1/buffer.js';
import type { Format } from '../gen/v4l2d/v1/format.js';
import type { Allocator } from './allocator.js';
import type { QueueBuffer } from './buffer.js';

/** What an idle camera would capture, in its current format. Drawing it changes nothing that a client can see. */
export interface Preview {
  frame(shot: Pick<FramePlan, 'picture' | 'timestamp' | 'light'>): readonly Segments[] | Promise<readonly Segments[]>;
  close(): void;
}

/** What a driver gives its queue (struct vb2_ops). A hook refuses by throwing an ErrnoError. */
export interface QueueDriver {
  /** The current format. It decides the queue's type and the size of its buffers. */
  format(): Format;
  /** What a queued buffer must be large enough for, where `format` can change under the buffers. */
  allocatedFormat?(): Format | undefined;
  /** The fewest buffers that REQBUFS gives now, where that is above the queue's `minBuffers`. */
  leastBuffers?(): number;
  /** Before `count` buffers are allocated with these plane sizes. It may return another count. */
  setup?(count: number, sizes: readonly number[]): number | void;
  /** Checks the field of an output buffer: before `prepare`, and when it goes into a request (buf_out_validate). */
  validate?(buffer: QueueBuffer): void;
  /** Checks a buffer that is about to be queued. */
  prepare?(buffer: QueueBuffer): void;
  /** A buffer has become the driver's: `queue.take()` gives it, and `queue.finish()` hands it back. */
  queued?(buffer: QueueBuffer): void;
  /** A buffer that was prepared goes back to the program, by DQBUF or STREAMOFF (buf_finish). */
  finish?(buffer: QueueBuffer): void;
  /** A buffer is about to be freed. */
  release?(buffer: QueueBuffer): void;
  /** At STREAMON, before `start`: where a pipeline is validated and claimed. */
  prepareStreaming?(call: Call): void | Promise<void>;
  unprepareStreaming?(): void;
  /** Once the queue streams and has its `minQueued` buffers. */
  start?(): void;
  /** The driver must forget every buffer that it took. The queue returns them. */
  stop?(): void;
  /** The `sequence` of the next frame. A queue that the framework paces has it, and takes faults on frames. */
  nextSequence?(): number;
  /** An output that gives a buffer back only once it has another to show. */
  readonly keepsLast?: boolean;
  /** For the web page. Without it, the page draws the device's source with the node's colour controls and flips. */
  preview?(): Preview;
}

export interface QueueOptions {
  /** Default: the node's lock. */
  lock?: Mutex | undefined;
  /** Default: vmalloc. */
  allocator?: Allocator;
  /** Default: MMAP, USERPTR and DMABUF. */
  memories?: readonly Memory[];
  /** The fewest that REQBUFS gives. Default: 2. */
  minBuffers?: number;
  /** Default: 32. */
  maxBuffers?: number;
  /** The hardware starts only with this many queued. Default: 0. */
  minQueued?: number;
  /** V4L2_BUF_FLAG_TIMESTAMP_* and TSTAMP_SRC_*. Default: monotonic, end of frame. */
  timestamps?: number;
  /** Takes buffers in requests. The device needs a media device that has them. With `required`, it takes no others. */
  requests?: boolean | 'required';
  /** Gives REMOVE_BUFS. */
  removable?: boolean;
  /** False makes REQBUFS EBUSY while buffers are mapped, as before Linux 5.0. */
  orphans?: boolean;
  /** Default: where the allocator uses DMA. */
  cacheHints?: boolean;
  /** `once` captures one frame for each read(). `ahead`, the default, captures on. The node needs READWRITE. */
  read?: 'once' | 'ahead';
  /** Read-ahead goes idle after losing this many frames in a row. Default: never. */
  idleAfter?: number;
  /** Whether to queue a buffer at each write(), full or not. */
  writeImmediately?: () => boolean;
  /** Added to m.offset, to tell two queues of one node apart. */
  offsetBase?: number;
}
