import { ErrnoError, quote } from '../../../base/errors.js';
import { LinkFlag, PadFlag } from '../../../uapi/media.js';
import type { PrintedEnd, PrintedEntity, PrintedGraph } from './printed.js';

export const MAX_PADS = 64;

/** One line under a pad. A whole text has two for each link, one at each end. */
export interface Mention extends PrintedEnd {
  outgoing: boolean;
  remote: { name: string; pad: number };
  flags: number;
}

/**
 * Pairs the two lines of each link, which is what tells entities of one name apart. What an excerpt lacks is made up
 * from the lines that mention it.
 */
export function joinLinks(graph: PrintedGraph, mentions: readonly Mention[]): void {
  const keyOf = ({ entity, pad, outgoing, remote }: Mention) => {
    const ends = [`${entity.name}:${pad}`, `${remote.name}:${remote.pad}`];
    return (outgoing ? ends : ends.reverse()).join('\n');
  };
  const incoming = new Map<string, Mention[]>();
  for (const mention of mentions.filter(({ outgoing }) => !outgoing)) {
    incoming.set(keyOf(mention), [...(incoming.get(keyOf(mention)) ?? []), mention]);
  }
  const named = new Map(graph.entities.toReversed().map((entity) => [entity.name, entity]));
  const farEnd = (mention: Mention): PrintedEnd => {
    const { name, pad } = mention.remote;
    const entity = named.get(name) ?? infer(graph, mention);
    named.set(name, entity);
    if (pad >= MAX_PADS) throw new ErrnoError('EINVAL', `a link names pad ${pad}, and an entity may have ${MAX_PADS}`);
    while (entity.inferred && entity.pads.length <= pad) entity.pads.push({ flags: 0, streams: [] });
    const far = entity.pads[pad];
    if (far && !far.flags) {
      far.flags = mention.outgoing ? PadFlag.SINK : PadFlag.SOURCE;
      const { streams = [] } = mention.entity.pads[mention.pad] ?? {};
      if (entity.type === 'subdev') far.streams = streams.slice(0, 1).map(({ format }) => ({ stream: 0, format }));
    }
    return { entity, pad };
  };
  const joined = new Set<string>();
  const add = (source: PrintedEnd, sink: PrintedEnd, flags: number): void => {
    const has = ({ entity, pad }: PrintedEnd, flag: number) => ((entity.pads[pad]?.flags ?? 0) & flag) !== 0;
    const key = [source.entity.id, source.pad, sink.entity.id, sink.pad].join();
    if (joined.has(key)) return;
    joined.add(key);
    if (has(source, PadFlag.SOURCE) && has(sink, PadFlag.SINK)) {
      const end = ({ entity, pad }: PrintedEnd) => ({ entity, pad });
      graph.links.push({ source: end(source), sink: end(sink), flags });
    } else {
      const name = `${quote(source.entity.name)}:${source.pad} -> ${quote(sink.entity.name)}:${sink.pad}`;
      graph.notes.push(`The link ${name} is left out, since it does not join a source to a sink.`);
    }
  };
  for (const mention of mentions.filter(({ outgoing }) => outgoing)) {
    add(mention, incoming.get(keyOf(mention))?.shift() ?? farEnd(mention), mention.flags);
  }
  for (const mention of [...incoming.values()].flat()) add(farEnd(mention), mention, mention.flags);

  for (const { name, pads, inferred } of graph.entities) {
    for (const [index, pad] of pads.entries()) {
      if (pad.flags) continue;
      pad.flags = index === 0 && pads.length > 1 ? PadFlag.SINK : PadFlag.SOURCE;
      if (!inferred) graph.notes.push(`The text lacks pad ${index} of ${quote(name)}, so it is made up.`);
    }
  }
  if (graph.driver !== 'uvcvideo' && !graph.entities.some(({ type }) => type === 'node')) endInNodes(graph);
}

/** An excerpt often has only the sensor. The blocks at which it breaks off get a video node, so that it streams. */
function endInNodes(graph: PrintedGraph): void {
  for (const entity of graph.entities.filter(({ inferred }) => inferred)) {
    const { name, pads } = entity;
    if (pads.length >= MAX_PADS || graph.links.some(({ source }) => source.entity === entity)) continue;
    const streams = pads.find((pad) => pad.streams.length > 0)?.streams ?? [];
    const source = { entity, pad: pads.push({ flags: PadFlag.SOURCE, streams }) - 1 };
    const node = addEntity(graph, `${name.slice(0, 23)} capture`, 'V4L');
    node.pads.push({ flags: PadFlag.SINK, streams: [] });
    graph.links.push({ source, sink: { entity: node, pad: 0 }, flags: LinkFlag.ENABLED | LinkFlag.IMMUTABLE });
    graph.notes.push(`The text has no video node, so ${quote(node.name)} is made up.`);
  }
}

function infer(graph: PrintedGraph, { remote: { name, pad }, outgoing }: Mention): PrintedEntity {
  const isNode = outgoing && pad === 0 && /capture|video|output|path|image|embedded|stat|dma|context|_ch\d/i.test(name);
  graph.notes.push(`The text has ${quote(name)} only in links, so its id, kind and pads are made up.`);
  return addEntity(graph, name, isNode ? 'V4L' : !outgoing && pad === 0 ? 'Sensor' : 'Unknown');
}

function addEntity(graph: PrintedGraph, name: string, subtype: string): PrintedEntity {
  const entity: PrintedEntity = {
    id: (graph.entities.at(-1)?.id ?? 0) + 1,
    name,
    type: subtype === 'V4L' ? 'node' : 'subdev',
    subtype,
    flags: 0,
    pads: [],
    routes: [],
    inferred: true,
  };
  graph.entities.push(entity);
  return entity;
}
