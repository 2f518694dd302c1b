import { lengthOf, type Segments } from '../base/bytes.js';
import { edited, type FramePlan } from '../core/interference.js';
import { Field } from '../gen/v4l2d/v1/format.js';
import { BufferFlag } from '../uapi/videodev.js';
import { CONTENT_FLAGS, type QueueBuffer } from './buffer.js';
import type { CodecFrame } from './codec.js';
import { JobStream } from './job-stream.js';
import { LateBuffers } from './late-buffers.js';
import type { BufferQueue } from './queue.js';

const COPIED_FLAGS = BufferFlag.TIMECODE | BufferFlag.TSTAMP_SRC_MASK;

/** A frame on its way into a capture buffer. */
export interface Delivery {
  readonly plan: FramePlan;
  /** Undefined for an empty LAST buffer. */
  readonly frame: CodecFrame | undefined;
  /** Undefined if a fault drops the frame. */
  readonly target: QueueBuffer | undefined;
}

/** Puts a codec's frames into its capture buffers. */
export class CodecResults {
  readonly stream: JobStream;
  /** Oldest first. The one that is being delivered stays until it is done. */
  frames: CodecFrame[] = [];
  /** Frames that are done, and go into buffers again if the queue stops before the program has taken one. */
  unseen: CodecFrame[] | undefined;
  private readonly late: LateBuffers;
  private running: Delivery | undefined;
  /** What the last delivery had, for a fault that freezes the picture. */
  private last: readonly Segments[] | undefined;
  private timestamp = 0n;

  constructor(
    private readonly queue: BufferQueue,
    rested: () => void,
  ) {
    this.stream = new JobStream(queue, rested);
    this.late = new LateBuffers(queue);
  }

  /** A buffer could be filled now. */
  get isFree(): boolean {
    return !this.running && this.stream.has(1);
  }

  /** The program has dequeued every frame. */
  get isSettled(): boolean {
    return this.frames.length === 0 && !this.late.isHolding && this.queue.doneCount === 0;
  }

  /** Takes a buffer for the oldest frame, or for an empty one if there is none. */
  begin(): Delivery | 'failed' | undefined {
    const [frame] = this.frames;
    const plan = this.stream.plan(frame?.origin.timestamp ?? this.timestamp);
    if (plan.outcome === 'fail') return 'failed';
    if (plan.outcome === 'skip') return undefined;
    return (this.running = { plan, frame, target: frame && plan.outcome === 'drop' ? undefined : this.queue.take() });
  }

  async planesOf({ plan, frame, target }: Delivery): Promise<readonly Segments[]> {
    if (!frame || !target) return [];
    if (plan.picture !== plan.sequence && this.last) return this.last;
    return (this.last = await frame.planes(plan));
  }

  /**
   * Without `planes`, it has failed. With `last`, the buffer is flagged LAST, and `last` is called as it is done.
   * False if a STREAMOFF has taken the buffer away.
   */
  finish(delivery: Delivery, planes: readonly Segments[] | undefined, last?: () => void): boolean {
    if (this.running !== delivery) return false;
    const { queue, stream } = this;
    const { plan, frame, target } = delivery;
    this.running = undefined;
    if (frame && frame === this.frames[0]) this.frames.shift();
    if (frame) this.unseen?.push(frame);
    stream.finished(plan);
    if (!target) return (queue.countDropped(1), true);
    const data = frame ? edited(plan, planes ?? []) : [];
    const fits = target.planes.every(({ memory }, index) => lengthOf(data[index] ?? []) <= memory.length);
    target.fill(data);
    const flags = (frame ? frame.flags | (frame.origin.flags & COPIED_FLAGS) : 0) | (last ? BufferFlag.LAST : 0);
    target.flags = (target.flags & ~(COPIED_FLAGS | CONTENT_FLAGS)) | flags;
    Object.assign(target, { timestamp: (this.timestamp = plan.timestamp), sequence: plan.sequence, field: Field.NONE });
    if (frame) target.timecode = frame.origin.timecode;
    if (frame) queue.countCaptured();
    const error = !planes || !fits || plan.error || frame?.error === true;
    this.late.finish(target, error, queue.device.clock.now(), plan.delay, last);
    return true;
  }

  /** Frames that have no buffer yet wait for the next start. */
  stop(): void {
    this.stream.stop();
    this.late.cancel();
    this.frames.unshift(...(this.unseen ?? []));
    this.running = this.last = this.unseen = undefined;
  }

  discard(): void {
    this.frames = [];
    this.unseen = undefined;
  }
}
