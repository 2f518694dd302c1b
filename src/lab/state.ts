import type { Mutex } from '../base/mutex.js';
import { Call } from '../core/call.js';
import type { Handle } from '../core/handle.js';
import type { DeviceNode } from '../core/node.js';
import type { EntityState, HandleState, LockState, NodeState, QueueState } from '../gen/v4l2d/v1/lab.js';
import { MediaDevice } from '../media/device.js';
import type { Graph } from '../media/graph.js';
import { QueuePart } from '../videobuf/queue-part.js';
import type { BufferQueue } from '../videobuf/queue.js';

/** Who holds what on a node. It takes no lock, so it works on a node that is stuck. */
export function nodeState(node: DeviceNode): NodeState {
  const queues = node.part(QueuePart)?.queues ?? [];
  const media = MediaDevice.of(node);
  return {
    node: node.info(),
    device: node.device.name,
    registered: node.registered,
    debug: node.debug,
    handles: [...node.handles].map(handleState),
    locks: lockStates(node, queues),
    queues: queues.map(queueState),
    entities: media ? entityStates(media.graph) : [],
  };
}

/** Those that calls on the node, and on these of its queues, take. */
export function lockStates(node: DeviceNode, queues: readonly BufferQueue[]): LockState[] {
  const locks = new Set([node.device.requestQueueLock, ...queues.map((queue) => queue.options.lock), node.lock]);
  return [...locks].flatMap((lock) => (lock ? lockState(lock) : []));
}

function entityStates({ entities, power }: Graph): EntityState[] {
  return [...entities].map((entity) => {
    const { id, name, subdevice, pads } = entity;
    const useCount = power.useCount(entity);
    const streaming = pads.some(({ pipeline }) => pipeline);
    return { id, name, useCount, powered: subdevice ? useCount > 0 : undefined, streaming };
  });
}

function handleState({ id, label, priority, calls, events }: Handle): HandleState {
  return {
    id,
    label,
    priority,
    calls: [...calls].map((call) => call.name),
    subscriptions: events.subscribed,
    pendingEvents: events.pending,
  };
}

function lockState({ name, holder, waiting }: Mutex): LockState {
  const call = holder instanceof Call ? holder : undefined;
  return { name, held: holder !== undefined, handle: call?.handle.id ?? 0, call: call?.name ?? '', waiting };
}

function queueState(queue: BufferQueue): QueueState {
  return {
    type: queue.type,
    memory: queue.memory,
    owner: queue.owner?.id ?? 0,
    streaming: queue.streaming,
    fileIo: queue.fileIo !== undefined,
    failure: queue.failure ?? '',
    buffers: queue.buffers.all().map(({ index, state, sequence, mapped }) => ({ index, state, sequence, mapped })),
  };
}
