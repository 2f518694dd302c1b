import { z } from 'zod';
import { messageOf } from '../base/errors.js';
import { cleanText } from '../base/text.js';
import { combine, distributionSchema, summarize, type Distribution } from './histogram.js';
import { mergeTimelines, secondSchema } from './timeline.js';

const counts = {
  frames: z.number(),
  dropped: z.number(),
  /** Frames flagged as errors. */
  damaged: z.number(),
  badStamps: z.number(),
  bytes: z.number(),
  calls: z.number(),
  opens: z.number(),
  fps: z.number(),
  bytesPerSecond: z.number(),
  callsPerSecond: z.number(),
};

const streamSchema = z.object({
  ...counts,
  /** It slept after each frame, on purpose. */
  slow: z.boolean(),
  /** It had been silent for long when the run ended. */
  stalled: z.boolean(),
  error: z.string().optional(),
  format: z.string(),
  intervalMs: z.number(),
  clocks: z.enum(['shared', 'estimated']),
  latency: distributionSchema,
  jitter: distributionSchema,
});

/** What reports are merged from. The totals follow from it. */
const partSchema = z.object({
  report: z.literal('v4l2d load'),
  seconds: z.number(),
  unpaced: z.boolean(),
  workers: z.number().default(0),
  warnings: z.array(z.string()),
  perStream: z.array(streamSchema),
  timeline: z.array(secondSchema),
  timelineStep: z.int().positive().default(1),
});

export type StreamReport = z.infer<typeof streamSchema>;
export type ReportPart = z.infer<typeof partSchema>;
type Counts = Record<keyof typeof counts, number>;

export interface Report extends ReportPart, Counts {
  readonly streams: number;
  readonly failedStreams: number;
  readonly stalledStreams: number;
  readonly dropPercent: number;
  readonly latency: Distribution;
  readonly jitter: Distribution;
}

export interface Thresholds {
  /** In percent. */
  maxDrop?: number | undefined;
  /** In milliseconds. */
  maxP99?: number | undefined;
}

/** Joins what ran side by side: worker threads, or machines. */
export function mergeReports(parts: readonly ReportPart[]): Report {
  const perStream = parts.flatMap((part) => part.perStream);
  return {
    report: 'v4l2d load',
    streams: perStream.length,
    seconds: Math.max(0, ...parts.map(({ seconds }) => seconds)),
    unpaced: parts.some(({ unpaced }) => unpaced),
    workers: parts.reduce((sum, { workers }) => sum + workers, 0),
    ...totalsOf(perStream),
    failedStreams: perStream.filter(({ error }) => error !== undefined).length,
    stalledStreams: perStream.filter(({ stalled }) => stalled).length,
    warnings: [...new Set(parts.flatMap(({ warnings }) => warnings))],
    perStream,
    ...mergeTimelines(parts),
  };
}

/** Why a run fails. Slow readers lose frames by design, so the thresholds leave them out. A threshold with nothing to judge is not met. */
export function failuresOf(report: Report, { maxDrop, maxP99 }: Thresholds): string[] {
  const judged = report.perStream.filter(({ slow }) => !slow);
  const { frames, calls, dropPercent, latency } = totalsOf(judged);
  const hasThreshold = (maxDrop ?? maxP99) !== undefined;
  const cause = judged.length === 0 && report.streams > 0 ? 'every stream was a slow reader' : 'no frame came';
  const [error] = report.perStream.flatMap((stream) => stream.error ?? []);
  const failures = [
    error !== undefined && `${report.failedStreams} of ${report.streams} streams failed; the first with ${error}`,
    report.badStamps > 0 && `${report.badStamps} frames had a wrong stamp`,
    hasThreshold && report.stalledStreams > 0 && `${report.stalledStreams} streams had stalled by the end`,
    hasThreshold && frames + calls === 0 && `nothing was measured for the thresholds: ${cause}`,
    maxDrop !== undefined && frames === 0 && calls > 0 && 'no drops were measured: the streams only called ioctls',
    maxDrop !== undefined &&
      dropPercent > maxDrop &&
      `${dropPercent.toFixed(3)}% of frames were dropped, above ${maxDrop}%`,
    maxP99 !== undefined &&
      latency.p99 > maxP99 &&
      `the p99 latency is ${latency.p99.toFixed(1)} ms, above ${maxP99.toFixed(1)} ms`,
  ];
  return failures.filter((failure) => failure !== false);
}

/** The reports in a text: one JSON document, or logs with a report on some of their lines. */
export function readReports(input: Uint8Array): ReportPart[] {
  const text = cleanText(input);
  const lines = text.split('\n').filter((line) => /\{\s*"report":\s*"v4l2d load"/.test(line));
  const documents = lines.length > 0 ? lines : /"report":\s*"v4l2d load"/.test(text) ? [text] : [];
  if (documents.length === 0) throw new Error('it holds no report of v4l2d load --json');
  return documents.map((document, index) => {
    try {
      const part = partSchema.parse(JSON.parse(document.slice(document.indexOf('{'), document.lastIndexOf('}') + 1)));
      totalsOf(part.perStream);
      return part;
    } catch (error) {
      const cause = error instanceof z.ZodError ? `${error.issues[0]?.path.join('.')} is wrong` : messageOf(error);
      throw new Error(`report ${index + 1} is damaged or cut short: ${cause}`);
    }
  });
}

function totalsOf(streams: readonly StreamReport[]): Counts & Pick<Report, 'dropPercent' | 'latency' | 'jitter'> {
  const keys = Object.keys(counts) as (keyof Counts)[];
  const sums = Object.fromEntries(
    keys.map((key) => [key, streams.reduce((total, stream) => total + stream[key], 0)]),
  ) as Counts;
  return {
    ...sums,
    dropPercent: sums.dropped && (100 * sums.dropped) / (sums.frames + sums.dropped),
    latency: summarize(combine(streams.map(({ latency }) => latency))),
    jitter: summarize(combine(streams.map(({ jitter }) => jitter))),
  };
}
