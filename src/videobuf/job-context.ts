import type { Segments } from '../base/bytes.js';
import type { Device } from '../core/device.js';
import { edited, type FramePlan } from '../core/interference.js';
import type { BufferType } from '../gen/v4l2d/v1/common.js';
import type { Format } from '../gen/v4l2d/v1/format.js';
import { BufferFlag } from '../uapi/videodev.js';
import { CONTENT_FLAGS, type QueueBuffer } from './buffer.js';
import type { JobSource } from './job-engine.js';
import { JobStream } from './job-stream.js';
import { LateBuffers } from './late-buffers.js';
import type { QueueDriver, QueueOptions } from './queue-options.js';
import { queuePair } from './queue-pairs.js';
import type { BufferQueue } from './queue.js';

const COPIED_FLAGS = CONTENT_FLAGS | BufferFlag.TSTAMP_SRC_MASK;

/** What a memory-to-memory driver does for one handle. */
export interface Transform {
  outputFormat(): Format;
  captureFormat(): Format;
  /** Before `count` buffers are allocated. It returns how many there will be. */
  setup?(count: number, type: BufferType): number;
  /** Checks the field of an output buffer, before `prepare` and when it goes into a request. */
  validate?(buffer: QueueBuffer): void;
  /** Checks an output buffer that is about to be queued. */
  prepare?(buffer: QueueBuffer): void;
  /** The same for a capture buffer. */
  prepareCapture?(buffer: QueueBuffer): void;
  /** The first of its queues has started, or the last has stopped. */
  streaming?(isOn: boolean): void;
  /** How many jobs run in a row. They start only when there are buffers for all. Default: 1. */
  batch?(): number;
  /** The milliseconds that the next job takes, in place of the node's `jobTime`. */
  jobTime?(): number;
  /** One job. If it throws or rejects, both buffers come back flagged as errors. `light` is 1, or less under a fault. */
  run(planes: readonly Segments[], plan: Pick<FramePlan, 'light'>): Promise<readonly Segments[]>;
}

export interface Job {
  readonly plan: FramePlan;
  readonly source: QueueBuffer;
  /** Undefined if a fault drops the frame. */
  readonly target: QueueBuffer | undefined;
}

/** One handle's two queues, and its side of their jobs (struct v4l2_m2m_ctx). */
export class JobContext implements JobSource<Job> {
  readonly output: BufferQueue;
  readonly capture: BufferQueue;
  /** A STREAMOFF has failed. As on Linux, no job starts until one succeeds (TRANS_ABORT). */
  isCancelled = false;
  private readonly late: LateBuffers;
  private readonly stream: JobStream;
  private outputSequence = 0;
  /** The job that the hardware has. A STREAMOFF takes it away. */
  private job: Job | undefined;
  /** How many more jobs its batch has. */
  private following = 0;
  /** The queues that have started. */
  private readonly started = new Set<QueueDriver>();
  /** What the last job made, for a fault that freezes the picture. */
  private last: readonly Segments[] | undefined;

  /** `changed` is called whenever `isReady` may have. */
  constructor(
    private readonly device: Device,
    readonly transform: Transform,
    options: QueueOptions | undefined,
    changed: () => void,
  ) {
    const driverOf = (own: QueueDriver): QueueDriver => ({
      ...own,
      setup: (count) => transform.setup?.(count, own.format().type),
      queued: changed,
      start: () => (own.start?.(), this.setStarted(own, true)),
      stop: () => (own.stop?.(), this.setStarted(own, false)),
    });
    const output = driverOf({
      format: () => transform.outputFormat(),
      validate: (buffer) => transform.validate?.(buffer),
      prepare: (buffer) => transform.prepare?.(buffer),
      start: () => void (this.outputSequence = 0),
      stop: () => this.abort(this.job?.target),
    });
    const capture = driverOf({
      format: () => transform.captureFormat(),
      prepare: (buffer) => transform.prepareCapture?.(buffer),
      start: () => this.stream.start(),
      stop: () => this.stopCapture(),
    });
    ({ output: this.output, capture: this.capture } = queuePair(device, { output, capture }, options));
    this.late = new LateBuffers(this.capture);
    this.stream = new JobStream(this.capture, changed);
  }

  get isReady(): boolean {
    const { output } = this;
    const needed = this.isInBatch ? 1 : (this.transform.batch?.() ?? 1);
    return !this.isCancelled && output.available >= needed && output.failure === undefined && this.stream.has(needed);
  }

  get isInBatch(): boolean {
    return this.following > 0;
  }

  endBatch(): void {
    this.following = 0;
  }

  jobTime(): number | undefined {
    return this.transform.jobTime?.();
  }

  begin(): Job | undefined {
    const { output, capture } = this;
    const plan = this.stream.plan(output.oldest?.timestamp ?? 0n);
    if (plan.outcome === 'fail') return void [output, capture].forEach((queue) => queue.fail('a fault was injected'));
    const source = plan.outcome === 'skip' ? undefined : output.take();
    if (source) this.following = (this.following || (this.transform.batch?.() ?? 1)) - 1;
    return (this.job = source && { plan, source, target: plan.outcome === 'drop' ? undefined : capture.take() });
  }

  async run({ plan, source, target }: Job): Promise<readonly Segments[]> {
    if (!target) return [];
    if (plan.picture !== plan.sequence && this.last) return this.last;
    return (this.last = await this.transform.run(source.payload(), plan));
  }

  finish(job: Job, planes: readonly Segments[] | undefined): void {
    if (this.job !== job) return;
    const { plan, source, target } = job;
    const { output, capture } = this;
    this.job = undefined;
    source.sequence = this.outputSequence;
    this.outputSequence = (source.sequence + 1) >>> 0;
    output.finish(source, !planes);
    if (target) {
      target.fill(edited(plan, planes ?? []));
      // v4l2_m2m_buf_copy_metadata.
      Object.assign(target, { timestamp: plan.timestamp, timecode: source.timecode, field: source.field });
      target.flags = (target.flags & ~COPIED_FLAGS) | (source.flags & COPIED_FLAGS);
      target.sequence = plan.sequence;
      capture.countCaptured();
      this.late.finish(target, !planes || plan.error, this.device.clock.now(), plan.delay);
    } else capture.countDropped(1);
    this.stream.finished(plan);
  }

  private setStarted(queue: QueueDriver, isOn: boolean): void {
    const before = this.started.size > 0;
    if (isOn) this.started.add(queue);
    else this.started.delete(queue);
    if (before !== this.started.size > 0) this.transform.streaming?.(!before);
  }

  private stopCapture(): void {
    this.abort(this.job?.source);
    this.late.cancel();
    this.stream.stop();
    this.last = undefined;
  }

  /** One queue stops. The other's buffer, if a job has it, comes back as an error. */
  private abort(other: QueueBuffer | undefined): void {
    this.job = undefined;
    this.endBatch();
    other?.queue.finish(other, true);
  }
}
