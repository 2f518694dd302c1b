/** Makes a profile of one device's nodes. */
import { Capability } from '../../../uapi/videodev.js';
import { METADATA, nameOf, VIDEO, type NodeFacts } from '../facts.js';
import { hasPictures } from '../merge.js';
import type { Notes, Profile } from '../notes.js';
import { cloneUvc, type UvcSource } from '../uvc.js';
import { cloneCodec } from './codec.js';
import { cloneControls } from './controls.js';
import { cloneFormats, rowPadding } from './formats.js';
import { cloneReceiver, isReceiver } from './hdmi.js';
import { cloneIdentity } from './identity.js';
import { capabilitiesOf, cloneInputs, cloneParameters, cloneSelection, cloneStandards } from './signals.js';

const { VIDEO_CAPTURE, VIDEO_CAPTURE_MPLANE, VIDEO_M2M, VIDEO_M2M_MPLANE, META_CAPTURE, READWRITE, IO_MC } = Capability;
const CONVERTS = VIDEO_M2M | VIDEO_M2M_MPLANE;
const CAPTURES = VIDEO_CAPTURE | VIDEO_CAPTURE_MPLANE | CONVERTS;
const MAX_CAMERAS = 16;

export interface Draft {
  readonly profile: Profile;
  /** What the texts say of each of the clone's video nodes, in their order. */
  readonly nodes: readonly (NodeFacts | undefined)[];
}

/** A node that captures pictures, and the one that describes its frames. */
interface Pair {
  readonly camera: NodeFacts;
  metadata?: NodeFacts | true;
}

/** Undefined if no node of the device captures pictures. */
export function cloneDevice(nodes: readonly NodeFacts[], notes: Notes): Draft | undefined {
  const codec = nodes.some(isPlainCamera) ? undefined : cloneCodec(nodes, notes);
  if (codec) return codec;
  const pairs = pairsOf(nodes, notes);
  const [main] = pairs;
  if (!main) return undefined;
  const identity = cloneIdentity([main.camera, ...nodes], notes);
  const isUvc = identity.driverName === 'uvcvideo';
  const all = Number(nodes.map((node) => node.get('Capabilities')).find(Boolean) ?? 0);
  if (isUvc && (all ? all & META_CAPTURE : nodes.length === pairs.length))
    for (const pair of pairs) pair.metadata ??= true;

  const own = capabilitiesOf(main.camera);
  const padding = rowPadding(main.camera);
  if (padding) notes.assume(`Its rows are padded, which is taken to be to ${padding} bytes in every mode.`);
  if (own & CONVERTS)
    notes.differ(
      'It converts pictures from memory to memory. The clone has only its capture side, which streams by itself.',
    );
  if (pairs.length > 1 && pairs.some(({ camera }) => camera.number === undefined && camera.families.size === 0))
    notes.assume(`The text's ${pairs.length} nodes are one device, numbered in the order of the text.`);
  const receives = isReceiver(main.camera);
  const cloned = receives ? [{ camera: main.camera }] : pairs;
  const order = orderOf(cloned);
  for (const node of nodes.filter((each) => !order.includes(each)))
    notes.differ(`${nameOf(node)} is left out: ${whyNot(node)}.`);

  const had = order.reduce(
    (bits, node) => bits | (node ? capabilitiesOf(node) : META_CAPTURE),
    own | Capability.DEVICE_CAPS,
  );
  const [first, ...more] = receives
    ? [cloneReceiver(main.camera, notes)]
    : pairs.map((pair) => nodeKeys(pair, isUvc, notes));
  const profile = {
    driver: 'webcam',
    ...identity,
    otherCapabilities: Object.entries(Capability).flatMap(([name, bit]) =>
      all & bit & ~had ? [name.toLowerCase()] : [],
    ),
    quirks: padding && { padRows: { to: padding } },
    read: (own ? !(own & READWRITE) : isUvc) ? 'none' : undefined,
    inactiveErrno: isUvc && !receives ? 'EACCES' : undefined,
    ...first,
    moreNodes: more.map((keys, index) => {
      const card = pairs[index + 1]?.camera.get('Card type')?.slice(0, 31);
      return { card: card && card !== identity.card ? card : undefined, ...keys };
    }),
    ...(isUvc && !receives && cloneUvc(uvcSourceOf(nodes), notes)),
  };
  return { profile, nodes: order };
}

function uvcSourceOf(nodes: readonly NodeFacts[]): UvcSource {
  return {
    lsusb: nodes.flatMap(({ usbLines }) => usbLines.lsusb),
    mediaInfo: nodes.flatMap(({ usbLines }) => usbLines.mediaInfo),
    graph: nodes.find(({ graph }) => graph)?.graph,
  };
}

function isCamera(node: NodeFacts): boolean {
  if (hasPictures(node)) return true;
  if (node.isMetadata || node.listings.length > 0 || node.has('Format ')) return false;
  return node.isDescribed && (!capabilitiesOf(node) || (capabilitiesOf(node) & CAPTURES) !== 0);
}

function isPlainCamera(node: NodeFacts): boolean {
  return (capabilitiesOf(node) & CAPTURES) !== 0 && !(capabilitiesOf(node) & CONVERTS);
}

function pairsOf(nodes: readonly NodeFacts[], notes: Notes): Pair[] {
  const isUsb = nodes.some((node) => node.get('Bus info')?.startsWith('usb-'));
  const pairs: Pair[] = [];
  for (const node of nodes) {
    const last = pairs.at(-1);
    const isEmpty = node.listingsOf(VIDEO).length > 0 && !capabilitiesOf(node);
    const isMetadata =
      node.isMetadata ||
      node.has(`Format ${METADATA}`) ||
      node.listingsOf(METADATA).length > 0 ||
      capabilitiesOf(node) & META_CAPTURE;
    // Of a node that only --list-devices names, its place tells: a USB camera's are video and metadata in turn.
    const isPlaced = !node.isDescribed && (isUsb || nodes.every((each) => !each.isDescribed));
    if (isCamera(node) || (isPlaced && (!last || (isUsb && last.metadata)))) {
      if (pairs.length < MAX_CAMERAS) pairs.push({ camera: node });
    } else if (last && !last.metadata && (isMetadata || isEmpty || (isPlaced && isUsb))) {
      last.metadata = node;
      if (!isMetadata) notes.assume(`${nameOf(node)} has no formats in the text, so it is a metadata node.`);
    }
  }
  return pairs;
}

/** As the webcam driver adds them. Undefined stands for a node that the texts do not describe. */
function orderOf(pairs: readonly Pair[]): (NodeFacts | undefined)[] {
  const metadataOf = ({ metadata }: Pair) => (metadata ? [metadata === true ? undefined : metadata] : []);
  return pairs.slice(1).some(({ metadata }) => metadata)
    ? pairs.flatMap((pair) => [pair.camera, ...metadataOf(pair)])
    : [...pairs.map(({ camera }) => camera), ...pairs.flatMap(metadataOf)];
}

function whyNot(node: NodeFacts): string {
  if (!node.isDescribed) return 'the text only names it';
  return isCamera(node) ? 'the clone cannot have more nodes' : 'it captures no pictures';
}

function nodeKeys({ camera, metadata }: Pair, isUvc: boolean, notes: Notes): Profile {
  const formats = cloneFormats(camera, notes);
  const inputs = cloneInputs(camera, notes);
  const standards = cloneStandards(camera, notes);
  const isShared = camera.facts.has('Device Caps')
    ? capabilitiesOf(camera) & META_CAPTURE
    : camera.has(`Format ${METADATA}`);
  if (camera.controls.size === 0) notes.assume('The text lists no controls, so the camera has none.');
  return {
    ...inputs,
    standards,
    parameters: cloneParameters(camera),
    selection: cloneSelection(camera, isUvc),
    metadata: metadata
      ? metadataKeys(metadata, isUvc)
      : isShared
        ? { ...formatOfMetadata(camera), sameNode: true }
        : undefined,
    ...formats,
    default: {
      ...(formats.default as Profile),
      input: (inputs.inputs && Number(camera.get('Video input'))) || undefined,
    },
    controls: cloneControls(camera, notes),
  };
}

function metadataKeys(node: NodeFacts | true, isUvc: boolean): Profile | true {
  const input = node === true ? undefined : node.get('Input 0: Name');
  const capabilities = node === true ? 0 : capabilitiesOf(node);
  const keys = {
    ...(node !== true && { ...formatOfMetadata(node), name: (node.get('Entity Info: Name') ?? input)?.slice(0, 31) }),
    // uvcvideo's has none.
    hasInput: isUvc && input === undefined ? false : undefined,
    ioMc: (capabilities & IO_MC) !== 0 || undefined,
    read: (capabilities & READWRITE) !== 0 || undefined,
  };
  return Object.values(keys).some((value) => value !== undefined) ? keys : true;
}

function formatOfMetadata(node: NodeFacts): Profile {
  const fact = (key: string): string | undefined => node.get(`Format ${METADATA}: ${key}`);
  const [listed] = node.listingsOf(METADATA).flatMap(({ formats }) => formats);
  return {
    fourcc: fact('Sample Format') ?? listed?.fourcc,
    description: (fact('Sample Format') ? fact('Description') : listed?.description)?.slice(0, 31),
    bufferSize: Number(fact('Buffer Size')) || undefined,
  };
}
