/** Adds to a board's profile what v4l2-ctl says of its video nodes. */
import { pixelFormat } from '../../../imaging/index.js';
import type { PrintedEntity, PrintedGraph } from '../board/printed.js';
import { METADATA, type NodeFacts } from '../facts.js';
import type { Profile } from '../notes.js';
import { listedFormats } from './formats.js';

const MAX_FORMATS = 128;

/** A node that names no device is of the board if that has its path. */
export function isOfBoard(node: NodeFacts, graph: PrintedGraph): boolean {
  const buses = ['Bus info', 'Media Driver Info: Bus info'].flatMap((subject) => node.get(subject) || []);
  if (graph.busInfo && buses.includes(graph.busInfo)) return true;
  // A driver's nodes may add to its name and its bus, and an old one's graph has no bus.
  const { driver, busInfo = '' } = graph;
  const name = node.get('Driver name') ?? node.get('Media Driver Info: Driver name') ?? node.get('Card type');
  const isOfDriver = driver && name?.startsWith(driver);
  if (isOfDriver && (!busInfo || buses.some((bus) => bus.endsWith(busInfo)))) return true;
  if (node.facts.has('Entity Info: Name'))
    return !(graph.busInfo && buses.length > 1) && entityOf(node, graph) !== undefined;
  return buses.length === 0 && !node.has('USB') && entityOf(node, graph) !== undefined;
}

/** By name or else by path. Output that has neither is of the first node. */
function entityOf(node: NodeFacts, { entities }: PrintedGraph): PrintedEntity | undefined {
  const name = node.get('Entity Info: Name');
  const nodes = entities.filter(({ type }) => type === 'node');
  if (name !== undefined) return nodes.find((entity) => entity.name === name);
  return node.number === undefined ? nodes[0] : nodes.find(({ path }) => path === `/dev/video${node.number}`);
}

export function withNodes(profile: Profile, graph: PrintedGraph, nodes: readonly NodeFacts[]): Profile {
  const entities = (profile.entities as Profile[]).map((keys, index) => {
    const node = nodes.find((each) => entityOf(each, graph) === graph.entities[index]);
    return node ? { ...keys, ...keysOf(node, keys) } : keys;
  });
  const [card, driverName] = ['Card type', 'Driver name'].map((subject) =>
    nodes.map((node) => node.get(subject)).find(Boolean),
  );
  const names = {
    ...(card && card !== profile.card && { card: card.slice(0, 31), model: profile.model ?? profile.card }),
  };
  return {
    ...profile,
    ...(!graph.driver && driverName && { driverName: driverName.slice(0, 15) }),
    ...names,
    entities,
  };
}

function keysOf(node: NodeFacts, { kind }: Profile): Profile {
  if (kind !== 'capture') {
    const [format, size] = ['Sample Format', 'Buffer Size'].map((key) => node.get(`Format ${METADATA}: ${key}`));
    const bufferSize = Number(size);
    const isData = kind === 'metadata' || kind === 'statistics';
    return isData && format && bufferSize > 0 && bufferSize <= 16 << 20 ? { format, bufferSize } : {};
  }
  const formats = [...new Set(listedFormats(node).map(({ fourcc }) => fourcc))].filter((fourcc) => {
    const format = pixelFormat(fourcc);
    return format?.memoryPlanes === 1 && (!format.compressed || format.kind === 'jpeg');
  });
  return {
    ...(formats.length > 0 && { formats: formats.slice(0, MAX_FORMATS) }),
    ...(node.facts.has('API') && { multiplanar: node.get('API') === 'multi-planar' }),
  };
}
