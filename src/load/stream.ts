import { sleep } from '../base/long-timer.js';
import { secondsOf } from '../base/units.js';
import type { Client } from '../client/client.js';
import type { FrameChunk } from '../gen/v4l2d/v1/buffer.js';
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
  let first: FrameChunk | undefined;
  let bytes = 0;
  let planes: Buffer[][] = [];
  for await (const { chunk, interval } of client.rpc.capture.capture({ ...stream.request, frames }, { signal })) {
    if (interval?.denominator) meter.intervalMs = 1000 * secondsOf(interval);
    if (!chunk) continue;
    if (!first) meter.began((first = chunk).sentNs);
    bytes += chunk.data.length;
    if (plan.checkStamps) (planes[chunk.plane] ??= []).push(chunk.data);
    if (!chunk.last || !first.buffer) continue;
    const { pix } = first.format ?? {};
    meter.format ||= pix ? `${pix.width}x${pix.height} ${pix.pixelFormat}` : 'data';
    meter.frame(first.buffer, first.sentNs, bytes);
    if (plan.checkStamps && !(await hasItsStamp(first, planes))) meter.counts.badStamps++;
    if (stream.pauseMs > 0) await sleep(stream.pauseMs, signal);
    [first, bytes, planes] = [undefined, 0, []];
  }
}

async function hasItsStamp({ buffer, format }: FrameChunk, planes: Buffer[][]): Promise<boolean> {
  const { readStamp, pictureFormatOf } = await import('../imaging/index.js');
  const stamp = format?.pix && (await readStamp(planes, pictureFormatOf(format.pix)).catch(() => undefined));
  return stamp !== undefined && stamp.sequence === buffer?.sequence;
}
