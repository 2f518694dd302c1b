import type { Allowance } from '../base/allowance.js';
import { isLimit } from '../base/errors.js';
import { WaitQueue } from '../base/wait-queue.js';
import type { CallName, CallRecord } from '../core/call.js';
import { costs } from '../core/costs.js';
import { CustomIoctls } from '../core/custom-ioctls.js';
import type { Machine } from '../core/machine.js';
import type { TraceEntry } from '../gen/v4l2d/v1/lab.js';
import type { IoctlArgument } from '../protocol/ioctls.js';
import { Debug } from '../uapi/videodev.js';

const MAX_TEXT = 1000;
const MAX_ITEMS = 32;
/** It grows by this many entries. A rig's own cost covers the first so many. */
const STEP = 8;
const SMALL_QUERY = /^(?:ENUM|QUERY|G_(?!EXT_CTRLS|EDID))/;
/** Fields that hold a token, or that say nothing about the call. */
const HIDDEN = new Set(['handle', 'request', 'wait']);

/** The calls that a rig remembers. */
export class Trace {
  /** Woken at each entry. */
  readonly changed = new WaitQueue();
  /** Oldest first. */
  private readonly entries: (() => TraceEntry)[] = [];
  private paidFor = STEP;
  private count = 0;

  constructor(
    private readonly machine: Machine,
    private readonly rig: number,
    private readonly memory: Allowance,
  ) {}

  record({ call, argument, result, error }: CallRecord): void {
    const { node, handle } = call;
    const { limits, log } = this.machine.host;
    if (!isKept(call.name, node.debug) || limits.traceLength === 0) return;
    const detailed = node.debug & Debug.IOCTL_ARG;
    const entry = {
      number: BigInt(this.count + 1),
      startedNs: call.startedAt,
      durationNs: this.machine.clock.now() - call.startedAt,
      path: node.path,
      handle: handle.id,
      label: handle.label,
      call:
        call.name === 'CUSTOM' ? CustomIoctls.nameOn(node, (argument as IoctlArgument<'CUSTOM'>).number) : call.name,
      errno: error?.errno ?? '',
      error: error?.explanation.slice(0, MAX_TEXT) ?? '',
      lock: call.lockName,
      lockWaitNs: call.lockWait,
    };
    const [given, returned] = detailed ? [argument, result] : [];
    // Queries are the commonest calls, and their messages are small, so they are written out only if someone looks.
    const read =
      !error && SMALL_QUERY.test(call.name)
        ? later(entry, given, returned)
        : constant(complete(entry, given, returned));
    if (this.entries.length >= limits.traceLength || !this.canGrow()) this.entries.shift();
    this.entries.push(read);
    this.count++;
    log.debug({ rig: this.rig, call: { toJSON: read } }, 'call');
    this.changed.wake();
  }

  /** The number of the newest entry. */
  get newest(): number {
    return this.count;
  }

  /** Those with a higher number that are still remembered. */
  after(number: bigint): TraceEntry[] {
    const forgotten = this.count - this.entries.length;
    return this.entries.slice(Math.max(Number(number) - forgotten, 0)).map((read) => read());
  }

  /** On a full server the trace is shorter, and no call fails for it. */
  private canGrow(): boolean {
    if (this.entries.length < this.paidFor) return true;
    try {
      this.memory.take(STEP * costs.traceEntry);
    } catch (error) {
      if (isLimit(error)) return false;
      throw error;
    }
    this.paidFor += STEP;
    return true;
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
  const text = JSON.stringify(brief(message) ?? {});
  // A slice would keep all of a long text alive.
  return text.length > MAX_TEXT ? `${Buffer.from(text.slice(0, MAX_TEXT)).toString()}…` : text;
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
