/** The key `uvc` of a clone: a USB camera's terminals and units, from the best text that there is. */
import { chainsOf } from '../../drivers/webcam/uvc/chain.js';
import { uvcSchema } from '../../drivers/webcam/uvc/settings.js';
import type { PrintedGraph } from './board/printed.js';
import type { Notes, Profile } from './notes.js';
import { unitsOfDescriptors } from './uvc/descriptors.js';
import { compareGraph, unitsOfEntityInfo, unitsOfGraph } from './uvc/entities.js';
import type { Unit } from './uvc/unit.js';

/** What the texts say of a USB camera's insides, in clean lines. Each may be empty. */
export interface UvcSource {
  /** Its `lsusb -v`. */
  readonly lsusb: readonly string[];
  /** Its `media-ctl -p`. */
  readonly graph?: PrintedGraph | undefined;
  /** v4l2-ctl's lines from "Media Driver Info" to the end of "Entity Info". */
  readonly mediaInfo: readonly string[];
}

/** The keys to lay over the profile of a uvcvideo camera. */
export function cloneUvc({ lsusb, graph, mediaInfo }: UvcSource, notes: Notes): Profile {
  const [descriptors, info] = [lsusb.join('\n'), mediaInfo.join(' ')];
  const described = usable(unitsOfDescriptors(descriptors, notes), 'lsusb', notes);
  const drawn = graph && usable(unitsOfGraph(graph, described ?? []), 'media-ctl', notes);
  const units = drawn ?? described ?? usable(unitsOfEntityInfo(info, notes), 'v4l2-ctl', notes);
  if (!units) notes.assume('It has a camera terminal and a processing unit. For its real units, add lsusb -v.');
  if (graph) compareGraph(graph, units, notes);

  const extensions = units?.filter(({ type }) => type === 'extension') ?? [];
  if (extensions.some(({ selectors }) => selectors?.length))
    notes.assume('Each control of an extension unit holds one byte: no description gives their sizes or limits.');
  if (extensions.some(({ guid }) => !guid))
    notes.assume('An extension unit has no GUID and no controls unless lsusb -v describes it.');

  const printed = /Hardware revision ?: 0x([\da-f]{1,8})\b/i.exec(info)?.[1];
  const bcd = /\bbcdDevice\s+([\da-f]{1,2})\.([\da-f]{2})\b/i.exec(descriptors)?.slice(1).join('');
  const revision = graph?.hardwareRevision ?? parseInt(printed ?? bcd ?? '', 16);
  if (revision > 0xffff)
    notes.differ(`The hardware revision is 0x100: a USB device cannot have 0x${revision.toString(16)}.`);
  const hardwareRevision = revision <= 0xffff ? revision : undefined;
  return { uvc: units || hardwareRevision !== undefined ? { hardwareRevision, units: units?.map(keysOf) } : true };
}

/** Those that uvcvideo would find, if they make a camera. */
function usable(units: readonly Unit[], tool: string, notes: Notes): Unit[] | undefined {
  if (units.length === 0) return undefined;
  const found = new Set(chainsOf(units.slice(0, 256)).flat());
  const kept = units.filter((unit) => found.has(unit));
  const { error } = uvcSchema.safeParse({ units: kept.map(keysOf) });
  if (error) {
    notes.differ(`The units that ${tool} shows are left out: they do not lead from a camera to a video node.`);
    return undefined;
  }
  for (const { type, id } of units.filter((unit) => !found.has(unit)))
    notes.differ(`The ${type} unit ${id} is left out: it is in no chain that uvcvideo would find.`);
  return kept;
}

function keysOf({ id, type, name, sources, guid, selectors = [] }: Unit): Profile {
  const source = type === 'selector' ? sources : sources[0];
  const controls = selectors.length > 0 ? selectors.map((selector) => ({ selector, size: 1 })) : undefined;
  return Object.fromEntries(
    Object.entries({ id, type, name, source, guid, controls }).filter(([, value]) => value !== undefined),
  );
}
