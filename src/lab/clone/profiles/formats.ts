import { parseRate, parseSize } from '../../../base/units.js';
import { defaultLimits, limitFlag } from '../../../core/limits.js';
import { pixelFormat, planeLayouts } from '../../../imaging/index.js';
import { standardTiming } from '../../../uapi/standards.js';
import { NONE, printRate, VIDEO, type FormatFacts, type NodeFacts, type SizeFacts, type Tool } from '../facts.js';
import type { Notes, Profile } from '../notes.js';
import { fieldWords, formatWords } from '../words.js';

const USUAL_SIZE = '640x480';
/** Those that say most come first. */
const TOOLS: readonly Tool[] = ['v4l2-ctl', 'lsusb', 'GStreamer', 'ffmpeg'];

/** A fact of the node's present format. */
export function current(node: NodeFacts, key: string, stream = VIDEO): string | undefined {
  return node.get(`Format ${stream}: ${key}`);
}

/** The keys of a webcam profile that are about one node's formats. */
export function cloneFormats(node: NodeFacts, notes: Notes): Profile {
  const fourcc = current(node, 'Pixel Format') || undefined;
  const standard = BigInt(node.get('Video Standard') ?? 0);
  const size = parseSize(current(node, 'Width/Height') ?? '') ? current(node, 'Width/Height') : node.initial?.size;
  const fallback =
    size ?? (standard ? (standardTiming(standard).frameLines === 525 ? '720x480' : '720x576') : USUAL_SIZE);
  const printedRate = node.get(`Streaming Parameters ${VIDEO}: Frames per second`)?.replace(/\/1$/, '');
  const fps = parseRate(printedRate ?? '') ? Number(printedRate) || printedRate : node.initial?.fps;
  const hasRates = ![node.get('G_PARM'), node.get(`Streaming Parameters ${VIDEO}: Capabilities`)].includes(NONE);

  const formats = listedFormats(node);
  if (formats.length === 0) {
    const sizes = [{ size: fallback, fps: hasRates ? [fps ?? 30] : [] }];
    formats.push({ fourcc: fourcc ?? 'YUYV', description: current(node, 'Description'), sizes });
    notes.assume(
      `The text lists no formats, so the one mode is ${fourcc ?? 'YUYV'} at ${fallback}, ${printRate(fps ?? 30)} fps.`,
    );
  }
  tellOf(formats, fallback, printRate(fps ?? 30), notes);
  // ffmpeg prints no rates, although the camera lists some.
  if (node.listings.every(({ tool }) => tool === 'ffmpeg') && hasRates)
    for (const each of formats.flatMap(({ sizes }) => sizes)) if (each.fps.length === 0) each.fps = [fps ?? 30];

  const first = formats[0]?.sizes.find((each) => parseSize(each.size) && !isPastLimit(each));
  const start = {
    fourcc,
    size: size ?? (first?.min ? USUAL_SIZE : first === formats[0]?.sizes[0] ? undefined : first?.size),
    fps,
  };
  const kind = pixelFormat(fourcc ?? '')?.kind;
  const isOfNode = kind === 'yuv' || kind === 'grey';
  const colorimetry = colorimetryOf(node);
  const field = current(node, 'Field') ?? (standard ? 'interlaced' : NONE);
  return {
    multiplanar: node.get('API') === 'multi-planar' || undefined,
    default: start,
    field: field !== NONE && Object.hasOwn(fieldWords, field) ? field : undefined,
    colorimetry: isOfNode ? colorimetry : undefined,
    formats: formats.map((format) => {
      const isAlike = format.fourcc === fourcc || (kind !== undefined && pixelFormat(format.fourcc)?.kind === kind);
      return {
        ...entryOf(format),
        colorimetry: colorimetry && isAlike ? (isOfNode ? undefined : colorimetry) : format.colorimetry,
        sizeImage: sizeImagesOf(format, format.fourcc === fourcc ? node : undefined),
        listSizes: format.sizes.length > 0 ? undefined : false,
        sizes: format.sizes.length > 0 ? format.sizes.map(modeOf) : [{ size: fallback }],
      };
    }),
  };
}

/** The fullest listing, with what only others have. */
export function listedFormats(node: NodeFacts, stream = VIDEO): FormatFacts[] {
  const weight = (formats: FormatFacts[]): number => JSON.stringify(formats).length;
  const [base, ...others] = structuredClone(node.listingsOf(stream)).sort(
    (a, b) => TOOLS.indexOf(a.tool) - TOOLS.indexOf(b.tool) || weight(b.formats) - weight(a.formats),
  );
  const formats = base?.formats ?? [];
  for (const other of others.flatMap((listing) => listing.formats)) {
    const format = formats.find(({ fourcc }) => fourcc === other.fourcc) ?? other;
    if (format === other) formats.push(other);
    format.description ??= other.description;
    format.colorimetry ??= other.colorimetry;
    for (const size of [...other.sizes]) {
      const known = format.sizes.find((each) => each.size === size.size);
      if (!known) format.sizes.push(size);
      else if (known.fps.length === 0 && !known.fpsRange)
        Object.assign(known, { fps: size.fps, fpsRange: size.fpsRange });
      if (known) known.sizeImage ??= size.sizeImage;
    }
  }
  return formats;
}

/** The smallest power of two that explains the node's bytesperline, if its rows are padded. */
export function rowPadding(node: NodeFacts, stream = VIDEO): number | undefined {
  const size = parseSize(current(node, 'Width/Height', stream) ?? '');
  const fourcc = current(node, 'Pixel Format', stream) ?? '';
  const stride = Number(current(node, 'Bytes per Line', stream));
  const packed = size && pixelFormat(fourcc) && planeLayouts({ pixelFormat: fourcc, ...size })[0]?.bytesPerLine;
  if (!packed || !(stride > packed)) return undefined;
  return Array.from({ length: 12 }, (_, power) => 2 << power).find(
    (step) => Math.ceil(packed / step) * step === stride,
  );
}

/** The present format's colorimetry, as far as its words are ones that we know. */
export function colorimetryOf(node: NodeFacts): Record<string, string> | undefined {
  const entries = Object.entries(formatWords).flatMap(([subject, { key, words }]) => {
    const word = current(node, subject) ?? '';
    return Object.hasOwn(words, word) ? [[key, word] as const] : [];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function tellOf(formats: readonly FormatFacts[], size: string, fps: string, { assume, differ }: Notes): void {
  const named = (test: (format: FormatFacts) => boolean): string =>
    formats
      .filter(test)
      .map(({ fourcc }) => fourcc)
      .join(', ');
  const unsized = named(({ sizes }) => sizes.length === 0);
  const opaque = named(({ fourcc }) => (pixelFormat(fourcc)?.kind ?? 'opaque') === 'opaque');
  const sizes = formats.flatMap((format) => format.sizes);
  if (unsized) assume(`No sizes are listed for ${unsized}: they capture at ${size}.`);
  if (sizes.some((each) => !each.fps.some(Boolean) && !each.fpsRange))
    assume(`Where no rate is listed, frames come at ${fps} a second.`);
  if (opaque) differ(`We cannot draw ${opaque}: their frames hold no picture.`);
  for (const each of sizes.filter(isPastLimit))
    differ(
      `${each.size} is listed and can be set, but streams only on a server with a higher ${limitFlag('pictureSize')} than ${defaultLimits.pictureSize}.`,
    );
}

function isPastLimit({ size, min = size }: SizeFacts): boolean {
  return min.split('x').some((side) => Number(side) > defaultLimits.pictureSize);
}

function entryOf({ fourcc, description, flags }: FormatFacts): Profile {
  const known = pixelFormat(fourcc);
  const compressed = flags?.includes('compressed');
  return {
    fourcc,
    description:
      known && [known.description, '', undefined].includes(description)
        ? undefined
        : description?.slice(0, 31) || fourcc,
    compressed: compressed === (known?.compressed ?? false) ? undefined : compressed,
    emulated: flags?.includes('emulated') || undefined,
  };
}

function modeOf(mode: SizeFacts): Profile {
  const { size, min, step, fps, fpsRange } = mode;
  return { size, min, step, fps: fps.length > 0 ? fps : undefined, fpsRange, optional: isPastLimit(mode) || undefined };
}

/** The sizes of buffers that are not what the format needs. `node` is given if it is set to this format. */
function sizeImagesOf({ fourcc, sizes }: FormatFacts, node: NodeFacts | undefined): Profile {
  const stated = new Map(sizes.map(({ size, sizeImage }) => [size, sizeImage ? [sizeImage] : []]));
  const planes = ['', ' of plane 1', ' of plane 2'].map((plane) => Number(node && current(node, `Size Image${plane}`)));
  if (node && planes[0]) stated.set(current(node, 'Width/Height') ?? '', planes.filter(Boolean));
  const entries = [...stated].flatMap(([name, bytes]) => {
    const size = parseSize(name);
    const bytesPerLine = node && rowPadding(node) ? Number(current(node, 'Bytes per Line')) : 0;
    const usual = size
      ? planeLayouts({ pixelFormat: fourcc, ...size, bytesPerLine }).map(({ sizeImage }) => sizeImage)
      : [];
    const isOwn = bytes.length === usual.length && String(bytes) !== String(usual);
    return isOwn ? [[name, bytes.length === 1 ? bytes[0] : bytes] as const] : [];
  });
  return Object.fromEntries(entries);
}
