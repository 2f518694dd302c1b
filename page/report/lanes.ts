/** What the timeline draws: a lane for each device, and under it those of its handles. */
import { handleName } from '../components/words.js';
import type { Shot } from './pictures.js';
import type { CallView, EventView, ReportView, StoryView } from './view.js';

export interface Bar {
  readonly kind: 'open' | 'buffers' | 'stream' | 'away' | 'striking' | 'slow';
  readonly from: number;
  readonly until: number;
  readonly text: string;
}

export interface Mark {
  readonly kind: EventView['kind'] | 'call' | 'failed' | 'waiting' | 'frame';
  readonly at: number;
  readonly text: string;
  /** Its row in the trace, or its frame. */
  readonly target: number | string | Shot;
}

export interface Lane {
  readonly name: string;
  readonly isDevice: boolean;
  readonly bars: readonly Bar[];
  readonly marks: readonly Mark[];
}

/** Seconds. A call that takes longer is drawn with its length. */
const SLOW = 0.1;

export function lanesOf(view: ReportView): Lane[] {
  const { devices, events, handles, calls } = view;
  const used = new Set([...events, ...handles].map(({ device }) => device));
  const names = new Set([...devices.map(({ name }) => name).filter((name) => used.has(name)), ...used]);
  const known = new Set(handles.map(({ id }) => id));
  const strays = calls.filter(({ handle }) => !known.has(handle));
  return [
    ...[...names].flatMap((name) => [deviceLane(name, view), ...handleLanes(name, view)]),
    ...(strays.length > 0 ? [{ name: 'other calls', isDevice: true, bars: [], marks: strays.map(markOfCall) }] : []),
  ];
}

function deviceLane(name: string, view: ReportView): Lane {
  const events = view.events.filter(({ device }) => device === name);
  const bars = events.flatMap(({ kind, number, seconds: from, until, count, text }): Bar[] => {
    if (count > 1) return [{ kind: 'striking', from, until, text }];
    if (kind !== 'unplug') return [];
    const back = events.find((later) => later.kind === 'plug' && later.number > number);
    return [{ kind: 'away', from, until: back?.seconds ?? view.seconds, text }];
  });
  const marks = events.map(({ kind, number, seconds, text }) => ({
    kind,
    at: seconds,
    text,
    target: `event ${number}`,
  }));
  return { name, isDevice: true, bars, marks };
}

/** Handles that only looked share the last lane. GStreamer opens so many that they would hide the one that streamed. */
function handleLanes(name: string, view: ReportView): Lane[] {
  const found = new Set(view.findings.map(({ call }) => view.calls.find(({ number }) => number === call)?.handle));
  const stories = view.handles.filter(({ device }) => device === name);
  const idle = stories.filter(({ id, spans, failures }) => spans.length + failures === 0 && !found.has(id));
  const lanesFor = (some: StoryView[]): Lane[] => some.map((story) => handleLane(story, view));
  if (idle.length < 2) return lanesFor(stories);
  const shared = lanesFor(idle);
  const [bars, marks] = [shared.flatMap(({ bars }) => bars), shared.flatMap(({ marks }) => marks)];
  return [
    ...lanesFor(stories.filter((story) => !idle.includes(story))),
    { name: `${idle.length} handles that only looked`, isDevice: false, bars, marks },
  ];
}

function handleLane(story: StoryView, { calls, seconds: end }: ReportView): Lane {
  const own = calls.filter(({ handle }) => handle === story.id);
  const slow = own.filter(({ duration, routine }) => duration >= SLOW && !routine);
  return {
    name: handleName(story.id, story.label),
    isDevice: false,
    bars: [
      { kind: 'open', from: story.opened, until: story.closed ?? end, text: `${story.path} is open` },
      ...story.spans.map(({ kind, text, from, until = end }) => ({ kind, text, from, until })),
      ...slow.map(({ seconds, duration, call }): Bar => ({
        kind: 'slow',
        from: seconds,
        until: seconds + duration,
        text: call,
      })),
    ],
    marks: [
      ...own.map(markOfCall),
      ...story.frames.map((frame): Mark => ({
        kind: 'frame',
        at: frame.seconds,
        text: `frame ${frame.sequence}`,
        target: { story, frame },
      })),
    ],
  };
}

/** A call is marked where it ended, since what failed it may have come while it waited. */
function markOfCall({ number, seconds, duration, call, errno, error, routine, waiting }: CallView): Mark {
  const kind = waiting ? 'waiting' : errno && !routine ? 'failed' : 'call';
  const outcome = waiting ? 'still waiting' : errno ? `${errno}: ${error}` : 'ok';
  return { kind, at: seconds + duration, text: `${call} → ${outcome}`, target: number };
}
