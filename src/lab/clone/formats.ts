import { parseRate, parseSize } from '../../base/units.js';
import { pixelFormat, planeLayouts } from '../../imaging/index.js';
import { fourccFromString, fourccToString } from '../../uapi/fourcc.js';
import type { DumpedFormat, DumpedNode, DumpedSize } from './dump.js';

const USUAL_SIZE = '640x480';

/** v4l2-ctl's words for colorimetry, and a profile's. */
const colorimetryWords: Record<string, Record<string, string>> = {
  colorspace: {
    default: 'default',
    srgb: 'srgb',
    jpeg: 'jpeg',
    'rec. 709': 'rec709',
    'smpte 170m': 'smpte170m',
    'bt.2020': 'bt2020',
    raw: 'raw',
  },
  transferFunction: { default: 'default', 'rec. 709': 'bt709', srgb: 'srgb', none: 'none' },
  ycbcrEncoding: { default: 'default', 'itu-r 601': 'bt601', 'rec. 709': 'bt709', 'bt.2020': 'bt2020' },
  quantization: { default: 'default', 'full range': 'full_range', 'limited range': 'lim_range' },
};

type Assume = (what: string) => void;

/** The keys of a profile that are about one node's formats. */
export function cloneFormats({ facts, formats: listed, streams }: DumpedNode, assume: Assume): Record<string, unknown> {
  const [, currentFourcc, currentName = ''] = /^'([^']*)'(?: \((.*)\))?/.exec(facts.get('pixel format') ?? '') ?? [];
  const given = facts.get('width/height')?.replace('/', 'x');
  const size = given && parseSize(given) ? given : undefined;
  const printedRate = parseFloat(facts.get('frames per second') ?? '');
  const fps = parseRate(printedRate) ? printedRate : undefined;

  let formats = listed;
  if (formats.length === 0) {
    formats = [
      {
        fourcc: currentFourcc || 'YUYV',
        description: currentName,
        flags: [],
        sizes: [{ size: size ?? USUAL_SIZE, fps: [fps ?? 30] }],
      },
    ];
    assume(
      `The text has no --list-formats-ext, so the one mode is ${formats[0]?.fourcc} at ${size ?? USUAL_SIZE}, ${fps ?? 30} fps.`,
    );
  }
  const unsized = formats.filter(({ sizes }) => sizes.length === 0).map(({ fourcc }) => fourcc);
  if (unsized.length > 0)
    assume(`No sizes are listed for ${unsized.join(', ')}: they capture at ${size ?? USUAL_SIZE}.`);
  if (formats.some(({ sizes }) => sizes.some((each) => !each.fps.some(Boolean) && !each.fpsRange))) {
    assume('Where no rate is listed, frames come at 30 a second.');
  }
  const opaque = formats
    .map(({ fourcc }) => fourccOf(fourcc))
    .filter((fourcc) => (pixelFormat(fourcc)?.kind ?? 'opaque') === 'opaque');
  if (opaque.length > 0) assume(`We cannot draw ${opaque.join(', ')}: their frames hold no picture.`);

  const startsInRange = formats[0]?.sizes[0]?.min !== undefined;
  const start = {
    fourcc: currentFourcc && fourccOf(currentFourcc),
    size: size ?? (startsInRange ? USUAL_SIZE : undefined),
    fps,
  };
  return {
    multiplanar: [...streams].some((stream) => stream.startsWith('video capture mult')) || undefined,
    default: Object.values(start).some(Boolean) ? start : undefined,
    colorimetry: colorimetryOf(facts),
    formats: formats.map((format) => formatOf(format, size ?? USUAL_SIZE)),
  };
}

/** The smallest power of two that explains the node's bytesperline, if its rows are padded. */
export function rowPadding({ facts }: DumpedNode): number | undefined {
  const size = parseSize(facts.get('width/height')?.replace('/', 'x') ?? '');
  const fourcc = fourccOf(/^'([^']*)'/.exec(facts.get('pixel format') ?? '')?.[1] ?? '');
  const stride = Number(facts.get('bytes per line'));
  const packed = size && pixelFormat(fourcc) && planeLayouts({ pixelFormat: fourcc, ...size })[0]?.bytesPerLine;
  if (!packed || !(stride > packed)) return undefined;
  return Array.from({ length: 12 }, (_, power) => 2 << power).find(
    (step) => Math.ceil(packed / step) * step === stride,
  );
}

function fourccOf(printed: string): string {
  return fourccToString(fourccFromString(printed) ?? 0);
}

function formatOf({ fourcc: printed, description, flags, sizes }: DumpedFormat, fallbackSize: string): object {
  const fourcc = fourccOf(printed);
  const known = pixelFormat(fourcc);
  // Only a listing says whether a format is compressed.
  const compressed = flags.includes('compressed');
  return {
    fourcc,
    description:
      known && (description === known.description || description === '')
        ? undefined
        : description.slice(0, 31) || fourcc,
    compressed: compressed && !known?.compressed ? true : undefined,
    emulated: flags.includes('emulated') || undefined,
    listSizes: sizes.length > 0 ? undefined : false,
    sizes: sizes.length > 0 ? sizes.map(sizeOf) : [{ size: fallbackSize }],
  };
}

function sizeOf({ fps, ...rest }: DumpedSize): object {
  return fps.length > 0 ? { ...rest, fps } : rest;
}

function colorimetryOf(facts: DumpedNode['facts']): object | undefined {
  const kind = pixelFormat(/^'([^']*)'/.exec(facts.get('pixel format') ?? '')?.[1] ?? '')?.kind;
  if (kind !== 'yuv' && kind !== 'grey') return undefined;
  const printed: Record<string, string | undefined> = {
    colorspace: facts.get('colorspace'),
    transferFunction: facts.get('transfer function'),
    ycbcrEncoding: facts.get('ycbcr/hsv encoding') ?? facts.get('ycbcr encoding'),
    quantization: facts.get('quantization'),
  };
  const entries = Object.entries(colorimetryWords).flatMap(([key, words]) => {
    const word = Object.entries(words).find(([text]) => printed[key]?.toLowerCase().startsWith(text))?.[1];
    return word ? [[key, word] as const] : [];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
