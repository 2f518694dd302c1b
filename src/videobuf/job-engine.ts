import type { Segments } from '../base/bytes.js';
import { messageOf } from '../base/errors.js';
import type { Timer } from '../base/timers.js';
import type { Call } from '../core/call.js';
import { nanoseconds } from '../core/clock.js';
import type { Device } from '../core/device.js';

/** A handle, as the hardware sees it. */
export interface JobSource<Job> {
  /** It has the buffers of a job, and nothing keeps that back. */
  readonly isReady: boolean;
  /** Its next job comes before any other handle's. */
  readonly isInBatch: boolean;
  /** The job that is running will be the last of its batch. */
  endBatch?(): void;
  /** The milliseconds that its next job takes, in place of the engine's. */
  jobTime?(): number | undefined;
  /** Takes the buffers of the next job. Undefined if a fault leaves none. It is called only if `isReady`. */
  begin(): Job | undefined;
  /** What the hardware makes of a job. */
  run(job: Job): Promise<readonly Segments[]>;
  /** Hands a job's buffers back. Without `planes`, it has failed. */
  finish(job: Job, planes: readonly Segments[] | undefined): void;
}

interface Running<Job> {
  readonly context: JobSource<Job>;
  /** On the rig's clock. */
  readonly due: bigint;
  readonly timer: Timer;
  /** Ends the job. It may be called more than once. */
  end(): Promise<void>;
}

/** Hardware that runs one job at a time, for each ready context in turn (struct v4l2_m2m_dev). */
export class JobEngine<Job> {
  /** In the order of their turns. One that has since stopped is passed over. */
  private line = new Set<JobSource<Job>>();
  private running: Running<Job> | undefined;
  /** Those that start no job now, because a STREAMOFF waits for the one that runs. */
  private readonly held = new Set<JobSource<Job>>();

  constructor(
    private readonly device: Device,
    private readonly jobTime: number,
  ) {}

  /** Puts a context in line, if it has both buffers of a job. */
  offer(context: JobSource<Job>): void {
    if (this.running?.context !== context && !this.held.has(context) && context.isReady)
      this.line = context.isInBatch ? new Set([context, ...this.line]) : this.line.add(context);
    this.next();
  }

  next(): void {
    for (const context of this.line) {
      if (this.running || this.device.suspended) return;
      this.line.delete(context);
      const job = context.isReady ? context.begin() : undefined;
      if (job) this.run(context, job);
    }
  }

  /** Runs `stop` once the context's job, if it has one, is done. Only the realtime clock spends what is left of it. */
  async afterJob<T>(context: JobSource<Job>, call: Call, stop: () => T): Promise<T> {
    const { running } = this;
    if (running?.context !== context) return stop();
    this.held.add(context);
    try {
      context.endBatch?.();
      await call.latency(Number(running.due - this.device.clock.now()) / 1e6);
      running.timer.cancel();
      await running.end();
      return stop();
    } finally {
      this.held.delete(context);
      this.offer(context);
    }
  }

  private run(context: JobSource<Job>, job: Job): void {
    const { device } = this;
    const jobTime = context.jobTime?.() ?? this.jobTime;
    const work = context.run(job).catch((error: unknown) => {
      device.log('warn', `a job failed: ${messageOf(error)}`);
      return undefined;
    });
    let ending: Promise<void> | undefined;
    const finish = async (): Promise<void> => {
      try {
        context.finish(job, await work);
      } finally {
        this.running = undefined;
        this.offer(context);
      }
    };
    const end = () => (ending ??= finish());
    // At least a turn of the event loop between jobs, so that other handles get their calls in.
    const timed = jobTime > 0 && device.clock.kind !== 'unpaced';
    const due = device.clock.now() + (timed ? nanoseconds(jobTime) : 0n);
    this.running = { context, due, end, timer: timed ? device.clock.at(due, end) : device.soon(end) };
  }
}
