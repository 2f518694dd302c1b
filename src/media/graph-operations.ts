import { ErrnoError } from '../base/errors.js';
import { truncate } from '../core/node.js';
import type { HandlerResult, Operations } from '../core/operations.js';
import type { PadDescription } from '../gen/v4l2d/v1/media.js';
import type { IoctlArgument } from '../protocol/ioctls.js';
import { EntityFunction, NEXT_ENTITY } from '../uapi/media.js';
import type { DataLink, Entity, Pad } from './entity.js';
import type { Graph } from './graph.js';

/** The ioctls of a media node that read and change its graph. */
export function graphOperations(graph: Graph): Operations {
  return {
    MEDIA_IOC_ENUM_ENTITIES({ id }) {
      const entity = findEntity(graph, id);
      return {
        id: entity.id,
        name: truncate(entity.name, 31),
        type: legacyType(entity),
        flags: entity.flags,
        pads: entity.pads.length,
        links: outgoing(entity).length,
        major: entity.deviceNumber?.major,
        minor: entity.deviceNumber?.minor,
      };
    },

    MEDIA_IOC_ENUM_LINKS({ entity: id }) {
      const entity = findEntity(graph, id);
      return {
        pads: entity.pads.map(describePad),
        links: outgoing(entity).map(({ source, sink, flags }) => ({
          source: describePad(source),
          sink: describePad(sink),
          flags,
        })),
      };
    },

    MEDIA_IOC_SETUP_LINK({ link: requested }) {
      const source = findPad(graph, requested?.source);
      const sink = findPad(graph, requested?.sink);
      const link = source.links.find((other) => other.source === source && other.sink === sink);
      if (!link) throw new ErrnoError('EINVAL', `there is no link ${source.toString()} -> ${sink.toString()}`);
      graph.setupLink(link, requested?.flags ?? 0);
    },

    MEDIA_IOC_G_TOPOLOGY: (room) => topologyOf(graph, room),
  };
}

/** ENOSPC if `room` is too small for it. */
export function topologyOf(
  graph: Graph,
  room: Partial<IoctlArgument<'MEDIA_IOC_G_TOPOLOGY'>> = {},
): HandlerResult<'MEDIA_IOC_G_TOPOLOGY'> {
  const entities = fit('entities', [...graph.entities], room.entityCapacity);
  const interfaces = fit('interfaces', [...graph.interfaces], room.interfaceCapacity);
  const pads = fit(
    'pads',
    entities.flatMap((entity) => entity.pads),
    room.padCapacity,
  );
  const links = fit('links', [...graph.links], room.linkCapacity);
  return {
    version: BigInt(graph.version),
    entities: entities.map(({ id, name, flags, function: kind }) => ({
      id,
      name: truncate(name, 63),
      function: kind,
      flags,
    })),
    interfaces,
    pads: pads.map(({ id, entity, flags, index }) => ({ id, entityId: entity.id, flags, index })),
    links: links.map(({ id, source, sink, flags }) => ({ id, sourceId: source.id, sinkId: sink.id, flags })),
  };
}

function findEntity(graph: Graph, request: number): Entity {
  const id = request & ~NEXT_ENTITY;
  const next = (request & NEXT_ENTITY) !== 0;
  for (const entity of graph.entities) if (next ? entity.id > id : entity.id === id) return entity;
  throw new ErrnoError('EINVAL', `there is no entity ${next ? 'after ' : ''}${id}`);
}

function findPad(graph: Graph, { entity: id = 0, index = 0 }: Partial<PadDescription> = {}): Pad {
  const entity = findEntity(graph, id);
  const pad = entity.pads[index];
  if (!pad) throw new ErrnoError('EINVAL', `"${entity.name}" has no pad ${index}`);
  return pad;
}

function outgoing(entity: Entity): DataLink[] {
  return [...entity.links].filter(({ source }) => source.entity === entity);
}

function describePad({ entity, index, flags }: Pad): PadDescription {
  return { entity: entity.id, index, flags };
}

/** Old programs know only a few functions, and tell nodes from sub-devices by their range. */
function legacyType(entity: Entity): number {
  if (entity.function >= EntityFunction.IO_V4L && entity.function <= EntityFunction.TUNER) return entity.function;
  return entity.subdevice ? EntityFunction.V4L2_SUBDEV_UNKNOWN : EntityFunction.DEVNODE_UNKNOWN;
}

function fit<T>(what: string, items: T[], capacity = Infinity): T[] {
  if (items.length > capacity)
    throw new ErrnoError('ENOSPC', `there are ${items.length} ${what}, and room for ${capacity}`);
  return items;
}
