import { ratesOf, type Counter } from './rates.js';
import { useRig } from './rig-context.js';
import type { QueueView } from './server.js';

const HEIGHT = 40;

export function Plots({ queue }: { readonly queue: QueueView }) {
  return (
    <div class="plots">
      <Plot queue={queue} counter="frames" name="frames" />
      <Plot queue={queue} counter="dropped" name="drops" />
      <Plot queue={queue} counter="errors" name="errors" />
    </div>
  );
}

function Plot({ queue, counter, name }: { queue: QueueView; counter: Counter; name: string }) {
  const { samples, isStale } = useRig();
  const rates = ratesOf(samples.get(queue.key) ?? [], counter);
  const peak = Math.max(...rates, 0);
  const top = Math.max(peak, 1) * 1.15;
  const points = rates.map((rate, index) => `${index},${((HEIGHT - 2) * (1 - rate / top)).toFixed(1)}`);
  return (
    <figure class={`plot ${name}${peak > 0 ? ' seen' : ''}`}>
      <figcaption>
        <b>{isStale ? '–' : (rates.at(-1) ?? 0).toFixed(1)}</b> {name}/s
      </figcaption>
      <svg viewBox={`0 0 ${Math.max(rates.length - 1, 1)} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
        <polyline points={points.join(' ')} />
      </svg>
      <small>
        <span>peak {peak.toFixed(0)} ·</span> <span>{queue[counter]} in all</span>
      </small>
    </figure>
  );
}
