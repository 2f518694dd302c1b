import { BufferFlag } from '../uapi/videodev.js';
import type { ChunkHead } from './chunk-head.js';
import { newHistogram, percentile, record, summarize } from './histogram.js';
import type { LoadPlan, StreamPlan } from './plan.js';
import type { StreamReport } from './report.js';
import type { Second } from './timeline.js';

/** Two clocks that agree this closely on a loopback connection are taken to be one. */
const SAME_CLOCK_MS = 10_000;
/** A stream is stalled after this much silence, or ten intervals if that is longer. */
const STALL_MS = 1000;
/** The frames that a stall kept back are recorded in at most this many groups, however long it was. */
const STALL_STEPS = 10_000;

/** CLOCK_MONOTONIC, which is also the clock of a server on this machine. */
export function nowMs(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return seconds * 1000 + nanoseconds / 1e6;
}

/** What all of a worker's streams did since it was last asked. */
export class Tally {
  frames = 0;
  dropped = 0;
  bytes = 0;
  calls = 0;
  readonly latency = newHistogram();

  take(): Second {
    const { frames, dropped, bytes, calls } = this;
    const second = { frames, dropped, bytes, calls, p99: percentile(this.latency, 99) };
    this.frames = this.dropped = this.bytes = this.calls = 0;
    this.latency.reset();
    return second;
  }
}

/** The figures of one stream. */
export class Meter {
  readonly counts = { frames: 0, dropped: 0, damaged: 0, badStamps: 0, bytes: 0, calls: 0, opens: 0 };
  format = '';
  intervalMs = 0;
  error: string | undefined;
  private readonly latency = newHistogram();
  private readonly jitter = newHistogram();
  private clocks: LoadPlan['clocks'];
  /** Our clock less the server's. */
  private offsetMs = Infinity;
  /** Rates count from the first result, and without it. */
  private first: { at: number; bytes: number } | undefined;
  private previous: { at: number; sequence: number } | undefined;
  private heardAt = nowMs();

  constructor(
    private readonly plan: LoadPlan,
    private readonly stream: StreamPlan,
    private readonly tally: Tally,
    private readonly started: () => void,
  ) {
    this.clocks = plan.clocks;
  }

  /** Another call may reach another replica, with another clock. */
  opened(): void {
    this.counts.opens++;
    this.previous = undefined;
    this.offsetMs = Infinity;
    this.heardAt = nowMs();
  }

  /** The first chunk of a frame has come. The quickest one so far sets the offset between two clocks. */
  began(sentMs: number): void {
    const gap = nowMs() - sentMs;
    if (this.clocks === 'auto') this.clocks = gap >= 0 && gap < SAME_CLOCK_MS ? 'shared' : 'estimated';
    this.offsetMs = this.clocks === 'shared' ? 0 : Math.min(this.offsetMs, gap);
  }

  /** A whole frame has come. */
  frame({ sequence, flags, timestampMs, sentMs }: ChunkHead, bytes: number): void {
    const { counts, tally, previous } = this;
    const at = nowMs();
    const dropped = Math.max(sequence - (previous?.sequence ?? -1) - 1, 0);
    addFrame(counts, dropped, bytes);
    addFrame(tally, dropped, bytes);
    if (flags & BufferFlag.ERROR) counts.damaged++;
    this.took(at - this.offsetMs - (this.plan.unpaced ? sentMs : timestampMs), at, bytes);
    if (previous && !this.plan.unpaced)
      record(this.jitter, Math.abs(at - previous.at - (sequence - previous.sequence) * this.intervalMs));
    // In place: a new object would live until the next frame, which is long enough to cost the collector a copy.
    if (previous) [previous.at, previous.sequence] = [at, sequence];
    else this.previous = { at, sequence };
  }

  call(since: number): void {
    const at = nowMs();
    this.counts.calls++;
    this.tally.calls++;
    this.took(at - since, at, 0);
  }

  report(endedAt: number): StreamReport {
    const { counts, first, intervalMs } = this;
    const silence = endedAt - this.heardAt - this.stream.pauseMs;
    const stalled =
      this.error === undefined && counts.opens > 0 && (!first || silence > Math.max(STALL_MS, 10 * intervalMs));
    if (stalled) this.recordStall(silence);
    const rate = (amount: number): number =>
      first && endedAt > first.at ? (1000 * Math.max(amount, 0)) / (endedAt - first.at) : 0;
    return {
      ...counts,
      fps: rate(counts.frames - 1),
      bytesPerSecond: rate(counts.bytes - (first?.bytes ?? 0)),
      callsPerSecond: rate(counts.calls - 1),
      slow: this.stream.pauseMs > 0,
      stalled,
      error: this.error,
      format: this.format,
      intervalMs,
      clocks: this.clocks === 'estimated' ? 'estimated' : 'shared',
      latency: summarize(this.latency),
      jitter: summarize(this.jitter),
    };
  }

  /** The frames that never came are at least this late. Leaving them out would hide the stall. */
  private recordStall(silenceMs: number): void {
    const { intervalMs } = this;
    const missing = intervalMs > 0 ? Math.ceil(silenceMs / intervalMs) - 1 : Number(silenceMs > 0);
    const group = Math.ceil(missing / STALL_STEPS);
    for (let done = 0; done < missing; done += group)
      record(this.latency, silenceMs - (done + 1) * intervalMs, Math.min(group, missing - done));
  }

  private took(milliseconds: number, at: number, bytes: number): void {
    record(this.latency, milliseconds);
    record(this.tally.latency, milliseconds);
    this.heardAt = at;
    if (this.first) return;
    this.first = { at, bytes };
    this.started();
  }
}

function addFrame(sums: Pick<Second, 'frames' | 'dropped' | 'bytes'>, dropped: number, bytes: number): void {
  sums.frames++;
  sums.dropped += dropped;
  sums.bytes += bytes;
}
