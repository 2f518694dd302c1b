/** media-ctl prints most kinds of entity as Unknown, so they are told by their pads, formats and names. */
import type { BusFormat } from '../../../gen/v4l2d/v1/subdev.js';
import { BusCode, isMetadata } from '../../../uapi/media-bus.js';
import { EntityFlag, PadFlag } from '../../../uapi/media.js';
import type { PrintedEnd, PrintedEntity, PrintedGraph } from './printed.js';

/** The kinds that it has a name for. */
const SUBTYPES = ['sensor', 'decoder', 'tuner', 'flash', 'lens'];

/** What Linux's drivers have, which media-ctl does not print. */
export const MULTIPLANAR_DRIVERS =
  /^(rkisp|rkcif|mxc-isi|qcom-camss|ipu3-|mali-c55|c3-isp|pispbe|vsp1|exynos|s5p-fimc)/;
export const CONVERTING_DRIVERS = /^(sun\di|rcar|imx-media|rzg2l|rkcif|atmel|microchip|renesas-ceu|tegra|qcom-camss)/;
const dataFormats: readonly (readonly [RegExp, string, number])[] = [
  [/^rkisp1.stats/, 'RK1S', 492],
  [/^rkisp1.params/, 'RK1P', 3048],
  [/^rp1-cfe-fe.stats/, 'RPFS', 23200],
  [/^rp1-cfe-fe.config/, 'RPFC', 632],
  [/^pispbe.config/, 'RPBC', 16720],
];

/** The pads at the far end of an entity's links, or of those on one of its pads. */
export function peersOf({ links }: PrintedGraph, entity: PrintedEntity, pad?: number): PrintedEnd[] {
  const isOwn = (end: PrintedEnd) => end.entity === entity && (pad ?? end.pad) === end.pad;
  return links.flatMap(({ source, sink }) => (isOwn(source) ? [sink] : isOwn(sink) ? [source] : []));
}

export function formatAt({ entity, pad }: PrintedEnd, stream?: number): BusFormat | undefined {
  return entity.pads[pad]?.streams.find((each) => (stream ?? each.stream) === each.stream)?.format;
}

/** The `kind` of an entity in a board's profile. */
export function kindOf(graph: PrintedGraph, entity: PrintedEntity): string {
  if (entity.type === 'node' && entity.subtype.toUpperCase() === 'V4L') return nodeKind(graph, entity);
  if (entity.type === 'node') return entity.flags & EntityFlag.CONNECTOR ? 'connector' : 'engine';
  const { name, pads, routes } = entity;
  const printed = SUBTYPES.find((kind) => kind === entity.subtype.toLowerCase());
  if (printed && (printed !== 'lens' || pads.length === 0)) return printed;
  const sinks = pads.flatMap(({ flags }, pad) => (flags & PadFlag.SINK && !(flags & PadFlag.INTERNAL) ? pad : []));
  const isFed = sinks.some((pad) => peersOf(graph, entity, pad).length > 0);
  // Any other block that nothing feeds is more likely one whose sensor was not found.
  if (pads.length > sinks.length && !isFed) {
    if (/adv7[6-9]|tc3587|lt69|tda19|hdmi/i.test(name)) return 'hdmi';
    if (sinks.length === 0 || /adv7|tvp5|tpg/i.test(name)) return 'generator';
  }

  const pictures = (side: number) =>
    pads.flatMap(({ flags, streams }) => (flags & side ? streams.filter(({ format }) => !isMetadata(format)) : []));
  const [taken, sent] = [pictures(PadFlag.SINK), pictures(PadFlag.SOURCE)];
  const isNew = (key: (format: BusFormat) => unknown) =>
    taken.length > 0 && sent.some(({ format }) => !taken.some((other) => key(other.format) === key(format)));
  const hasIspNodes = peersOf(graph, entity).some(
    (peer) => peer.entity.type === 'node' && /statistics|parameters/.test(kindOf(graph, peer.entity)),
  );
  if (/resiz|scal|rsz|bin+er/i.test(name) && !isNew(({ code }) => code)) return 'scaler';
  if (/mux|crossbar|switch/i.test(name)) return 'crossbar';
  if (hasIspNodes || /(^|[\W_])(p?isp\w*|isi|imgu|vfe\w*)($|[\W_])/i.test(name.replace(/\S*csi\S*/i, ''))) return 'isp';
  if (isNew(({ code }) => code)) return 'isp';
  if (isNew(({ width, height }) => `${width}x${height}`) && ![...taken, ...sent].some(({ crop }) => crop))
    return 'scaler';
  return sinks.length > 1 && routes.length > 0 ? 'crossbar' : 'bridge';
}

/** The format of a node that carries no pictures. */
export function dataFormatOf(graph: PrintedGraph, entity: PrintedEntity, kind: string) {
  const [, known, knownSize] = dataFormats.find(([name]) => name.test(entity.name)) ?? [];
  const [peer] = peersOf(graph, entity);
  const sent = peer && formatAt(peer);
  const isGeneric = sent !== undefined && sent.code >= BusCode.META_8;
  const size = sent && isMetadata(sent) ? sent.width * sent.height * (isGeneric ? 3 : 1) : 0;
  return {
    format: known ?? { statistics: 'STAT', parameters: 'PARM' }[kind] ?? 'SENS',
    bufferSize: Math.min(size || (knownSize ?? 16384), 16 << 20),
  };
}

function nodeKind(graph: PrintedGraph, entity: PrintedEntity): string {
  const [peer] = peersOf(graph, entity);
  const far = peer && formatAt(peer);
  const isData = far ? isMetadata(far) : undefined;
  const { name, pads } = entity;
  if ((pads[0]?.flags ?? 0) & PadFlag.SOURCE) return isData || /param|config|cfg/i.test(name) ? 'parameters' : 'output';
  if (/stat(?!ic)|(^|[\W_])3a|histo/i.test(name)) return 'statistics';
  if (!isData && !/embedded|meta/i.test(name)) return 'capture';
  return far?.code === BusCode.FIXED || far?.code === BusCode.METADATA_FIXED ? 'statistics' : 'metadata';
}
