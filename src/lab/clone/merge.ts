/** Works out which parts of the texts are about the same node, and which nodes are one device. */
import { controlId } from '../../uapi/controls.js';
import type { Notes } from './notes.js';
import { printRate, VIDEO, type Listing, type NodeFacts, type Tool } from './facts.js';

/** Two nodes that differ in one of these are not the same node. */
const OF_NODE = ['Card type', 'Device Caps', 'API', 'Entity Info: Name'];
/** Nor are they of one device if they differ in one of these. */
const OF_DEVICE = [
  'Driver name',
  'Bus info',
  'USB: idVendor',
  'USB: idProduct',
  'USB: iSerial',
  'Media Driver Info: Serial',
];

/** The devices, each with its nodes, in the order of the texts. */
export function mergeNodes(parts: readonly NodeFacts[], notes: Notes): NodeFacts[][] {
  const nodes: NodeFacts[] = [];
  for (const part of parts) {
    const ranked = nodes
      .map((node, place) => ({ node, place, score: likeness(node, part) }))
      .filter(({ score }) => score >= 0)
      // Within a text, a part goes on with the latest node. Another text starts with the first.
      .sort((a, b) => b.score - a.score || (continues(a.node, part) ? b.place - a.place : a.place - b.place));
    const node = ranked[0]?.node;
    if (node && isGuess(node, part))
      notes.assume('Two lists of one kind differ only in what one lacks, so they are taken for one camera.');
    if (node) absorb(node, part);
    else nodes.push(part);
  }
  const devices: NodeFacts[][] = [];
  for (const node of nodes) {
    const fitting = devices.filter((device) => device.every((other) => areSiblings(node, other)));
    const device =
      fitting.find((each) => each.some((other) => shareDevice(node, other))) ??
      fitting.findLast((each) => mayJoin(node, each));
    if (device) device.push(node);
    else devices.push([node]);
  }
  return devices.map((device) =>
    device.every(({ number }) => number !== undefined)
      ? device.sort((a, b) => (a.number ?? 0) - (b.number ?? 0))
      : device,
  );
}

/** Negative if they cannot be the same node. */
function likeness(node: NodeFacts, part: NodeFacts): number {
  const hasNumbers = node.number !== undefined && part.number !== undefined;
  if (hasNumbers && node.number !== part.number) return -1;
  if ([...part.families.keys()].some((tool) => node.families.has(tool))) return -1;
  if (differ(node, part, [...OF_NODE, ...OF_DEVICE]) || controlsDiffer(node, part)) return -1;
  if (isSetToOther(node, part) || isSetToOther(part, node)) return -1;
  const pairs = part.listings.flatMap((listing) =>
    node.listingsOf(listing.stream).map((other) => [listing, other] as const),
  );
  if (pairs.some(([a, b]) => listingsDiffer(a, b))) return -1;
  if (!hasNumbers && hasPictures(node) !== hasPictures(part) && [node, part].some(lacksPictures)) return -1;
  const same = [...OF_NODE, ...OF_DEVICE].filter(
    (subject) => part.facts.has(subject) && node.get(subject) === part.get(subject),
  );
  // A list of devices also has a board's codecs, and the text is more likely about its USB camera.
  const isLikely = node.isDescribed || node.get('Bus info')?.startsWith('usb-');
  return (hasNumbers ? 4 : 0) + 2 * (same.length + pairs.length) + (isLikely ? 1 : 0);
}

/** Whether they could as well be two cameras, of which one has more sizes or controls. */
function isGuess(node: NodeFacts, part: NodeFacts): boolean {
  if (node.facts.has('Card type') && part.facts.has('Card type')) return false;
  const sizes = (each: NodeFacts, tool: Tool) =>
    each.listings.findLast((listing) => listing.tool === tool)?.formats.flatMap((format) => format.sizes).length ?? 0;
  const controls = (each: NodeFacts) => [...each.controls.values()].filter(({ isBare }) => !isBare).length;
  const counts = [...part.tools].map((tool) => [sizes(node, tool), sizes(part, tool)]);
  return [...counts, [controls(node), controls(part)]].some(([ours, theirs]) => ours && theirs && ours !== theirs);
}

function continues(node: NodeFacts, part: NodeFacts): boolean {
  return (
    node.isDescribed &&
    (node.number ?? -1) === (part.number ?? -1) &&
    [...part.tools].every((tool) => node.tools.has(tool))
  );
}

export function hasPictures(node: NodeFacts): boolean {
  return node.listingsOf(VIDEO).some(({ formats }) => formats.length > 0) || node.has(`Format ${VIDEO}`);
}

function lacksPictures(node: NodeFacts): boolean {
  return !hasPictures(node) && (node.isMetadata || node.listings.length > 0 || node.has('Format '));
}

function differ(a: NodeFacts, b: NodeFacts, subjects: readonly string[]): boolean {
  return subjects.some((subject) => {
    const [first, second] = [a.get(subject), b.get(subject)];
    // Some tools print a name whole, and QUERYCAP cuts it.
    return first !== undefined && second !== undefined && first.slice(0, 31).trim() !== second.slice(0, 31).trim();
  });
}

/** Whether one is set to a format that the other, which lists them all and says nothing of its own setting, lacks. */
function isSetToOther(set: NodeFacts, listed: NodeFacts): boolean {
  const [fourcc, size] = ['Pixel Format', 'Width/Height'].map((key) => set.get(`Format ${VIDEO}: ${key}`));
  const formats = listed.listingsOf(VIDEO).flatMap((listing) => listing.formats);
  if (!fourcc || formats.length === 0 || listed.has('Format ')) return false;
  const sizes = formats.find((format) => format.fourcc === fourcc)?.sizes;
  // Only uvcvideo is sure to keep to the sizes that it lists.
  return (
    !sizes ||
    (set.get('Driver name') === 'uvcvideo' && sizes.length > 0 && !sizes.some((each) => each.min ?? each.size === size))
  );
}

/** Only the ranges that follow a sensor's mode may change between two readings of one node. */
function controlsDiffer(a: NodeFacts, b: NodeFacts): boolean {
  const changed = [...b.controls].filter(([name, { numbers }]) => {
    const other = a.controls.get(name)?.numbers;
    return ['min', 'max', 'default'].some(
      (key) => other?.has(key) && numbers.has(key) && other.get(key) !== numbers.get(key),
    );
  });
  return changed.some(([name]) => !/exposure|blanking|rate|link_freq/.test(name));
}

/** One tool's listings of a node are the same, or one is a part of the other. Two tools' have a mode in common, and agree so on each format. */
function listingsDiffer(a: Listing, b: Listing): boolean {
  const [few = new Set<string>(), many = few] = [a, b]
    .map((listing) => modesOf(listing, a.tool === b.tool))
    .sort((x, y) => x.size - y.size);
  if (few.size === 0) return many.size > 0;
  const shared = [...few].filter((mode) => many.has(mode));
  if (a.tool !== b.tool) return shared.length === 0 || sizesDiffer(a, b);
  return shared.length < few.size || !(isExcerpt(a, b) || isExcerpt(b, a));
}

/** An excerpt lacks the start or the end of a format's sizes. What lacks some in between is another camera. */
function isExcerpt(part: Listing, whole: Listing): boolean {
  const sizesOf = ({ formats }: Listing, fourcc: string): string =>
    formats.flatMap((format) => (format.fourcc === fourcc ? format.sizes.map(({ size }) => ` ${size} `) : [])).join('');
  return part.formats.every(({ fourcc }) => sizesOf(whole, fourcc).includes(sizesOf(part, fourcc)));
}

function sizesDiffer(a: Listing, b: Listing): boolean {
  return a.formats.some(({ fourcc, sizes }) => {
    const others = b.formats.find((format) => format.fourcc === fourcc)?.sizes ?? [];
    const [ours, theirs] = [new Set(sizes.map(({ size }) => size)), new Set(others.map(({ size }) => size))];
    return new Set([...ours, ...theirs]).size > Math.max(ours.size, theirs.size);
  });
}

function modesOf({ formats }: Listing, withRates: boolean): Set<string> {
  return new Set(
    formats.flatMap(({ fourcc, sizes }) => [
      ...(withRates || sizes.length === 0 ? [fourcc] : []),
      ...sizes.flatMap(({ size, fps }) =>
        ['', ...(withRates ? fps.map(printRate) : [])].map((rate) => `${fourcc} ${size} ${rate}`),
      ),
    ]),
  );
}

/** Of what both say, the later counts, as a text may show a setting before and after a change. */
function absorb(node: NodeFacts, part: NodeFacts): void {
  for (const [subject, value] of part.facts) node.facts.set(subject, value);
  node.listings.push(...part.listings);
  for (const [name, control] of part.controls) {
    const [oldName, old] =
      [...node.controls].find(
        ([each, { id, key }]) =>
          each === name || (id ?? controlId(key) ?? -1) === (control.id ?? controlId(control.key)),
      ) ?? [];
    if (old && control.isBare) continue;
    if (oldName !== name) node.controls.delete(oldName ?? '');
    node.controls.set(name, { ...control, menu: control.menu.size > 0 || !old ? control.menu : old.menu });
  }
  for (const tool of part.tools) node.tools.add(tool);
  for (const [tool, family] of part.families) node.families.set(tool, family);
  for (const key of ['lsusb', 'mediaInfo'] as const)
    if (node.usbLines[key].length === 0) node.usbLines[key] = part.usbLines[key];
  node.number ??= part.number;
  node.graph ??= part.graph;
  node.initial ??= part.initial;
  node.function ??= part.function;
  node.isMetadata ||= part.isMetadata;
}

function areSiblings(a: NodeFacts, b: NodeFacts): boolean {
  if (a.number !== undefined && a.number === b.number) return false;
  return (
    !differ(a, b, OF_DEVICE) && [...a.families].every(([tool, family]) => (b.families.get(tool) ?? family) === family)
  );
}

function shareDevice(a: NodeFacts, b: NodeFacts): boolean {
  const isOneBus = a.facts.has('Bus info') && a.get('Bus info') === b.get('Bus info');
  return isOneBus || [...a.families].some(([tool, family]) => b.families.get(tool) === family);
}

/** Where nothing says which device a node is of, it is of the one before. Another name means another device. */
function mayJoin(node: NodeFacts, device: readonly NodeFacts[]): boolean {
  return device.every(
    (other) => !differ(node, other, ['Card type']) && (node.families.size === 0 || !other.has('Card type')),
  );
}
