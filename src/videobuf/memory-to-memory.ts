import type { Device } from '../core/device.js';
import type { Handle } from '../core/handle.js';
import { JobContext, type Job, type Transform } from './job-context.js';
import { JobEngine } from './job-engine.js';
import type { QueueOptions } from './queue-options.js';
import { QueuePairs } from './queue-pairs.js';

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

/** A memory-to-memory node that makes one capture buffer of each output buffer, for its handles in turn. */
export class MemoryToMemory extends QueuePairs {
  private readonly engine: JobEngine<Job>;

  constructor(
    private readonly device: Device,
    options: MemoryToMemoryOptions,
  ) {
    const engine = new JobEngine<Job>(device, options.jobTime ?? 0);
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
    const { STREAMOFF } = this.operations;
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
}
