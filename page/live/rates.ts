import type { RigView } from './server.js';

const MAX_SAMPLES = 120;
/** A rate is taken over this many samples, so that one frame more or less does not show as a spike. */
const SPAN = 4;

export type Counter = 'frames' | 'dropped' | 'errors';
export type Sample = Readonly<Record<Counter | 'seconds', number>>;

/** Each queue's counters over the rig's time, by the queue's key. */
export type Samples = ReadonlyMap<number, readonly Sample[]>;

export function withSample(samples: Samples, { seconds, devices }: RigView): Samples {
  const queues = devices.flatMap((device) => device.nodes).flatMap((node) => node.queues);
  return new Map(
    queues.map(({ key, frames, dropped, errors }) => {
      // A manual clock stands still.
      const earlier = (samples.get(key) ?? []).filter((sample) => sample.seconds < seconds);
      return [key, [...earlier.slice(-MAX_SAMPLES), { seconds, frames, dropped, errors }]];
    }),
  );
}

/** Per second, at each sample but the first. */
export function ratesOf(samples: readonly Sample[], counter: Counter): number[] {
  return samples.slice(1).map((sample, index) => {
    const from = samples[Math.max(index + 1 - SPAN, 0)] ?? sample;
    return (sample[counter] - from[counter]) / (sample.seconds - from.seconds);
  });
}
