/** Who holds what on a node, in words and in a bounded size. */
import type { Handle } from '../../core/handle.js';
import type { DeviceNode } from '../../core/node.js';
import { BufferType, Priority } from '../../gen/v4l2d/v1/common.js';
import type { LockState } from '../../gen/v4l2d/v1/lab.js';
import { QueuePart } from '../../videobuf/queue-part.js';
import type { BufferQueue } from '../../videobuf/queue.js';
import { lockStates } from '../state.js';

const MAX_HANDLES = 8;
const MAX_CALLS = 8;

export interface Holder {
  id: number;
  label: string;
  priority: string;
  calls: string[];
}

export interface HeldQueue {
  type: string;
  format: string;
  failure: string;
  /** A handle's id, or 0. */
  owner: number;
  buffers: { index: number; state: string }[];
}

/** A node at one moment. */
export interface Holders {
  handles: Holder[];
  /** How many handles are left out. */
  more: number;
  locks: LockState[];
  queues: HeldQueue[];
}

export function holderOf({ id, label, priority, calls }: Handle): Holder {
  return {
    id,
    label,
    priority: priority === Priority.UNSET ? '' : Priority[priority].toLowerCase(),
    calls: [...calls].map((call) => call.name),
  };
}

export function heldQueue(queue: BufferQueue): HeldQueue {
  const { type, pix } = queue.driver.format();
  return {
    type: BufferType[type].toLowerCase().replaceAll('_', ' '),
    format: pix ? `${pix.pixelFormat} ${pix.width}×${pix.height}` : '',
    failure: queue.failure ?? '',
    owner: queue.owner?.id ?? 0,
    buffers: queue.buffers.all().map(({ index, state }) => ({ index, state })),
  };
}

/** The queues that a handle's calls reach. */
export function queuesOf(handle: Handle): readonly BufferQueue[] {
  return handle.node.part(QueuePart)?.reachedBy(handle).filter(isReadable) ?? [];
}

/** A driver that throws here fails the calls that need its format. It must not fail a close, or a report. */
function isReadable({ driver }: BufferQueue): boolean {
  try {
    return driver.format().type !== undefined;
  } catch {
    return false;
  }
}

/** The node as one handle meets it. The time that this takes does not grow with the number of handles. */
export function holdersSeenBy(handle: Handle): Holders {
  return holdersOf(handle.node, queuesOf(handle), handle);
}

/** The handles that matter most come first: `first`, the owners of `queues`, and then the oldest. */
export function holdersOf(node: DeviceNode, queues: readonly BufferQueue[], first?: Handle): Holders {
  const chosen = new Set([first, ...queues.map(({ owner }) => owner)].filter((each) => each !== undefined));
  for (const handle of node.handles) {
    if (chosen.size >= MAX_HANDLES) break;
    if (!handle.isHidden) chosen.add(handle);
  }
  const handles = [...chosen].map(holderOf).map((each) => ({ ...each, calls: each.calls.slice(0, MAX_CALLS) }));
  return {
    handles: handles.sort((a, b) => a.id - b.id),
    more: chosen.size < MAX_HANDLES ? 0 : Math.max(node.handles.size - chosen.size, 0),
    locks: lockStates(node, queues),
    queues: queues.filter((queue) => queue.buffers.size > 0).map(heldQueue),
  };
}
