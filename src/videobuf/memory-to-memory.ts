import type { Segments } from '../core/bytes.js';
import type { Call } from '../core/call.js';
import { nanoseconds } from '../core/clock.js';
import type { Device } from '../core/device.js';
import { messageOf } from '../core/errors.js';
import type { Handle } from '../core/handle.js';
import { Mutex } from '../core/mutex.js';
import type { Timer } from '../core/timers.js';
import type { Format } from '../gen/v4l2d/v1/format.js';
import { BufferFlag, Poll } from '../uapi/videodev.js';
import { CONTENT_FLAGS, type QueueBuffer } from './buffer.js';
import type { QueueDriver, QueueOptions } from './queue-options.js';
import { QueuePart } from './queue-part.js';
import { BufferQueue } from './queue.js';

/** DST_QUEUE_OFF_BASE. */
const CAPTURE_OFFSET = 1 << 30;
const COPIED_FLAGS = CONTENT_FLAGS | BufferFlag.TSTAMP_SRC_MASK;

/** What a memory-to-memory driver does for one handle. */
export interface Transform {
  outputFormat(): Format;
  captureFormat(): Format;
  /** Checks an output buffer that is about to be queued. */
  prepare?(buffer: QueueBuffer): void;
  /** One job. If it rejects, both buffers come back flagged as errors. */
  run(planes: readonly Segments[]): Promise<readonly Segments[]>;
}

/** One handle's two queues (struct v4l2_m2m_ctx). */
interface Context {
  readonly transform: Transform;
  readonly output: BufferQueue;
  readonly capture: BufferQueue;
  readonly sequences: Map<BufferQueue, number>;
}

interface Job {
  readonly context: Context;
  /** A STREAMOFF takes its own queue's buffer out. */
  source: QueueBuffer | undefined;
  target: QueueBuffer | undefined;
}

/** Hardware that runs one job at a time, for each ready context in turn (struct v4l2_m2m_dev). */
class Engine {
  /** In the order of their turns. */
  private readonly ready = new Set<Context>();
  private job: Job | undefined;
  private timer: Timer | undefined;

  constructor(
    private readonly device: Device,
    private readonly jobTime: number,
  ) {}

  /** Puts a context in line, if it has both buffers of a job. */
  offer(context: Context): void {
    const { output, capture } = context;
    if (this.job?.context !== context && output.available > 0 && capture.available > 0) this.ready.add(context);
    this.next();
  }

  /** One of a context's queues stops. The other's buffer, if a job has it, comes back as an error. */
  stopped(context: Context, queue: BufferQueue): void {
    this.ready.delete(context);
    const { job } = this;
    if (job?.context !== context) return;
    const other = queue === context.output ? job.target : job.source;
    job.source = job.target = undefined;
    other?.queue.finish(other, true);
  }

  next(): void {
    const [context] = this.ready;
    if (this.job || !context || this.device.suspended) return;
    this.ready.delete(context);
    const job = (this.job = { context, source: context.output.take(), target: context.capture.take() });
    const { clock } = this.device.machine;
    const work = context.transform.run(job.source?.payload() ?? []).catch((error: unknown) => {
      this.device.log('warn', `a job failed: ${messageOf(error)}`);
      return undefined;
    });
    const end = async (): Promise<void> => this.finish(job, await work);
    if (this.jobTime > 0 && clock.kind !== 'unpaced')
      this.timer = clock.at(clock.now() + nanoseconds(this.jobTime), end);
    // A turn of the event loop between jobs, so that other handles get their calls in.
    else setImmediate(() => void end());
  }

  remove(): void {
    this.timer?.cancel();
  }

  private finish({ context, source, target }: Job, planes: readonly Segments[] | undefined): void {
    if (source && target) {
      target.fill(planes ?? []);
      // v4l2_m2m_buf_copy_metadata.
      Object.assign(target, { timestamp: source.timestamp, timecode: source.timecode, field: source.field });
      target.flags = (target.flags & ~COPIED_FLAGS) | (source.flags & COPIED_FLAGS);
      for (const buffer of [source, target]) {
        buffer.sequence = context.sequences.get(buffer.queue) ?? 0;
        context.sequences.set(buffer.queue, (buffer.sequence + 1) >>> 0);
        buffer.queue.finish(buffer, !planes);
      }
      this.device.machine.host.counters.framesCaptured++;
    }
    this.job = undefined;
    this.offer(context);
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

  constructor(device: Device, options: MemoryToMemoryOptions) {
    const engine = new Engine(device, options.jobTime ?? 0);
    super({ create: (handle: Handle) => createQueues(device, engine, options.open(handle), options.queues) });
    this.engine = engine;
  }

  /** Call it from the driver's `resume`. */
  resume(): void {
    setImmediate(() => this.engine.next());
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
      !queue.streaming || queue.failure !== undefined || (queue.queuedCount === 0 && !queue.drained);
    if (!queues.some((queue) => events & readyBits(queue))) return Promise.resolve(0);
    if (queues.every(idle)) return Promise.resolve(Poll.ERR);
    const done = queues.filter((queue) => queue.doneCount > 0 || queue.drained);
    return Promise.resolve(done.reduce((bits, queue) => bits | readyBits(queue), 0));
  }
}

function createQueues(
  device: Device,
  engine: Engine,
  transform: Transform,
  options: QueueOptions | undefined,
): [capture: BufferQueue, output: BufferQueue] {
  const shared = { minBuffers: 1, ...options, lock: new Mutex('queue'), timestamps: BufferFlag.TIMESTAMP_COPY };
  const make = (driver: QueueDriver, offsetBase: number): BufferQueue => {
    const hooks = {
      start: () => void context.sequences.delete(queue),
      queued: () => engine.offer(context),
      stop: () => engine.stopped(context, queue),
    };
    const queue: BufferQueue = new BufferQueue(device, { ...driver, ...hooks }, { ...shared, offsetBase });
    return queue;
  };
  const context: Context = {
    transform,
    output: make({ format: () => transform.outputFormat(), prepare: (buffer) => transform.prepare?.(buffer) }, 0),
    capture: make({ format: () => transform.captureFormat() }, CAPTURE_OFFSET),
    sequences: new Map(),
  };
  return [context.capture, context.output];
}
