import { build, decodeFromCompressedBase64, encodeIntoCompressedBase64, type Histogram } from 'hdr-histogram-js';
import { z } from 'zod';

export type { Histogram };

/** In milliseconds. `histogram` has every sample, in microseconds, in HdrHistogram's compressed form. */
export const distributionSchema = z.object({
  count: z.number(),
  p50: z.number(),
  p90: z.number(),
  p99: z.number(),
  p999: z.number(),
  max: z.number(),
  histogram: z.string(),
});

export type Distribution = z.infer<typeof distributionSchema>;

/** Of microseconds, to within 1%. Its counts have 64 bits, since a run of weeks overflows 32. */
export function newHistogram(): Histogram {
  return build({ numberOfSignificantValueDigits: 2, bitBucketSize: 64 });
}

/** A time from a fault can be anything. Past a day it is recorded as a day. */
export function record(histogram: Histogram, milliseconds: number, times = 1): void {
  histogram.recordValueWithCount(Math.min(Math.max(Math.round(milliseconds * 1000), 0), 86_400e6), times);
}

export function percentile(histogram: Histogram, percent: number): number {
  return histogram.totalCount === 0 ? 0 : histogram.getValueAtPercentile(percent) / 1000;
}

export function summarize(histogram: Histogram): Distribution {
  const [p50 = 0, p90 = 0, p99 = 0, p999 = 0, max = 0] = [50, 90, 99, 99.9, 100].map((percent) =>
    percentile(histogram, percent),
  );
  return { count: histogram.totalCount, p50, p90, p99, p999, max, histogram: encodeIntoCompressedBase64(histogram) };
}

export function combine(distributions: readonly Pick<Distribution, 'histogram'>[]): Histogram {
  const all = newHistogram();
  for (const { histogram } of distributions) all.add(decodeFromCompressedBase64(histogram, 64));
  return all;
}
