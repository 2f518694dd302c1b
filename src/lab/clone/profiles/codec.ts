/** Makes a profile of a stateful codec's nodes. */
import { parseSize } from '../../../base/units.js';
import type { ControlSpec } from '../../../controls/spec.js';
import { encoderControls } from '../../../drivers/codec/encoder-controls.js';
import { DECODED_FORMATS } from '../../../drivers/codec/settings.js';
import { codecFormats } from '../../../imaging/coding/coders.js';
import { pixelFormat } from '../../../imaging/index.js';
import { controlId } from '../../../uapi/controls.js';
import { Capability } from '../../../uapi/videodev.js';
import { nameOf, OUTPUT, VIDEO, type NodeFacts } from '../facts.js';
import type { Notes, Profile } from '../notes.js';
import { cloneControls } from './controls.js';
import type { Draft } from './device.js';
import { current, listedFormats, rowPadding } from './formats.js';
import { cloneIdentity } from './identity.js';
import { capabilitiesOf } from './signals.js';

const { VIDEO_M2M, VIDEO_M2M_MPLANE } = Capability;

/** The streams of a node that are coded and raw, and the formats that we have on them. */
interface Kind {
  readonly coded: string;
  readonly raw: string;
  readonly formats: readonly string[];
  readonly rawFormats: readonly string[];
}

const DECODER: Kind = { coded: OUTPUT, raw: VIDEO, formats: codecFormats.decoded, rawFormats: DECODED_FORMATS };
const ENCODER: Kind = { coded: VIDEO, raw: OUTPUT, formats: codecFormats.encoded, rawFormats: codecFormats.raw };

/** Undefined if no node is a decoder or an encoder of a format that we have. */
export function cloneCodec(nodes: readonly NodeFacts[], notes: Notes): Draft | undefined {
  const decoder = nodes.find((node) => isKind(node, DECODER));
  const [encoder, jpegEncoder] = nodes.filter((node) => isKind(node, ENCODER));
  const cloned = [decoder, encoder, jpegEncoder].filter((node) => !!node);
  const [first] = cloned;
  if (!first) return undefined;
  for (const node of nodes.filter((each) => !cloned.includes(each)))
    notes.differ(`${nameOf(node)} is left out: the clone has one decoder and two encoders at most, and nothing else.`);
  const identity = cloneIdentity([first, ...nodes], notes);
  const keysOf = (node: NodeFacts | undefined, kind: Kind): Profile | undefined => {
    const card = node?.get('Card type')?.slice(0, 31);
    return node && { card: card === identity.card ? undefined : card, ...nodeKeys(node, kind, notes) };
  };
  const isSinglePlanar = capabilitiesOf(first) & VIDEO_M2M || first.get('API') === 'single-planar';
  const profile = {
    driver: 'codec',
    ...identity,
    multiplanar: isSinglePlanar ? false : undefined,
    decoder: keysOf(decoder, DECODER),
    encoder: keysOf(encoder, ENCODER),
    jpegEncoder: keysOf(jpegEncoder, ENCODER),
  };
  return { profile, nodes: cloned };
}

function isKind(node: NodeFacts, kind: Kind): boolean {
  const [coded, raw] = [fourccsOf(node, kind.coded), fourccsOf(node, kind.raw)];
  const capabilities = capabilitiesOf(node);
  const converts = capabilities ? capabilities & (VIDEO_M2M | VIDEO_M2M_MPLANE) : raw.length > 0;
  const isCompressed = (fourcc: string): boolean => pixelFormat(fourcc)?.compressed ?? false;
  return !!converts && coded.some((fourcc) => kind.formats.includes(fourcc)) && !raw.some(isCompressed);
}

/** The present format comes first, because the first is the clone's default. */
function fourccsOf(node: NodeFacts, stream: string): string[] {
  const all = [current(node, 'Pixel Format', stream), ...listedFormats(node, stream).map(({ fourcc }) => fourcc)];
  return [...new Set(all)].filter((fourcc): fourcc is string => !!fourcc);
}

function nodeKeys(node: NodeFacts, kind: Kind, notes: Notes): Profile {
  const usable = (stream: string, known: readonly string[]): string[] => {
    const formats = fourccsOf(node, stream).filter((fourcc) => known.includes(fourcc));
    if (node.listingsOf(stream).length === 0)
      notes.assume(`The text lists no formats for ${stream}, so it has ${formats.join(', ') || 'the usual ones'}.`);
    return formats;
  };
  const size = [kind.raw, kind.coded].map((stream) => current(node, 'Width/Height', stream) ?? '').find(parseSize);
  const range = [kind.coded, kind.raw]
    .flatMap((stream) => listedFormats(node, stream).flatMap(({ sizes }) => sizes))
    .find(({ min }) => min);
  const padding = rowPadding(node, kind.raw);
  if (!range) notes.assume('The text lists no range of sizes, so the codec takes the usual ones.');
  if (padding) notes.assume(`Its rows are padded, which is taken to be to ${padding} bytes at every size.`);
  if (node.controls.size === 0) notes.assume('The text lists no controls, so the codec has the usual ones.');
  const formats = usable(kind.coded, kind.formats);
  const controls = cloneControls(node, notes);
  if (kind === ENCODER && formats.includes('H264') && controls.length > 0) addNegotiated(controls, node, notes);
  return {
    formats,
    rawFormats: usable(kind.raw, kind.rawFormats),
    size,
    minSize: range?.min,
    maxSize: range?.size,
    strideAlignment: padding,
    bufferSize: Number(current(node, 'Size Image', kind.coded)) || undefined,
    controls,
  };
}

/** GStreamer cannot use an H.264 encoder without these, so a text that lacks one is taken to be an excerpt. */
function addNegotiated(controls: ControlSpec[], node: NodeFacts, notes: Notes): void {
  const listed = [...node.controls.values()].map(({ id, key }) => id ?? controlId(key));
  for (const usual of encoderControls(['H264'])) {
    const key = ['h264_level', 'h264_profile'].find((each) => controlId(each) === usual.id);
    if (key === undefined || listed.includes(controlId(key))) continue;
    notes.assume(`The text has no control ${key}, which GStreamer needs, so the encoder has the usual one.`);
    controls.push({ ...usual, id: key });
  }
}
