import { messageOf } from '../base/errors.js';
import type { Timer } from '../base/timers.js';
import type { Call } from '../core/call.js';
import { nanoseconds } from '../core/clock.js';
import type { Device } from '../core/device.js';
import type { Handle } from '../core/handle.js';
import { Poll } from '../uapi/videodev.js';
import { JobContext, type Job, type Transform } from './job-context.js';
import type { QueueOptions } from './queue-options.js';
import { QueuePart } from './queue-part.js';
import type { BufferQueue } from './queue.js';

/** Hardware that runs one job at a time, for each ready context in turn (struct v4l2_m2m_dev). */
class Engine {
  /** In the order of their turns. One that has since stopped is passed over. */
  private readonly line = new Set<JobContext>();
  private running: JobContext | undefined;
  private timer: Timer | undefined;

  constructor(
    private readonly device: Device,
    private readonly jobTime: number,
  ) {}

  /** Puts a context in line, if it has both buffers of a job. */
  offer(context: JobContext): void {
    if (this.running !== context && context.isReady) this.line.add(context);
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

  remove(): void {
    this.timer?.cancel();
    this.line.clear();
  }

  private run(context: JobContext, job: Job): void {
    const { device, jobTime } = this;
    this.running = context;
    const work = context.run(job).catch((error: unknown) => {
      device.log('warn', `a job failed: ${messageOf(error)}`);
      return undefined;
    });
    const end = async (): Promise<void> => {
      try {
        context.finish(job, await work);
      } finally {
        this.running = undefined;
        this.offer(context);
      }
    };
    // At least a turn of the event loop between jobs, so that other handles get their calls in.
    const timed = jobTime > 0 && device.clock.kind !== 'unpaced';
    this.timer = timed ? device.clock.at(device.clock.now() + nanoseconds(jobTime), end) : device.soon(end);
  }
}

export interface MemoryToMemoryOptions {
  /** Called at each open. */
  open(handle: Handle): Transform;
  /** How many milliseconds a job takes on the rig's clock. Default: 0. */
  jobTime?: number;
  queues?: QueueOptions;
}

/** Gives each handle of a node an output and a capture queue, and runs their jobs fairly (v4l2-mem2mem). */
export class MemoryToMemory extends QueuePart {
  private readonly engine: Engine;

  constructor(
    private readonly device: Device,
    options: MemoryToMemoryOptions,
  ) {
    const engine = new Engine(device, options.jobTime ?? 0);
    super({
      create(handle: Handle) {
        const context: JobContext = new JobContext(device, options.open(handle), options.queues, () =>
          engine.offer(context),
        );
        return [context.capture, context.output] as const;
      },
    });
    this.engine = engine;
  }

  /** Call it from the driver's `resume`. */
  resume(): void {
    this.device.soon(() => this.engine.next());
  }

  override disconnect(): void {
    super.disconnect();
    this.engine.remove();
  }

  /** v4l2_m2m_poll: an error only if neither queue has anything to wait for. */
  override poll(events: number, { handle }: Call): Promise<number> {
    const queues = this.queuesOf(handle);
    const readyBits = (queue: BufferQueue): number => (queue.isOutput ? Poll.OUT | Poll.WRNORM : Poll.IN | Poll.RDNORM);
    const idle = (queue: BufferQueue): boolean =>
      !queue.streaming || queue.failure !== undefined || (queue.queuedCount === 0 && !queue.lastBufferDequeued);
    if (!queues.some((queue) => events & readyBits(queue))) return Promise.resolve(0);
    if (queues.every(idle)) return Promise.resolve(Poll.ERR);
    const done = queues.filter((queue) => queue.doneCount > 0 || queue.lastBufferDequeued);
    return Promise.resolve(done.reduce((bits, queue) => bits | readyBits(queue), 0));
  }
}
