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

interface WholeFrame {
  readonly head: ChunkHead;
  readonly planes: Segments[];
}

/** Runs one stream or caller until the end of the run. It rejects with what ended it. */
export async function runStream(job: StreamJob): Promise<void> {
  const { plan, stream, signal, meter } = job;
  if (stream.startMs > 0) await sleep(stream.startMs, signal);
  // The first life is cut short by a different amount for each stream, so that they do not all reopen together.
  for (let share = 1 - ((stream.index * 0.618) % 1); ; share = 1) {
    meter.opened();
    await (plan.ioctl ? call : watch)(job, plan.churnMs === undefined ? Infinity : plan.churnMs * share);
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

async function watch({ plan, stream, client, meter, signal }: StreamJob, lifeMs: number): Promise<void> {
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
  let first: ChunkHead | undefined;
  let bytes = 0;
  let planes: Uint8Array[][] = [];
  /** Meters a chunk. It gives a frame to the loop below only if that has something to wait for. */
  const read = (message: Segments): WholeFrame | undefined => {
    const chunk = new ChunkHead(message);
    if (chunk.interval?.denominator) meter.intervalMs = 1000 * secondsOf(chunk.interval);
    if (chunk.isFirst) {
      meter.began((first = chunk).sentMs);
      meter.format ||= nameOf(chunk.format());
    }
    bytes += chunk.size;
    if (plan.checkStamps) (planes[chunk.plane] ??= []).push(...chunk.data());
    if (!chunk.isLast || !first) return undefined;
    meter.frame(first, bytes);
    const frame = plan.checkStamps || stream.pauseMs > 0 ? { head: first, planes } : undefined;
    first = undefined;
    bytes = 0;
    if (frame) planes = [];
    return frame;
  };
  const reader = { skims: !plan.checkStamps, read };
  for await (const frame of connection.streamAs(capture, { ...stream.request, frames }, reader, { signal })) {
    if (plan.checkStamps && !(await hasItsStamp(frame))) meter.counts.badStamps++;
    if (stream.pauseMs > 0) await sleep(stream.pauseMs, signal);
  }
}

function nameOf({ pix }: Format): string {
  return pix ? `${pix.width}x${pix.height} ${pix.pixelFormat}` : 'data';
}

async function hasItsStamp({ head, planes }: WholeFrame): Promise<boolean> {
  const { readStamp, pictureFormatOf } = await import('../imaging/index.js');
  const { pix } = head.format();
  const stamp = pix && (await readStamp(planes, pictureFormatOf(pix)).catch(() => undefined));
  return stamp?.sequence === head.sequence;
}
