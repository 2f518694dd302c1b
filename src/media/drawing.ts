import type { GetDeviceInfoResponse, GetTopologyResponse, MediaEntity } from '../gen/v4l2d/v1/media.js';
import type { SubdevRoute } from '../gen/v4l2d/v1/subdev.js';
import { EntityFunction, LinkFlag, PadFlag, RouteFlag } from '../uapi/media.js';
import { describeRoute } from './routes.js';

/** What a client can learn of a media device. */
export interface Survey {
  readonly info: GetDeviceInfoResponse;
  readonly topology: GetTopologyResponse;
  /** The device file of each interface, by id. */
  readonly paths: ReadonlyMap<number, string>;
  /** The format of each pad that has one, by id. */
  readonly formats: ReadonlyMap<number, string>;
  /** The routing table of each entity that has one, by id. */
  readonly routes?: ReadonlyMap<number, readonly SubdevRoute[]>;
}

const functionNames = new Map<number, string>(Object.entries(EntityFunction).map(([name, value]) => [value, name]));

/** One paragraph for each entity, with its pads and their links. */
export function graphText(survey: Survey): string {
  const { info, topology, formats } = survey;
  const entityName = (id: number) => JSON.stringify(topology.entities.find((entity) => entity.id === id)?.name);
  const padName = (id: number) => {
    const pad = topology.pads.find((other) => other.id === id);
    return pad && `${entityName(pad.entityId)}:${pad.index}`;
  };
  const paragraphs = topology.entities.map((entity) => {
    const facts = [
      functionNames.get(entity.function) ?? `0x${entity.function.toString(16)}`,
      ...pathsOf(survey, entity),
    ];
    const lines = [`${entityName(entity.id)} (entity ${entity.id}, ${facts.join(', ')})`];
    for (const route of survey.routes?.get(entity.id) ?? []) {
      lines.push(`  route ${describeRoute(route)} [${flagNames(RouteFlag, route.flags).join(', ')}]`);
    }
    for (const { id, index, flags } of topology.pads.filter((pad) => pad.entityId === entity.id)) {
      lines.push(
        `  pad ${index}: ${flagNames(PadFlag, flags).join(', ')}${formats.has(id) ? `, ${formats.get(id)}` : ''}`,
      );
      for (const link of topology.links) {
        const state = `[${flagNames(LinkFlag, link.flags).join(', ')}]`;
        if (link.sourceId === id) lines.push(`    -> ${padName(link.sinkId)} ${state}`);
        if (link.sinkId === id) lines.push(`    <- ${padName(link.sourceId)} ${state}`);
      }
    }
    for (const link of topology.links) {
      if (link.sourceId === entity.id) lines.push(`  ancillary: ${entityName(link.sinkId)}`);
    }
    return lines.join('\n');
  });
  return `${[`${JSON.stringify(info.model)} (${info.driver}, ${info.busInfo})`, ...paragraphs].join('\n\n')}\n`;
}

/** For Graphviz. Immutable links are bold, disabled ones dashed and ancillary ones dotted. */
export function graphDot(survey: Omit<Survey, 'info'>): string {
  const { topology, formats } = survey;
  const lines = [
    'graph [pad=0.3, nodesep=0.5]',
    'node [shape=Mrecord, style=filled, margin="0.2,0.06", fontname="Helvetica"]',
    'edge [fontname="Helvetica", fontsize=10]',
  ];
  for (const entity of topology.entities) {
    const pads = topology.pads.filter((pad) => pad.entityId === entity.id);
    const row = (side: number) => {
      const ports = pads.filter(({ flags }) => flags & side).map(({ index }) => `<p${index}> ${index}`);
      return ports.length > 0 ? [`{${ports.join(' | ')}}`] : [];
    };
    const title = [entity.name, ...pathsOf(survey, entity)].map(escape).join('\\n');
    const label = [...row(PadFlag.SINK), title, ...row(PadFlag.SOURCE)].join(' | ');
    const colour = entity.function === EntityFunction.IO_V4L ? '#fdf0c2' : '#d8ecdc';
    lines.push(`e${entity.id} [label="{${label}}", fillcolor="${colour}"]`);
  }
  const ports = new Map(topology.pads.map(({ id, entityId, index }) => [id, `e${entityId}:p${index}`]));
  for (const { sourceId, sinkId, flags } of topology.links) {
    if (flags & LinkFlag.ANCILLARY) lines.push(`e${sinkId} -> e${sourceId} [style=dotted, arrowhead=none]`);
    if (!ports.has(sourceId)) continue;
    const style = flags & LinkFlag.IMMUTABLE ? 'bold' : flags & LinkFlag.ENABLED ? 'solid' : 'dashed';
    const label = flags & LinkFlag.ENABLED ? escape(formats.get(sourceId) ?? '') : '';
    lines.push(`${ports.get(sourceId)}:s -> ${ports.get(sinkId)}:n [style=${style}, label="    ${label}"]`);
  }
  return `digraph media {\n${lines.map((line) => `  ${line}\n`).join('')}}\n`;
}

function pathsOf({ topology, paths }: Omit<Survey, 'info'>, entity: MediaEntity): string[] {
  return topology.links.flatMap(({ sourceId, sinkId }) => (sinkId === entity.id ? (paths.get(sourceId) ?? []) : []));
}

/** In lower case, with hyphens. */
export function flagNames(names: Readonly<Record<string, number>>, flags: number): string[] {
  return Object.entries(names).flatMap(([name, flag]) => (flags & flag ? name.toLowerCase().replace('_', '-') : []));
}

/** Keeps a user's name from being read as the structure of a record, or as an entity reference. */
function escape(text: string): string {
  return text
    .replace(/\p{Cc}/gu, ' ')
    .replace(/[\\"{}|<>]/g, '\\$&')
    .replaceAll('&', '&amp;');
}
