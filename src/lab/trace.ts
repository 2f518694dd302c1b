import type { Allowance } from '../base/allowance.js';
import { clipped } from '../base/text.js';
import { WaitQueue } from '../base/wait-queue.js';
import type { CallName, CallRecord } from '../core/call.js';
import { costs } from '../core/costs.js';
import { CustomIoctls } from '../core/custom-ioctls.js';
import type { Machine } from '../core/machine.js';
import type { Refusal } from '../core/witness.js';
import { TraceEntry } from '../gen/v4l2d/v1/lab.js';
import type { IoctlArgument } from '../protocol/ioctls.js';
import { Debug } from '../uapi/videodev.js';
import { holdersSeenBy, type Holders } from './history/holders.js';
import { Ring } from './history/ring.js';
import { isOrdinaryEnd, isProbe } from './history/routine.js';

const MAX_TEXT = 1000;
const MAX_ITEMS = 32;
const SMALL_QUERY = /^(?:ENUM|QUERY|G_(?!EXT_CTRLS|EDID))/;
/** Fields that hold a token, or that say nothing about the call. */
const HIDDEN = new Set(['handle', 'request', 'wait']);

interface Kept {
  readonly number: number;
  readonly read: () => TraceEntry;
}

/** The first of the calls that one handle has had fail, or struck, in one way. */
export interface Mishap extends Kept {
  readonly key: string;
  /** How often it has happened, and the number of the latest. */
  count: number;
  last: number;
  /** Who held what on the node when it first did. */
  readonly holders: Holders | undefined;
}

/**
 * The calls that a rig remembers. Four kinds each have their own room, so that no flood pushes out the one call that
 * explains a failure: successes, routine failures, the first of each other failure, and the repeats of those.
 */
export class Trace {
  /** Woken at each entry. */
  readonly changed = new WaitQueue();
  private readonly successes: Ring<Kept>;
  private readonly routine: Ring<Kept>;
  private readonly firsts: Ring<Mishap>;
  private readonly repeats: Ring<Kept>;
  /** Those in `firsts`. */
  private readonly byKey = new Map<string, Mishap>();
  private count = 0;

  constructor(
    private readonly machine: Machine,
    private readonly rig: number,
    memory: Allowance,
  ) {
    const options = { capacity: machine.host.limits.traceLength, memory, cost: costs.traceEntry };
    this.successes = new Ring({ ...options, step: 8 });
    this.routine = new Ring(options);
    this.firsts = new Ring({ ...options, cost: costs.traceEntry + costs.holders });
    this.repeats = new Ring(options);
  }

  /** The number of the newest entry. */
  get newest(): number {
    return this.count;
  }

  /** Oldest first. */
  get mishaps(): readonly Mishap[] {
    return this.firsts.items;
  }

  /** The routine failure with this number, if it is still remembered. */
  routineFailure(number: number): TraceEntry | undefined {
    return this.routine.items.findLast((kept) => kept.number === number)?.read();
  }

  /** `fault` is the one that the call has met, or 0. Returns whether it is a failure that is not routine. */
  record(record: CallRecord, fault: number): boolean {
    const { call, argument, result, error } = record;
    const { node, handle } = call;
    const isAlwaysKept = fault !== 0 || (error !== undefined && error.errno !== 'EAGAIN');
    if (!isAlwaysKept && !isKept(call.name, node.debug)) return false;
    const routine = error !== undefined && fault === 0 && (isOrdinaryEnd(record) || isProbe(record));
    const outline = {
      number: BigInt(this.count + 1),
      startedNs: call.startedAt,
      durationNs: this.machine.clock.now() - call.startedAt,
      path: node.path,
      handle: handle.id,
      label: handle.label,
      call:
        call.name === 'CUSTOM' ? CustomIoctls.nameOn(node, (argument as IoctlArgument<'CUSTOM'>).number) : call.name,
      errno: error?.errno ?? '',
      error: error ? clipped(error.explanation, MAX_TEXT) : '',
      lock: call.lockName,
      lockWaitNs: call.lockWait,
      lockHolder: call.lockHolder,
      fault,
      routine,
    };
    const [given, returned] = node.debug & Debug.IOCTL_ARG ? [argument, result] : [];
    if (isAlwaysKept && !routine) this.addMishap(complete(outline, given, returned), () => holdersSeenBy(handle));
    else {
      // Queries are the commonest calls, and their messages are small, so they are written out only if someone looks.
      const read =
        !error && SMALL_QUERY.test(call.name)
          ? later(outline, given, returned)
          : constant(complete(outline, given, returned));
      this.add(isAlwaysKept ? this.routine : this.successes, { number: this.count + 1, read });
    }
    return error !== undefined && !routine;
  }

  recordRefusal({ name, path, handle: { id, label }, error }: Refusal): void {
    const entry = TraceEntry.fromPartial({
      ...{ number: BigInt(this.count + 1), startedNs: this.machine.clock.now(), handle: id, call: name },
      ...{ path: clipped(path, MAX_TEXT), label: clipped(label, MAX_TEXT) },
      ...{ errno: error.errno, error: clipped(error.explanation, MAX_TEXT) },
    });
    this.addMishap(entry, () => undefined);
  }

  /** Those with a higher number that are still remembered, oldest first. */
  after(number: bigint): TraceEntry[] {
    const last = Number(number);
    return [this.successes, this.routine, this.firsts, this.repeats]
      .flatMap(({ items }): readonly Kept[] => items.slice(items.findLastIndex((kept) => kept.number <= last) + 1))
      .sort((a, b) => a.number - b.number)
      .map(({ read }) => read());
  }

  private addMishap(entry: TraceEntry, holders: () => Holders | undefined): void {
    const { path, label, call, errno, error, fault } = entry;
    // A program that opens the node again for each try repeats itself too.
    const key = [path, label || entry.handle, call, errno, error, fault].join('\n');
    const kept = { number: this.count + 1, read: constant(entry) };
    const first = this.byKey.get(key);
    if (first) {
      first.count++;
      first.last = kept.number;
      return void this.add(this.repeats, kept);
    }
    const mishap = { ...kept, key, count: 1, last: kept.number, holders: holders() };
    this.byKey.set(key, mishap);
    const gone = this.add(this.firsts, mishap);
    if (gone) this.byKey.delete(gone.key);
  }

  /** Returns the entry that has had to go, if any. */
  private add<T extends Kept>(ring: Ring<T>, kept: T): T | undefined {
    const { limits, log } = this.machine.host;
    if (limits.traceLength === 0) return kept;
    const gone = ring.push(kept);
    this.count++;
    log.debug({ rig: this.rig, call: { toJSON: kept.read } }, 'call');
    this.changed.wake();
    return gone;
  }
}

type Outline = Omit<TraceEntry, 'argument' | 'result'>;

function complete(outline: Outline, argument: object | undefined, result: object | undefined): TraceEntry {
  return { ...outline, argument: argument ? summarize(argument) : '', result: result ? summarize(result) : '' };
}

const later =
  (...parts: Parameters<typeof complete>) =>
  (): TraceEntry =>
    complete(...parts);
const constant = (entry: TraceEntry) => (): TraceEntry => entry;

function isKept(name: CallName, debug: number): boolean {
  if (name === 'poll') return (debug & Debug.POLL) !== 0;
  if (name === 'read' || name === 'write' || name === 'QBUF' || name === 'DQBUF')
    return (debug & Debug.STREAMING) !== 0;
  const isIoctl = name.charCodeAt(0) < 0x61;
  return (debug & (isIoctl ? Debug.IOCTL | Debug.IOCTL_ARG : Debug.FOP)) !== 0;
}

function summarize(message: object): string {
  return clipped(JSON.stringify(brief(message) ?? {}), MAX_TEXT);
}

function brief(value: unknown): unknown {
  if (!value) return undefined;
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value !== 'object') return value;
  if (value instanceof Uint8Array) return value.length > 0 ? `${value.length} bytes` : undefined;
  if (Array.isArray(value))
    return value.length > 0 ? value.slice(0, MAX_ITEMS).map((item) => brief(item) ?? 0) : undefined;
  const result: Record<string, unknown> = {};
  for (const key in value) if (!HIDDEN.has(key)) result[key] = brief(Reflect.get(value, key));
  return result;
}
