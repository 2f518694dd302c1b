import {
  Capability,
  NodeDirection,
  QueuePart,
  queueSetup,
  type BufferQueue,
  type Entity,
  type EntityNode,
  type MediaDevice,
  type Pictures,
  type QueueOptions,
  type QueueSettings,
} from '../../driver-kit/index.js';
import type { NodeFormat } from './node-formats.js';
import type { Units } from './way.js';

/** What the parts of one board share. */
export interface BoardContext {
  readonly media: MediaDevice;
  readonly units: Units;
  readonly pictures: Pictures;
  readonly settings: QueueSettings;
}

/** An entity that moves data to or from memory. */
export interface VideoEntity {
  readonly entity: Entity;
  readonly nodeFormat: NodeFormat;
  createQueue(options: QueueOptions): BufferQueue;
}

const OUTPUTS = Capability.VIDEO_OUTPUT | Capability.VIDEO_OUTPUT_MPLANE | Capability.META_OUTPUT;
const READABLE = Capability.VIDEO_CAPTURE | Capability.VIDEO_CAPTURE_MPLANE;

/** Gives an entity its /dev/videoN. Only a node that captures pictures can have read(). */
export function addVideoNode({ media, settings }: BoardContext, unit: VideoEntity, number?: number): EntityNode {
  const { entity, nodeFormat: format } = unit;
  const read = format.capability & READABLE ? settings.read : 'none';
  const { options, nodeLock, capabilities } = queueSetup(media.device, { ...settings, read });
  const queue = unit.createQueue(options);
  const part = media.interfaceOf(entity);
  media.device.addNode({
    kind: 'video',
    name: entity.name,
    lock: nodeLock,
    direction: format.capability & OUTPUTS ? NodeDirection.TRANSMIT : NodeDirection.RECEIVE,
    capabilities: capabilities | format.capability | Capability.IO_MC,
    parts: [{ operations: format.operations(() => queue.checkIdle()) }, part, new QueuePart(queue)],
    ...(number !== undefined && { number }),
  });
  return part;
}
