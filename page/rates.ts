import { h, type Child } from './dom.js';
import type { QueueView, RigView } from './server.js';

const MAX_SAMPLES = 120;
/** A rate is taken over this many samples, so that one frame more or less does not show as a spike. */
const SPAN = 4;
const HEIGHT = 40;

interface Sample {
  readonly seconds: number;
  readonly frames: number;
  readonly dropped: number;
}

/** Each queue's counters over the rig's time. */
export class Rates {
  private samples = new Map<number, Sample[]>();

  add({ seconds, devices }: RigView): void {
    const queues = devices.flatMap((device) => device.nodes).flatMap((node) => node.queues);
    this.samples = new Map(
      queues.map(({ key, frames, dropped }) => {
        // A manual clock stands still.
        const earlier = (this.samples.get(key) ?? []).filter((sample) => sample.seconds < seconds);
        return [key, [...earlier.slice(-MAX_SAMPLES), { seconds, frames, dropped }]];
      }),
    );
  }

  plots(queue: QueueView): Child {
    const samples = this.samples.get(queue.key) ?? [];
    const rates = (counter: 'frames' | 'dropped'): number[] =>
      samples.slice(1).map((sample, index) => {
        const from = samples[Math.max(index + 1 - SPAN, 0)] ?? sample;
        return (sample[counter] - from[counter]) / (sample.seconds - from.seconds);
      });
    return h(
      'div.plots',
      {},
      plot('frames', rates('frames'), queue.frames),
      plot('drops', rates('dropped'), queue.dropped),
    );
  }
}

function plot(what: string, rates: readonly number[], total: number): Child {
  const peak = Math.max(...rates, 0);
  const top = Math.max(peak, 1) * 1.15;
  const points = rates.map((rate, index) => `${index},${((HEIGHT - 2) * (1 - rate / top)).toFixed(1)}`);
  const frame = {
    viewBox: `0 0 ${Math.max(rates.length - 1, 1)} ${HEIGHT}`,
    preserveAspectRatio: 'none',
    'aria-hidden': 'true',
  };
  return h(
    `figure.plot.${what}`,
    {},
    h('figcaption', {}, h('b', {}, (rates.at(-1) ?? 0).toFixed(1)), ` ${what}/s`),
    h('svg', frame, h('polyline', { points: points.join(' ') })),
    h('small', {}, `peak ${peak.toFixed(0)} · ${total} in all`),
  );
}
