import { ErrnoError } from '../base/errors.js';
import type { Call } from '../core/call.js';
import type { Device } from '../core/device.js';
import type { Handle } from '../core/handle.js';
import { BufferType } from '../gen/v4l2d/v1/common.js';
import { isOutput } from '../protocol/buffer-type.js';
import { BufferFlag, Poll } from '../uapi/videodev.js';
import { JobContext, type Transform } from './job-context.js';
import { JobEngine } from './job-engine.js';
import type { QueueOptions } from './queue-options.js';
import { QueuePart } from './queue-part.js';
import type { BufferQueue } from './queue.js';

export interface MemoryToMemoryOptions {
  /** Called at each open. */
  open(handle: Handle): Transform;
  /** How many milliseconds a job takes on the rig's clock. Default: 0. */
  jobTime?: number;
  /** `requests` is for the output queue alone. */
  queues?: QueueOptions;
  /** The hardware cannot give a job up, so STREAMOFF waits for it. Default: the job's buffers come back as errors. */
  finishesJobs?: boolean;
}

/** Gives each handle of a node an output and a capture queue, and runs their jobs fairly (v4l2-mem2mem). */
export class MemoryToMemory extends QueuePart {
  private readonly engine: JobEngine;

  constructor(
    private readonly device: Device,
    options: MemoryToMemoryOptions,
  ) {
    const engine = new JobEngine(device, options.jobTime ?? 0);
    const contexts = new WeakMap<Handle, JobContext>();
    super({
      create(handle: Handle) {
        const context: JobContext = new JobContext(device, options.open(handle), options.queues, () =>
          engine.offer(context),
        );
        contexts.set(handle, context);
        return [context.capture, context.output] as const;
      },
    });
    this.engine = engine;
    const { QBUF, STREAMOFF } = this.operations;
    this.operations.QBUF = (argument, call) => {
      const { buffer: { type = BufferType.UNSPECIFIED, flags = 0 } = {}, request } = argument;
      if (!isOutput(type) && (request !== '' || flags & BufferFlag.REQUEST_FD))
        throw new ErrnoError('EPERM', 'only output buffers go in requests');
      return QBUF?.(argument, call) ?? {};
    };
    if (!options.finishesJobs) return;
    this.operations.STREAMOFF = async (argument, call) => {
      const context = contexts.get(call.handle) as JobContext;
      await engine.afterJob(context, call, async () => {
        context.isCancelled = true;
        await STREAMOFF?.(argument, call);
        context.isCancelled = false;
      });
    };
  }

  /** Call it from the driver's `resume`. */
  resume(): void {
    this.device.soon(() => this.engine.next());
  }

  /** On Linux the queues are their handles' until those close, so a DQBUF that waits goes on waiting. */
  override disconnect(): void {
    for (const queue of this.queues) queue.wake();
  }

  override unregister(): void {}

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
