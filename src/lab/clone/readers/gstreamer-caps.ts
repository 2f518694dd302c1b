/** GStreamer's caps, as formats, sizes and rates. */
import type { FormatFacts, Rate, SizeFacts } from '../facts.js';
import type { Notes } from '../notes.js';

const VALUE = String.raw`(?:\(\w+\) ?)?(\{[^{}]{0,2000}\}|\[[^[\]]{0,80}\]|"[^"]{0,80}"|[\w:/.-]+)`;
const FIELD = new RegExp(String.raw`, ([\w-]+)=${VALUE}`, 'g');
export const STRUCTURE = new RegExp(String.raw`\b(?:video|image)/[\w-]+(?:\([\w:]+\))?(?:${FIELD.source}){1,20}`, 'g');

const MAX_SIZES = 256;

/** By the value of `format`, or else by the media type. */
const FOURCCS = new Map(
  Object.entries({
    ...{ YUY2: 'YUYV', UYVY: 'UYVY', YVYU: 'YVYU', VYUY: 'VYUY', I420: 'YU12', YV12: 'YV12', Y42B: '422P' },
    ...{ NV12: 'NV12', NV21: 'NV21', NV16: 'NV16', NV61: 'NV61', NV24: 'NV24', P010_10LE: 'P010' },
    ...{
      GRAY8: 'GREY',
      GRAY16_LE: 'Y16 ',
      GRAY16_BE: 'Y16 -BE',
      RGB: 'RGB3',
      BGR: 'BGR3',
      RGB16: 'RGBP',
      RGB15: 'RGBO',
    },
    ...{
      BGRx: 'XR24',
      BGRA: 'AR24',
      xRGB: 'BX24',
      ARGB: 'BA24',
      RGBx: 'XB24',
      RGBA: 'AB24',
      xBGR: 'RX24',
      ABGR: 'RA24',
    },
    ...{ bggr: 'BA81', gbrg: 'GBRG', grbg: 'GRBG', rggb: 'RGGB' },
    ...{ bggr10le: 'BG10', gbrg10le: 'GB10', grbg10le: 'BA10', rggb10le: 'RG10' },
    ...{ bggr12le: 'BG12', gbrg12le: 'GB12', grbg12le: 'BA12', rggb12le: 'RG12' },
    ...{ bggr16le: 'BYR2', gbrg16le: 'GB16', grbg16le: 'GR16', rggb16le: 'RG16' },
    ...{ 'image/jpeg': 'MJPG', 'video/x-h264': 'H264', 'video/x-h265': 'HEVC', 'video/x-vp8': 'VP80' },
    ...{ 'video/x-vp9': 'VP90', 'video/mpegts': 'MPEG' },
  }),
);

/** GStreamer's names for colorimetry, as its numbers for range, matrix, transfer function and primaries. */
const NAMED_COLOURS = new Map(
  Object.entries({ bt601: '2:4:16:4', bt709: '2:3:5:1', sRGB: '1:1:7:1', bt2020: '2:6:11:7' }),
);
const COLOUR_WORDS: readonly (readonly [string, Record<string, string>])[] = [
  ['quantization', { 1: 'full_range', 2: 'lim_range' }],
  ['ycbcrEncoding', { 3: 'bt709', 4: 'bt601', 5: 'smpte240m', 6: 'bt2020' }],
  ['transferFunction', { 1: 'none', 5: 'bt709', 6: 'smpte240m', 7: 'srgb', 11: 'bt709', 16: 'bt709' }],
  ['colorspace', { 2: 'system_m_470', 3: 'system_bg_470', 4: 'smpte170m', 5: 'smpte240m', 7: 'bt2020' }],
];

/** Adds one structure's modes. */
export function addCaps(formats: FormatFacts[], structure: string, notes: Notes): void {
  const [, type = '', feature] = /^([\w/-]+)(\()?/.exec(structure) ?? [];
  // Those with a feature, such as memory:DMABuf, repeat the others.
  if (feature) return;
  const fields = new Map([...structure.matchAll(FIELD)].map(([, name = '', value = '']) => [name, value]));
  const size = sizeOf(fields);
  if (!size) return notes.unread(structure);
  const interlace = fields.get('interlace-mode') ?? 'progressive';
  if (!interlace.includes('progressive')) notes.differ(`interlace-mode=${interlace} is left out: give the key field.`);
  for (const name of FOURCCS.has(type) ? [type] : itemsOf(fields.get('format') ?? type)) {
    const fourcc = FOURCCS.get(name);
    if (!fourcc) {
      notes.differ(`The format ${name} is left out: we do not know its fourcc.`);
      continue;
    }
    const format = formats.find((each) => each.fourcc === fourcc) ?? { fourcc, sizes: [] };
    if (!formats.includes(format)) formats.push(format);
    format.colorimetry ??= colorimetryOf(itemsOf(fields.get('colorimetry') ?? '')[0] ?? '');
    // PipeWire gives a structure for each rate.
    const same = format.sizes.slice(-MAX_SIZES).find((each) => each.size === size.size && each.min === size.min);
    if (same) same.fps = [...new Set([...same.fps, ...size.fps])];
    else format.sizes.push({ ...size });
  }
}

function sizeOf(fields: ReadonlyMap<string, string>): SizeFacts | undefined {
  const [[minX, maxX = minX, stepX = '1'] = [], [minY, maxY = minY, stepY = '1'] = []] = ['width', 'height'].map(
    (name) => (fields.get(name)?.startsWith('{') ? [] : itemsOf(fields.get(name) ?? '')),
  );
  if (!Number(maxX) || !Number(maxY)) return undefined;
  const framerate = fields.get('framerate') ?? '';
  const rates = itemsOf(framerate).map((text): Rate => (text.endsWith('/1') ? parseInt(text, 10) : text));
  const [min = 0, max = 0] = rates;
  const isRange = framerate.startsWith('[');
  return {
    size: `${maxX}x${maxY}`,
    ...((minX !== maxX || minY !== maxY) && { min: `${minX}x${minY}`, step: `${stepX}x${stepY}` }),
    fps: isRange ? [] : rates.filter(Boolean),
    // A range from 0 is what GStreamer says of a driver that lists no rates.
    fpsRange: isRange && min ? { min, max } : undefined,
  };
}

function colorimetryOf(name: string): Record<string, string> | undefined {
  const numbers = (NAMED_COLOURS.get(name) ?? name).split(':');
  if (numbers.length !== COLOUR_WORDS.length) return undefined;
  const words = COLOUR_WORDS.flatMap(([key, table], index) => {
    const word = table[numbers[index] ?? ''];
    return word ? [[key, word] as const] : [];
  });
  return { colorspace: name === 'bt709' ? 'rec709' : 'srgb', ...Object.fromEntries(words) };
}

/** The items of a list or a range, or the one value, without their types. */
function itemsOf(value: string): string[] {
  return value.replace(/\(\w+\)/g, '').match(/[\w:/.-]+/g) ?? [];
}
