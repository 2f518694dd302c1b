import type { Segments } from '../base/bytes.js';
import { edited } from '../core/interference.js';
import type { CodecJob } from './codec.js';
import { JobStream } from './job-stream.js';
import { LateBuffers } from './late-buffers.js';
import type { BufferQueue } from './queue.js';

/** Turns a codec's output buffers into jobs. */
export class CodecInput {
  readonly stream: JobStream;
  private readonly late: LateBuffers;
  /** Those that the driver has. */
  private readonly jobs = new Set<CodecJob>();
  /** The data of the last job, for a fault that freezes the picture. */
  private last: readonly Segments[] | undefined;

  constructor(
    private readonly queue: BufferQueue,
    rested: () => void,
  ) {
    this.stream = new JobStream(queue, rested);
    this.late = new LateBuffers(queue);
  }

  /** The driver has buffers that it has not handed back. */
  get isBusy(): boolean {
    return this.jobs.size > 0;
  }

  /** Call it only if the stream has a buffer. */
  take(): CodecJob | 'failed' | undefined {
    const { queue, stream } = this;
    const plan = stream.plan(queue.oldest?.timestamp ?? 0n);
    if (plan.outcome === 'fail') return 'failed';
    const buffer = plan.outcome === 'skip' ? undefined : queue.take();
    if (!buffer) return undefined;
    if (plan.picture === plan.sequence || !this.last) this.last = buffer.payload();
    const job: CodecJob = {
      buffer,
      planes: plan.outcome === 'drop' ? [] : edited(plan, this.last),
      light: plan.light,
      origin: { timestamp: plan.timestamp, timecode: buffer.timecode, flags: buffer.flags },
      complete: (error = false) => {
        if (this.jobs.delete(job)) this.late.finish(buffer, error || plan.error, queue.device.clock.now(), plan.delay);
      },
    };
    buffer.sequence = plan.sequence;
    stream.finished(plan);
    this.jobs.add(job);
    return job;
  }

  stop(): void {
    this.stream.stop();
    this.late.cancel();
    this.jobs.clear();
    this.last = undefined;
  }
}
