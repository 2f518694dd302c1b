/** What a stateful codec's driver and the framework ask of each other. */
import type { Segments } from '../base/bytes.js';
import type { FramePlan } from '../core/interference.js';
import type { Format } from '../gen/v4l2d/v1/format.js';
import type { QueueBuffer } from './buffer.js';

export type Side = 'output' | 'capture';

/** What a capture buffer has from the output buffer that it came of (v4l2_m2m_buf_copy_metadata). */
export type Origin = Pick<QueueBuffer, 'timestamp' | 'timecode' | 'flags'>;

/** An output buffer that the driver has taken. */
export interface CodecJob {
  readonly buffer: QueueBuffer;
  /** Its data, after any fault. They stay valid when the buffer has gone back. None if a fault has lost them. */
  readonly planes: readonly Segments[];
  /** 1, or less under a fault. */
  readonly light: number;
  readonly origin: Origin;
  /** Hands the buffer back. After a STREAMOFF it does nothing. */
  complete(error?: boolean): void;
}

/** What goes into one capture buffer. */
export interface CodecFrame {
  readonly origin: Origin;
  /** KEYFRAME, PFRAME or BFRAME. */
  readonly flags: number;
  readonly error?: boolean;
  /** Asked for when the frame's turn comes. If it throws or rejects, the buffer is flagged as an error. */
  planes(plan: Pick<FramePlan, 'light'>): readonly Segments[] | Promise<readonly Segments[]>;
}

/** The framework's side of one handle. */
export interface CodecHost {
  /** `take` has a buffer to give, unless a fault strikes. */
  readonly hasJob: boolean;
  /** The next output buffer. A drain and a fault keep buffers back. */
  take(): CodecJob | undefined;
  /** A drain has no more buffers: the driver is to give all the frames that it holds. */
  readonly isEnding: boolean;
  /** Frames go to capture buffers in this order, each after the node's frame time. */
  deliver(frame: CodecFrame): void;
  /** How many delivered frames wait for a buffer or for their turn. */
  readonly backlog: number;
  /** How many capture buffers could take a frame now. */
  readonly room: number;
  /**
   * Sends SOURCE_CHANGE once the program has all earlier frames, and until then returns false. `apply` changes the
   * capture format just before. A capture queue that streams then gets a LAST buffer and stops, unless `isExpected`.
   */
  changeSource(apply: () => void, isExpected: boolean): boolean;
  /** Has `run` called again in a later turn. */
  wake(): void;
  /** Both queues are EIO until they have been stopped. */
  fail(error: unknown): void;
}

/** The driver's side of one handle. */
export interface Codec {
  format(side: Side): Format;
  /** The fewest buffers that REQBUFS gives. Default: 1. */
  minBuffers?(side: Side): number;
  /** Before a queue with no buffers gets some. */
  setup?(side: Side): void;
  /** Checks an output buffer that is about to be queued. */
  prepare?(buffer: QueueBuffer): void;
  start?(side: Side): void;
  /** It forgets every job that it has taken, if that is the output queue. */
  stop?(side: Side): void;
  /** Does what it can now. It is called whenever that may have changed. If it throws, the handle fails. */
  run(): void;
  /** Frames may still come of the jobs that it has taken. A drain ends when none can. */
  readonly isBusy: boolean;
}
