import type { Segments } from '../base/bytes.js';
import { sleep } from '../base/long-timer.js';
import { secondsOf } from '../base/units.js';
import type { Client } from '../client/client.js';
import type { GrpcConnection } from '../client/grpc-connection.js';
import type { Format } from '../gen/v4l2d/v1/format.js';
import { services } from '../protocol/services.js';
import { ChunkHead } from './chunk-head.js';
import { nowMs, type Meter } from './meter.js';
import type { LoadPlan, StreamPlan } from './plan.js';

/** The most that one call can ask for. */
const MOST_FRAMES = 0xffff_ffff;

export interface StreamJob {
  readonly plan: LoadPlan;
  readonly stream: StreamPlan;
  readonly client: Client;
  readonly meter: Meter;
  /** Aborts at the end of the run. */
  readonly signal: AbortSignal;
}

/** Runs one stream or caller until the end of the run. It rejects with what ended it. */
export async function runStream(job: StreamJob): Promise<void> {
  const { plan, stream, signal, meter } = job;
  await sleep(stream.startMs, signal);
  // The first life is cut short by a different amount for each stream, so that they do not all reopen together.
  for (let share = 1 - ((stream.index * 0.618) % 1); ; share = 1) {
    meter.opened();
    await (plan.ioctl ? call : read)(job, plan.churnMs === undefined ? Infinity : plan.churnMs * share);
    signal.throwIfAborted();
  }
}

async function call({ plan, stream, client, meter, signal }: StreamJob, lifeMs: number): Promise<void> {
  const name = plan.ioctl ?? 'QUERYCAP';
  meter.format = name;
  const camera = await client.rig(stream.request.rig).open(stream.request.path, { label: `load ${stream.index}` });
  const format =
    name === 'TRY_FMT' || name === 'S_FMT' ? (await camera.ioctl('G_FMT', { type: camera.type })).format : undefined;
  for (const end = nowMs() + lifeMs; !signal.aborted && nowMs() < end;) {
    const since = nowMs();
    await camera.ioctl(name, { type: camera.type, format });
    if (!signal.aborted) meter.call(since);
  }
  await camera.close();
}

async function read({ plan, stream, client, meter, signal }: StreamJob, lifeMs: number): Promise<void> {
  // The server ends each life, so that a node is free again by the time that we reopen it.
  const fps = meter.intervalMs
    ? 1000 / meter.intervalMs
    : stream.request.interval
      ? 1 / secondsOf(stream.request.interval)
      : 30;
  const frames = lifeMs === Infinity ? 0 : Math.min(Math.max(Math.round((lifeMs / 1000) * fps), 1), MOST_FRAMES);
  // A worker shares no memory with a server, so its clients always use gRPC.
  const connection = client.rpc.frames as GrpcConnection;
  const { capture } = services.capture.methods;
  const reader = { skims: !plan.checkStamps, read: (message: Segments) => new ChunkHead(message) };
  let first: ChunkHead | undefined;
  let bytes = 0;
  let planes: Uint8Array[][] = [];
  for await (const chunk of connection.streamAs(capture, { ...stream.request, frames }, reader, { signal })) {
    if (chunk.interval?.denominator) meter.intervalMs = 1000 * secondsOf(chunk.interval);
    if (chunk.isFirst) meter.began((first = chunk).sentMs);
    bytes += chunk.size;
    if (plan.checkStamps) (planes[chunk.plane] ??= []).push(...chunk.data());
    if (!chunk.isLast || !first) continue;
    meter.format ||= nameOf(first.format());
    meter.frame(first, bytes);
    if (plan.checkStamps && !(await hasItsStamp(first, planes))) meter.counts.badStamps++;
    if (stream.pauseMs > 0) await sleep(stream.pauseMs, signal);
    [first, bytes, planes] = [undefined, 0, []];
  }
}

function nameOf({ pix }: Format): string {
  return pix ? `${pix.width}x${pix.height} ${pix.pixelFormat}` : 'data';
}

async function hasItsStamp(first: ChunkHead, planes: Segments[]): Promise<boolean> {
  const { readStamp, pictureFormatOf } = await import('../imaging/index.js');
  const { pix } = first.format();
  const stamp = pix && (await readStamp(planes, pictureFormatOf(pix)).catch(() => undefined));
  return stamp?.sequence === first.sequence;
}
