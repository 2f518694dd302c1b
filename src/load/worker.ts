/** A worker thread: it runs its share of the streams, and reports each second. */
import { setMaxListeners } from 'node:events';
import { performance } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../base/errors.js';
import { Client } from '../client/client.js';
import { services } from '../protocol/services.js';
import { Meter, nowMs, Tally } from './meter.js';
import type { LoadPlan } from './plan.js';
import type { StreamReport } from './report.js';
import { runStream } from './stream.js';
import type { Second } from './timeline.js';

export type WorkerMessage =
  | { kind: 'ready' | 'started' | 'failed' }
  | { kind: 'second'; second: Second }
  | { kind: 'done'; streams: StreamReport[]; busy: number };

const CONNECT_PATIENCE_MS = 2000;
/** Streams open in groups, so that the frames of the first are read while the rest open. */
const OPENS_PER_TURN = 32;
/** Over a shorter time, one turn of the event loop can make a worker look fully busy. */
const LEAST_BUSY_MS = 500;

const plan = workerData as LoadPlan;
const post = (message: WorkerMessage): void => parentPort?.postMessage(message);
const order = (): Promise<unknown> => new Promise((resolve) => parentPort?.once('message', resolve));

// Certificates cross to a thread as plain byte arrays.
const { tls } = plan.clientOptions;
if (typeof tls === 'object') for (const key of ['ca', 'cert', 'key'] as const) tls[key] &&= Buffer.from(tls[key]);

// Where a name stands for several replicas, calls go to each in turn.
const channelOptions = { 'grpc.service_config': JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }] }) };
const clients: Client[] = [];
const jobs = plan.streams.map((stream, place) => {
  const client = (clients[Math.floor(place / plan.streamsPerConnection)] ??= new Client(plan.address, {
    ...plan.clientOptions,
    // A rig lives on one replica, so its calls must not be spread.
    ...(stream.request.profile && { channelOptions }),
  }));
  return { stream, client };
});
const tally = new Tally();
const controller = new AbortController();
const { signal } = controller;
setMaxListeners(0, signal);

// Connecting takes longer than opening a stream, and frames would wait for it. A failure shows again in the streams.
const connecting = { signal: AbortSignal.timeout(CONNECT_PATIENCE_MS) };
setMaxListeners(0, connecting.signal);
const startingAtOnce = new Set(jobs.filter(({ stream }) => stream.startMs === 0).map(({ client }) => client.rpc));
await Promise.allSettled(
  [...startingAtOnce].map(({ calls, frames }) =>
    (plan.ioctl ? calls : frames).unary(services.file.methods.ping, {}, connecting),
  ),
);

post({ kind: 'ready' });
await order();

let [unstarted, alive] = [plan.streams.length, plan.streams.length];
let since = performance.eventLoopUtilization();
let turn = Promise.resolve();
const meters = jobs.map(({ stream, client }, place) => {
  let counted = false;
  const started = (): void => {
    if (counted) return;
    counted = true;
    if (--unstarted > 0) return;
    since = performance.eventLoopUtilization();
    post({ kind: 'started' });
  };
  const meter = new Meter(plan, stream, tally, started);
  if (place % OPENS_PER_TURN === 0) turn = turn.then(() => nextTurn());
  turn
    .then(() => runStream({ plan, stream, client, meter, signal }))
    .catch((error: unknown) => {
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
const { active, idle } = performance.eventLoopUtilization(since);
const busy = active / Math.max(active + idle, LEAST_BUSY_MS);
clearInterval(ticker);
controller.abort();
for (const client of clients) client.close();
post({ kind: 'done', streams: meters.map((meter) => meter.report(endedAt)), busy });
