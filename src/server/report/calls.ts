/** A rig's calls, as its report and its summary have them. */
import type { Call } from '../../core/call.js';
import type { TraceEntry } from '../../gen/v4l2d/v1/lab.js';
import { holdersSeenBy } from '../../lab/history/holders.js';
import type { Rig } from '../../lab/rig.js';
import { Cid } from '../../uapi/controls.js';
import type { CallView, Finding } from './view.js';

const MOST_FAILURES = 10;
/** So many of those are kept for calls that met a fault, however many others have failed since. */
const MOST_STRUCK = 5;
const MOST_WAITING = 32;
const MOST_STUCK = 5;
/** Seconds. A shorter wait is a program that is doing well. */
const STUCK = 0.5;
const CROPPING = new Set(['CROPCAP', 'G_CROP', 'G_SELECTION']);
/** As the trace has the argument of G_CTRL. */
const MIN_BUFFERS = [Cid.MIN_BUFFERS_FOR_CAPTURE, Cid.MIN_BUFFERS_FOR_OUTPUT].map((id) => JSON.stringify({ id }));

export interface Calls {
  /** Those in `findings`, without the rest of the trace. */
  readonly notable: readonly (Finding & { view: CallView })[];
  /** Those that have yet to end, the longest wait first. */
  readonly waiting: readonly CallView[];
}

export function inSeconds(nanoseconds: bigint): number {
  return Number(nanoseconds / 1000n) / 1e6;
}

/** From when the rig was made. */
export function timeIn({ history }: Rig, at: bigint): number {
  return inSeconds(at - history.startedAt);
}

export function callView(rig: Rig, entry: TraceEntry): CallView {
  const { number, startedNs, durationNs, lockWaitNs, ...rest } = entry;
  return {
    ...rest,
    number: Number(number),
    seconds: timeIn(rig, startedNs),
    duration: inSeconds(durationNs),
    lockWait: inSeconds(lockWaitNs),
    waiting: false,
  };
}

export function callsOf(rig: Rig): Calls {
  const failed = rig.trace.mishaps
    .map(({ number, count, last, read }) => ({ call: number, count, last, view: callView(rig, read()) }))
    .filter(({ view }) => view.errno !== '')
    .sort((a, b) => b.last - a.last);
  const struck = failed.filter(({ view }) => view.fault !== 0).slice(0, MOST_STRUCK);
  const ranked = [...new Set([...struck, ...failed]), ...lastProbes(rig)];
  const chosen = ranked.slice(0, MOST_FAILURES).sort((a, b) => a.call - b.call);
  const waiting = waitingCalls(rig);
  // On a manual clock no wait grows long, and a test that forgets to advance it hangs.
  const stuck = waiting.filter(({ duration }) => duration >= STUCK || rig.machine.clock.kind === 'manual');
  return {
    notable: [...chosen, ...stuck.slice(0, MOST_STUCK).map((view) => ({ call: view.number, count: 1, view }))],
    waiting,
  };
}

/** A probe is harmless if the program goes on. These are the ones that a handle ended with, the newest first. */
function lastProbes(rig: Rig): Calls['notable'] {
  const numbers = rig.history.stories.flatMap(({ lastProbe }) => lastProbe ?? []);
  const found = new Map<string, Finding & { view: CallView }>();
  for (const number of numbers.sort((a, b) => a - b)) {
    const entry = rig.trace.routineFailure(number);
    if (!entry || isDispensable(entry)) continue;
    const key = [entry.path, entry.label, entry.call, entry.error].join('\n');
    const first = found.get(key) ?? { call: number, count: 0, view: callView(rig, entry) };
    found.set(key, { ...first, count: first.count + 1 });
  }
  return [...found.values()].reverse();
}

/** Programs do without cropping and a least number of buffers. v4l2-ctl asks about them last, whatever its job. */
function isDispensable({ call, argument }: { call: string; argument: string }): boolean {
  return CROPPING.has(call) || (call === 'G_CTRL' && MIN_BUFFERS.includes(argument));
}

function waitingCalls(rig: Rig): CallView[] {
  const { handles, clock } = rig.machine;
  const now = clock.now();
  return [...handles]
    .flatMap((handle) => [...handle.calls])
    .filter(({ name, endsAtUnplug }) => !(endsAtUnplug && name === 'DQEVENT'))
    .map((call) => ({ call, since: waitStart(rig, call) }))
    .sort((a, b) => Number(a.since - b.since))
    .slice(0, MOST_WAITING)
    .map(({ call: { node, handle, name, lockName, lockWait, lockHolder, fault }, since }, index) => ({
      ...{ number: rig.trace.newest + 1 + index, seconds: timeIn(rig, since), duration: inSeconds(now - since) },
      ...{ path: node.path, handle: handle.id, label: handle.label, call: name },
      ...{ argument: '', result: '', errno: '', error: '', routine: false, waiting: true },
      ...{ lock: lockName, lockWait: inSeconds(lockWait), lockHolder, fault, holders: holdersSeenBy(handle) },
    }));
}

/** A stream's one DQBUF may sleep on while frames pass it by, so its wait starts at the last of those. */
function waitStart({ history }: Rig, { endsAtUnplug, handle, startedAt }: Call): bigint {
  const lastFrame = endsAtUnplug ? history.lastFrameOf(handle) : undefined;
  return lastFrame !== undefined && lastFrame > startedAt ? lastFrame : startedAt;
}
