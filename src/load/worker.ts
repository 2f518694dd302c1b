/** A worker thread: it runs its share of the streams, and reports each second. */
import { setMaxListeners } from 'node:events';
import { performance } from 'node:perf_hooks';
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../base/errors.js';
import { Client } from '../client/client.js';
import { Meter, nowMs, Tally } from './meter.js';
import type { LoadPlan } from './plan.js';
import type { StreamReport } from './report.js';
import { runStream } from './stream.js';
import type { Second } from './timeline.js';

export type WorkerMessage =
  | { kind: 'ready' | 'started' | 'failed' }
  | { kind: 'second'; second: Second }
  | { kind: 'done'; streams: StreamReport[]; busy: number };

const plan = workerData as LoadPlan;
const post = (message: WorkerMessage): void => parentPort?.postMessage(message);
const order = (): Promise<unknown> => new Promise((resolve) => parentPort?.once('message', resolve));

// Certificates cross to a thread as plain byte arrays.
const { tls } = plan.clientOptions;
if (typeof tls === 'object') for (const key of ['ca', 'cert', 'key'] as const) tls[key] &&= Buffer.from(tls[key]);

// Where a name stands for several replicas, calls go to each in turn.
const channelOptions = { 'grpc.service_config': JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }] }) };
const clients: Client[] = [];
const tally = new Tally();
const controller = new AbortController();
const { signal } = controller;
setMaxListeners(0, signal);

post({ kind: 'ready' });
await order();

let [unstarted, alive] = [plan.streams.length, plan.streams.length];
let since = performance.eventLoopUtilization();
const meters = plan.streams.map((stream, place) => {
  const client = (clients[Math.floor(place / plan.streamsPerConnection)] ??= new Client(plan.address, {
    ...plan.clientOptions,
    // A rig lives on one replica, so its calls must not be spread.
    ...(stream.request.profile && { channelOptions }),
  }));
  let counted = false;
  const started = (): void => {
    if (counted) return;
    counted = true;
    if (--unstarted > 0) return;
    since = performance.eventLoopUtilization();
    post({ kind: 'started' });
  };
  const meter = new Meter(plan, stream, tally, started);
  runStream({ plan, stream, client, meter, signal }).catch((error: unknown) => {
    if (signal.aborted) return;
    meter.error = messageOf(error);
    started();
    if (--alive === 0) post({ kind: 'failed' });
  });
  return meter;
});
const ticker = setInterval(() => post({ kind: 'second', second: tally.take() }), 1000);

await order();
const endedAt = nowMs();
const busy = performance.eventLoopUtilization(since).utilization;
clearInterval(ticker);
controller.abort();
for (const client of clients) client.close();
post({ kind: 'done', streams: meters.map((meter) => meter.report(endedAt)), busy });
