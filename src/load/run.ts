import { Worker } from 'node:worker_threads';
import { sleep } from '../base/long-timer.js';
import type { LoadPlan } from './plan.js';
import { mergeReports, type Report, type ReportPart } from './report.js';
import { mergeSeconds, TimelineRecorder, type Second } from './timeline.js';
import type { WorkerMessage } from './worker.js';

/** How long after the ramp the run waits for a stream's first frame. */
const START_PATIENCE_MS = 10_000;
/** A worker that is busier than this cannot read frames when they come. */
const TOO_BUSY = 0.9;

export interface RunOptions {
  /** Ends the run early, with a report of what there is. */
  signal?: AbortSignal | undefined;
  /** Hears of each second, over all workers. */
  progress?: ((second: Second, elapsed: number) => void) | undefined;
}

class Runner {
  readonly recorder = new TimelineRecorder();
  /** The seconds that some other worker has yet to report. */
  readonly unshown: Second[] = [];
  readonly ready;
  readonly started;
  readonly failed;
  readonly done;
  readonly worker: Worker;

  constructor(plan: LoadPlan, onSecond: () => void) {
    this.worker = new Worker(new URL('worker.js', import.meta.url), { workerData: plan });
    this.ready = this.next('ready');
    this.started = this.next('started');
    this.failed = this.next('failed');
    this.done = this.next('done');
    this.worker.on('message', (message: WorkerMessage) => {
      if (message.kind !== 'second') return;
      this.recorder.add(message.second);
      this.unshown.push(message.second);
      onSecond();
    });
  }

  private next<K extends WorkerMessage['kind']>(kind: K): Promise<WorkerMessage & { kind: K }> {
    const promise = new Promise<WorkerMessage & { kind: K }>((resolve, reject) => {
      this.worker.on('error', reject).on('message', (message: WorkerMessage & { kind: K }) => {
        if (message.kind === kind) resolve(message);
      });
    });
    // A crash rejects all four, and the one that is awaited reports it.
    promise.catch(() => undefined);
    return promise;
  }
}

export async function runLoad(plan: LoadPlan, { signal, progress }: RunOptions = {}): Promise<Report> {
  const count = Math.min(plan.workers, plan.streams.length);
  let shown = 0;
  const show = (): void => {
    if (runners.some(({ unshown }) => unshown.length === 0)) return;
    const seconds = runners.flatMap(({ unshown }) => unshown.shift() ?? []);
    progress?.(mergeSeconds(seconds), ++shown);
  };
  const share = (worker: number): LoadPlan => ({
    ...plan,
    streams: plan.streams.filter((_, place) => place % count === worker),
  });
  const runners = Array.from({ length: count }, (_, worker) => new Runner(share(worker), show));
  const over = new AbortController();
  const end = (): void => over.abort();
  if (signal?.aborted) end();
  signal?.addEventListener('abort', end);
  const pause = (milliseconds: number): Promise<void> => sleep(milliseconds, over.signal).catch(() => undefined);
  const tell = (): void => runners.forEach(({ worker }) => worker.postMessage(null));
  try {
    await Promise.all(runners.map(({ ready }) => ready));
    tell();
    const began = performance.now();
    const ramp = plan.streams.at(-1)?.startMs ?? 0;
    await Promise.race([Promise.all(runners.map(({ started }) => started)), pause(ramp + START_PATIENCE_MS)]);
    await Promise.race([Promise.all(runners.map(({ failed }) => failed)), pause(plan.durationMs)]);
    tell();
    const seconds = (performance.now() - began) / 1000;
    const parts = runners.map(async ({ done, recorder }): Promise<ReportPart> => {
      const { streams, busy } = await done;
      const warnings =
        busy > TOO_BUSY
          ? ['The load tester was itself the bottleneck: a worker was over 90% busy. Use more --workers or machines.']
          : [];
      return {
        report: 'v4l2d load',
        seconds,
        unpaced: plan.unpaced,
        workers: 1,
        warnings,
        perStream: streams,
        ...recorder.result(),
      };
    });
    return mergeReports(await Promise.all(parts));
  } finally {
    end();
    signal?.removeEventListener('abort', end);
    await Promise.all(runners.map(({ worker }) => worker.terminate()));
  }
}
