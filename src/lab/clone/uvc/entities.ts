/** Terminals and units from the entities that uvcvideo made of them. */
import { quote } from '../../../base/errors.js';
import { chainsOf } from '../../../drivers/webcam/uvc/chain.js';
import { LinkFlag, PadFlag } from '../../../uapi/media.js';
import type { PrintedEntity, PrintedGraph } from '../board/printed.js';
import type { Notes } from '../notes.js';
import { freeIds, namedBy, type Unit } from './unit.js';

const FIXED = LinkFlag.ENABLED | LinkFlag.IMMUTABLE;
/** The ids that an entity takes in a graph, with its two pads. */
const IDS_OF_UNIT = 3;
const MAX_UNITS = 255;

/** From `media-ctl -p`. `described` has what lsusb adds to them. */
export function unitsOfGraph(graph: PrintedGraph, described: readonly Unit[]): Unit[] {
  const entities = graph.entities.filter(({ pads }) => pads.length > 0).slice(0, MAX_UNITS);
  const inner = entities.filter(({ type }) => type === 'subdev');
  const inOrder = innerUnits(described);
  const twinOf = (entity: PrintedEntity): Unit | undefined =>
    described.find(({ id, name }) => id === namedBy(entity.name)?.id || name === entity.name) ??
    (inOrder.length === inner.length ? inOrder[inner.indexOf(entity)] : undefined);
  const known = new Map(entities.map((entity) => [entity, namedBy(entity.name)?.id ?? twinOf(entity)?.id]));
  const nextId = freeIds([...known.values()]);
  const ids = new Map(entities.map((entity) => [entity, known.get(entity) ?? nextId()]));

  const units = entities.map((entity): Unit => {
    const sources = graph.links
      .filter(({ sink }) => sink.entity === entity)
      .sort((a, b) => a.sink.pad - b.sink.pad)
      .map(({ source }) => ids.get(source.entity) ?? 0);
    const id = ids.get(entity) ?? 0;
    if (entity.type === 'node') return { id, type: 'output', sources };
    const twin = twinOf(entity);
    const type = namedBy(entity.name)?.type ?? twin?.type ?? typeOf(entity);
    const name = namedBy(entity.name) ? undefined : entity.name.slice(0, 63);
    return { id, type, sources, name, ...(type === 'extension' && { guid: twin?.guid, selectors: twin?.selectors }) };
  });
  // A unit that comes before the one that feeds the video node names the output terminal as its source.
  const output = units.find(({ type }) => type === 'output');
  const feeder = units.findIndex(({ id }) => id === output?.sources[0]);
  for (const unit of units.slice(0, Math.max(feeder, 0)))
    if (output && unit.type === 'extension' && unit.sources[0] === output.sources[0]) unit.sources = [output.id];
  return units;
}

/** Names what the units lack of the graph. */
export function compareGraph(graph: PrintedGraph, units: readonly Unit[] | undefined, notes: Notes): void {
  graph.notes.forEach(notes.differ);
  const printed = graph.entities.filter(({ type }) => type === 'subdev');
  const cloned = innerUnits(units ?? []);
  const isSame = ({ name }: PrintedEntity, unit: Unit | undefined) =>
    unit?.name === name || (unit && unit.id === namedBy(name)?.id);
  const missing = printed.filter((entity) => !cloned.some((unit) => isSame(entity, unit)));
  for (const { name } of missing) notes.differ(`The entity ${quote(name)} is left out.`);
  if (missing.length === 0 && !printed.every((entity, index) => isSame(entity, cloned[index])))
    notes.differ('Its units come in another order, and so have other entity ids.');
  for (const { source, sink } of graph.links.filter(({ flags }) => flags !== FIXED))
    notes.differ(`The link from ${quote(source.entity.name)} to ${quote(sink.entity.name)} is enabled and immutable.`);
}

/**
 * From the first video node's "Entity Info" in v4l2-ctl. It names one unit, and its link's id tells how many there
 * are, since links are numbered after all of them.
 */
export function unitsOfEntityInfo(text: string, notes: Notes): Unit[] {
  const [, pad = '', link = '', name] =
    /Pad 0x01([\da-f]{6}) ?: .{0,40}?Link 0x02([\da-f]{6}): from remote pad \w+ of entity '(.{1,63}?)'(?: \(|:)/i.exec(
      text,
    ) ?? [];
  if (name === undefined) return [];
  const count = Math.min(Math.floor((parseInt(link, 16) - parseInt(pad, 16)) / IDS_OF_UNIT) - 1, MAX_UNITS - 3);
  const named = namedBy(name);
  const nextId = freeIds([named?.id]);
  const make = (type: Unit['type'], source?: Unit): Unit => ({
    id: nextId(),
    type,
    sources: source ? [source.id] : [],
  });
  const type = named?.type ?? (count > 1 ? 'extension' : 'processing');
  const units: Unit[] = [];
  if (type !== 'camera' && type !== 'input') units.push(make('camera'));
  if (units.length > 0 && type !== 'processing' && count > 1) units.push(make('processing', units[0]));
  const sources = units.slice(-1).map(({ id }) => id);
  const last: Unit = { id: named?.id ?? nextId(), type, sources, name: named ? undefined : name };
  units.push(last);
  const trunk = units.find((unit) => unit.type === 'processing') ?? last;
  while (units.length - 1 < count) units.push(make('extension', trunk));
  notes.assume(`Only the unit ${quote(name)} is named, so the others are made up. For the real ones, add lsusb -v.`);
  return [...units, make('output', last)];
}

/** Those that become sub-devices, in the order of their entities. */
function innerUnits(units: readonly Unit[]): Unit[] {
  return chainsOf(units)
    .flat()
    .filter(({ type }) => type !== 'output');
}

/** Of a unit that the camera has given a name. media-ctl shows processing and extension units alike. */
function typeOf({ subtype, pads }: PrintedEntity): Unit['type'] {
  const sinks = pads.filter(({ flags }) => flags & PadFlag.SINK).length;
  if (sinks === 0) return subtype === 'Sensor' ? 'camera' : 'input';
  return sinks > 1 ? 'selector' : 'extension';
}
