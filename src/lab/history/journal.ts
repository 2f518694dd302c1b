import type { Allowance } from '../../base/allowance.js';
import { clipped } from '../../base/text.js';
import { costs } from '../../core/costs.js';
import type { Machine } from '../../core/machine.js';
import type { Trace } from '../trace.js';
import { Ring } from './ring.js';

const MAX_TEXT = 300;
/** Strikes of one fault that are no further apart than this are one event. */
const RUN_GAP_NS = 1_000_000_000n;

/** `fault` is one that was set or removed, and `strike` one that has struck. */
export type EventKind = 'plug' | 'unplug' | 'show' | 'action' | 'fault' | 'strike';

/** Something that the lab, or a fault, has done to a device. */
export interface RigEvent {
  /** Counts the rig's events, from 1. */
  readonly number: number;
  /** The number of the last call before it. A manual clock does not tell their order. */
  readonly afterCall: number;
  readonly kind: EventKind;
  readonly device: string;
  readonly text: string;
  readonly at: bigint;
  /** Of a run of strikes: the time of the last, and how many there were. */
  until: bigint;
  count: number;
}

/** A rig's latest events. Each kind has its own room, so that a flood of one pushes out no other. */
export class Journal {
  private readonly rings = new Map<EventKind, Ring<RigEvent>>();
  /** The latest run of each fault. */
  private readonly runs = new WeakMap<object, RigEvent>();
  private count = 0;

  constructor(
    private readonly machine: Machine,
    private readonly trace: Trace,
    private readonly memory: Allowance,
  ) {}

  /** Oldest first. */
  get events(): RigEvent[] {
    return [...this.rings.values()].flatMap(({ items }) => items).sort((a, b) => a.number - b.number);
  }

  get forgotten(): number {
    return [...this.rings.values()].reduce((left, { items }) => left - items.length, this.count);
  }

  add(kind: EventKind, device: string, text: string): RigEvent {
    const { clock, host } = this.machine;
    const [number, afterCall, at] = [++this.count, this.trace.newest, clock.now()];
    const event = { number, afterCall, kind, device, text: clipped(text, MAX_TEXT), at, until: at, count: 1 };
    const ring =
      this.rings.get(kind) ?? new Ring({ capacity: host.limits.traceLength, memory: this.memory, cost: costs.event });
    this.rings.set(kind, ring);
    ring.push(event);
    return event;
  }

  /** `describe` is asked only for the first strike of a run. */
  addStrike(fault: object, device: string, describe: () => string): void {
    const now = this.machine.clock.now();
    const run = this.runs.get(fault);
    if (!run || now - run.until > RUN_GAP_NS) return void this.runs.set(fault, this.add('strike', device, describe()));
    run.until = now;
    run.count++;
  }
}
