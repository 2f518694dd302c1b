/** Where in its interval a stream starts, in real time. */
import type { Machine } from '../core/machine.js';

const GOLDEN_RATIO = 0.618_033_988_75;
const GROUP_SIZE = 8;

interface Group {
  readonly period: bigint;
  /** When one of its intervals began. */
  readonly epoch: bigint;
  readonly machines: WeakSet<Machine>;
  size: number;
}

/** The latest of each client. */
const groups = new WeakMap<object, Group>();
let phase = 0;

/**
 * How much of a new stream's first interval has passed by `now`. Streams that start together must not all fall due
 * together, and those of one rig never do, like real cameras. But a few of one client's rigs share their times, so that
 * their frames leave in one write.
 */
export function headStart(machine: Machine, now: bigint, period: bigint): bigint {
  if (period === 0n) return 0n;
  let group = groups.get(machine.account);
  if (group?.period !== period || group.size === GROUP_SIZE || group.machines.has(machine)) {
    phase = (phase + GOLDEN_RATIO) % 1;
    group = { period, epoch: now - BigInt(Math.floor(Number(period) * phase)), machines: new WeakSet(), size: 0 };
    groups.set(machine.account, group);
  }
  group.machines.add(machine);
  group.size++;
  return (now - group.epoch) % period;
}
