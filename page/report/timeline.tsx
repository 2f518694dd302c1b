import { useMemo, useState } from 'preact/hooks';
import { lanesOf, type Bar, type Lane, type Mark } from './lanes.js';
import type { Shot } from './pictures.js';
import { moment, type ReportView } from './view.js';

interface Props {
  readonly view: ReportView;
  /** A row of the trace. */
  readonly selected: number | string | undefined;
  readonly onRow: (row: number | string) => void;
  readonly onShot: (shot: Shot) => void;
}

/** The times at the two edges. */
type Range = readonly [from: number, until: number];

/** Seconds. A manual clock may never have moved. */
const NARROWEST = 0.001;
const ZOOM = 4;
/** Marks of one kind that are nearer than one such part of the width are drawn as one. */
const PLACES = 400;
/** Of the width. Less is a click. */
const LEAST_DRAG = 0.02;

const legend: [Bar['kind'] | Mark['kind'], string][] = [
  ['open', 'open'],
  ['buffers', 'has buffers'],
  ['stream', 'streams'],
  ['call', 'call'],
  ['slow', 'long call'],
  ['failed', 'failed call'],
  ['waiting', 'still waiting'],
  ['frame', 'kept frame'],
  ['fault', 'fault set or removed'],
  ['strike', 'fault struck'],
  ['show', 'new picture'],
  ['action', 'action'],
  ['unplug', 'unplug'],
  ['plug', 'plug'],
];

/** The life of the rig from left to right. Each mark leads to its row in the trace, which has it all in words. */
export function Timeline({ view, selected, onRow, onShot }: Props) {
  const lanes = useMemo(() => lanesOf(view), [view]);
  const whole = useMemo(() => rangeOf(lanes, view.seconds), [lanes, view]);
  const [zoomed, setZoomed] = useState<Range>();
  const [dragged, setDragged] = useState<Range>();
  const range = zoomed ?? whole;
  const [from, until] = range;
  const marks = lanes.flatMap((lane) => lane.marks);
  const kinds = new Set([...marks, ...lanes.flatMap((lane) => lane.bars)].map(({ kind }) => kind));

  const zoomIn = (): void => {
    const mark = marks.find(({ target, at }) => target === selected && at >= from && at <= until);
    const width = Math.max((until - from) / ZOOM, NARROWEST);
    const start = Math.min(Math.max((mark?.at ?? (from + until) / 2) - width / 2, from), until - width);
    setZoomed([start, start + width]);
  };
  const timeAt = ({ clientX, currentTarget }: { clientX: number; currentTarget: HTMLElement }): number => {
    const { left = 0, width = 1 } = currentTarget.querySelector('.axis')?.getBoundingClientRect() ?? {};
    return from + Math.min(Math.max((clientX - left) / width, 0), 1) * (until - from);
  };
  const chosen: Range | undefined = dragged && [Math.min(...dragged), Math.max(...dragged)];
  const isDrag = chosen !== undefined && chosen[1] - chosen[0] >= (until - from) * LEAST_DRAG;
  const endDrag = (): void => {
    if (isDrag) setZoomed([chosen[0], Math.max(chosen[1], chosen[0] + NARROWEST)]);
    setDragged(undefined);
  };

  return (
    <section class="card" aria-label="Timeline">
      <header>
        <h2>Timeline</h2>
        <div class="row">
          <button onClick={zoomIn} disabled={until - from < NARROWEST * 1.01}>
            Zoom in
          </button>
          <button onClick={() => setZoomed(undefined)} disabled={!zoomed}>
            Show all
          </button>
        </div>
      </header>
      <div
        class="timeline padded"
        onPointerDown={(event) => event.pointerType === 'mouse' && setDragged([timeAt(event), timeAt(event)])}
        onPointerMove={(event) => dragged && setDragged([dragged[0], timeAt(event)])}
        onPointerUp={endDrag}
        onPointerLeave={endDrag}
      >
        <div class="axis">
          {ticksOf(range).map(({ at, text }) => (
            <span style={{ left: placeOf(at, range) }}>{text}</span>
          ))}
        </div>
        {lanes.map(({ name, isDevice, bars, marks: own }) => (
          <>
            <div class={isDevice ? 'name device' : 'name'} title={name}>
              {name}
            </div>
            <div class="lane" role="group" aria-label={name}>
              {bars.map((bar) => (
                <Stretch bar={bar} range={range} />
              ))}
              {isDrag && <span class="brush" style={stretchOf(chosen, range)} />}
              {visible(own, range, selected).map(({ kind, at, text, target }) => (
                <button
                  class={`mark ${kind}`}
                  style={{ left: placeOf(at, range) }}
                  title={`${moment(at)}: ${text}`}
                  tabIndex={-1}
                  aria-current={target === selected || undefined}
                  onClick={() => (typeof target === 'object' ? onShot(target) : onRow(target))}
                />
              ))}
            </div>
          </>
        ))}
      </div>
      <ul class="legend padded note">
        {legend
          .filter(([kind]) => kinds.has(kind))
          .map(([kind, name]) => (
            <li key={kind}>
              <span class={`${['open', 'buffers', 'stream', 'slow'].includes(kind) ? 'bar' : 'mark'} ${kind}`} />
              {name}
            </li>
          ))}
        {lanes.length === 0 && <li>Nothing has happened.</li>}
      </ul>
    </section>
  );
}

function Stretch({ bar: { kind, from, until, text }, range }: { readonly bar: Bar; readonly range: Range }) {
  if (until < range[0] || from > range[1]) return null;
  return <span class={`bar ${kind}`} style={stretchOf([from, until], range)} title={text} />;
}

/** From the first thing that the rig remembers, since a server's own rig may have stood idle for days. */
function rangeOf(lanes: readonly Lane[], end: number): Range {
  const times = lanes.flatMap(({ bars, marks }) => [...bars.map(({ from }) => from), ...marks.map(({ at }) => at)]);
  const first = times.reduce((least, time) => Math.min(least, time), end);
  const from = first < end / 4 ? 0 : first;
  return [from, Math.max(end, from + NARROWEST)];
}

function placeOf(time: number, [from, until]: Range): string {
  return `${(100 * (time - from)) / (until - from)}%`;
}

function stretchOf([start, end]: Range, range: Range): { left: string; width: string } {
  const [from, until] = [Math.max(start, range[0]), Math.min(end, range[1])];
  return { left: placeOf(from, range), width: placeOf(range[0] + until - from, range) };
}

/** Of those in one place, the selected one or else the first. */
function visible(marks: readonly Mark[], [from, until]: Range, selected: Props['selected']): Mark[] {
  const places = new Map<string, Mark>();
  // Times are rounded to microseconds, so a sum of two can pass the end.
  for (const mark of marks.filter(({ at }) => at >= from && at <= until + 2e-6)) {
    const place = `${mark.kind} ${Math.round((PLACES * (mark.at - from)) / (until - from))}`;
    if (!places.has(place) || mark.target === selected) places.set(place, mark);
  }
  return [...places.values()];
}

/** At most five round times. */
function ticksOf([from, until]: Range): { at: number; text: string }[] {
  const power = 10 ** Math.floor(Math.log10((until - from) / 5));
  const step = power * ([1, 2, 5].find((factor) => (until - from) / (factor * power) < 5) ?? 10);
  const digits = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
  const ticks = [];
  for (let count = Math.ceil(from / step); count * step <= until; count++)
    ticks.push({ at: count * step, text: `${(count * step).toFixed(digits)} s` });
  return ticks;
}
