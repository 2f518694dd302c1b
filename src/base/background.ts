/** Work on a thread of its own, so that the event loop only decides. */
import { parentPort, Worker, type TransferListItem } from 'node:worker_threads';
import { messageOf } from './errors.js';

/** A thread that has had no work for this long ends, and gives its memory back. */
const IDLE_MS = 10_000;
/** V8's default would let each thread keep 48 MB of garbage. */
const NURSERY_MB = 6;

type Reply<Result> = { id: number; result: Result } | { id: number; failure: string };

/** A worker that starts at its first job. Its module calls `workInBackground`. It never keeps the process alive idle. */
export class Background<Job, Result> {
  /** What the threads of the process take besides their jobs: those that work, and those that only linger. */
  static readonly bytes = { busy: 0, idle: 0 };
  private static readonly lingering = new Set<{ end(): void }>();
  private state: 'busy' | 'idle' | undefined;
  private worker: Worker | undefined;
  private readonly pending = new Map<number, { resolve(result: Result): void; reject(error: Error): void }>();
  private lastId = 0;
  private idle: NodeJS.Timeout | undefined;

  /** `size` is the memory that the thread takes with its modules loaded. */
  constructor(
    private readonly module: URL,
    private readonly size: number,
  ) {}

  /** Gives back the memory of the threads that have no work. */
  static endIdle(): void {
    for (const thread of Background.lingering) thread.end();
  }

  /** Rejects with the job's message if it throws, and also if the thread dies. The next job starts a new one. */
  run(job: Job, transfer: readonly TransferListItem[] = []): Promise<Result> {
    return new Promise((resolve, reject) => {
      const worker = (this.worker ??= this.start());
      const id = ++this.lastId;
      worker.postMessage({ id, job }, transfer);
      this.pending.set(id, { resolve, reject });
      this.become('busy');
      worker.ref();
    });
  }

  /** Jobs that are under way fail with `error`. */
  end(error = new Error('a worker thread was ended')): void {
    void this.worker?.terminate();
    this.worker = undefined;
    this.become(undefined);
    for (const job of this.pending.values()) job.reject(error);
    this.pending.clear();
  }

  private start(): Worker {
    // The process's own flags, such as --input-type or a test runner's loader, may not suit a worker.
    const worker = new Worker(this.module, { execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: NURSERY_MB } });
    const lost = (error: Error): void => {
      if (this.worker === worker) this.end(error);
    };
    return worker
      .on('message', (reply: Reply<Result>) => this.worker === worker && this.settle(worker, reply))
      .on('error', lost)
      .on('exit', (status) => lost(new Error(`a worker thread ended with status ${status}`)));
  }

  private settle(worker: Worker, reply: Reply<Result>): void {
    const job = this.pending.get(reply.id);
    this.pending.delete(reply.id);
    if ('failure' in reply) job?.reject(new Error(reply.failure));
    else job?.resolve(reply.result);
    if (this.pending.size > 0) return;
    worker.unref();
    this.become('idle');
    this.idle = setTimeout(() => this.end(), IDLE_MS).unref();
  }

  private become(state: 'busy' | 'idle' | undefined): void {
    clearTimeout(this.idle);
    if (this.state) Background.bytes[this.state] -= this.size;
    if (state) Background.bytes[state] += this.size;
    if (state === 'idle') Background.lingering.add(this);
    else Background.lingering.delete(this);
    this.state = state;
  }
}

/** The other side of a `Background`. `transferOf` names the parts of a result that move without a copy. */
export function workInBackground<Job, Result>(
  work: (job: Job) => Result | Promise<Result>,
  transferOf: (result: Result) => TransferListItem[] = () => [],
): void {
  const serve = async ({ id, job }: { id: number; job: Job }): Promise<void> => {
    try {
      const result = await work(job);
      parentPort?.postMessage({ id, result }, transferOf(result));
    } catch (error) {
      parentPort?.postMessage({ id, failure: messageOf(error) });
    }
  };
  parentPort?.on('message', (message: { id: number; job: Job }) => void serve(message));
}
