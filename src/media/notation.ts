/** What is set on a pad, as media-ctl writes it: `SRGGB10_1X10/640x480@1/30 field:none crop:(0,0)/640x480`. */
import { quote } from '../base/errors.js';
import { matchName, suggest } from '../base/names.js';
import type { Rect } from '../gen/v4l2d/v1/common.js';
import { BusFormat } from '../gen/v4l2d/v1/subdev.js';
import { BusCode, busCodeName } from '../uapi/media-bus.js';
import type { PadState } from './subdev-state.js';

/** The state of one stream of a pad. */
export interface StreamSetting extends PadState {
  stream: number;
}

/** Each word's member of a format, and the names of its values from 0 on. */
const WORDS = {
  field: ['field', 'any none top bottom interlaced seq-tb seq-bt alternate interlaced-tb interlaced-bt'],
  colorspace: ['colorspace', 'default smpte170m smpte240m rec709 bt878 470m 470bg jpeg srgb oprgb bt2020 raw dcip3'],
  xfer: ['transferFunction', 'default 709 srgb oprgb smpte240m none dcip3 smpte2084'],
  ycbcr: ['ycbcrEncoding', 'default 601 709 xv601 xv709 sycc bt2020 bt2020-const-lum smpte240m'],
  quantization: ['quantization', 'default full-range lim-range'],
} as const;

const RECTANGLES = {
  'crop.bounds': 'cropBounds',
  crop: 'crop',
  'compose.bounds': 'composeBounds',
  compose: 'compose',
} as const;

const codeNames = Object.keys(BusCode) as (keyof typeof BusCode)[];

/** A code by its name in any letter case, or as a hexadecimal number. Gives the reason if there is none. */
export function parseBusCode(text: string): number | string {
  if (/^0x[0-9a-f]{1,4}$/i.test(text) && Number(text) > 0) return Number(text);
  const name = matchName(text, codeNames);
  return name ? BusCode[name] : `unknown bus code ${quote(text)}: ${suggest(text, codeNames)}`;
}

/** Gives the reason if it cannot be read. The brackets and `fmt:` may be left out. */
export function parseSetting(text: string): StreamSetting | string {
  const setting: StreamSetting = { stream: 0, format: BusFormat.create() };
  const words = text
    .trim()
    .replace(/^\[(.*)\]$/s, '$1')
    .trim()
    .split(/\s+/);
  for (const word of words) {
    const problem = readWord(word, setting);
    if (problem) return problem;
  }
  return setting.format.code ? setting : `expected a format such as SRGGB10_1X10/640x480 in ${quote(text)}`;
}

/** Stores one word of a setting. Gives the reason if it cannot be read. */
export function readWord(word: string, setting: StreamSetting): string | undefined {
  const [, key = 'fmt', value = ''] = /^(?:([a-z.]+):)?(.*)$/s.exec(word.toLowerCase()) ?? [];
  const expected = (what: string) => `expected ${what}, not ${quote(word)}`;
  if (key === 'stream') {
    if (!/^\d{1,2}$/.test(value)) return expected('a stream such as stream:1');
    setting.stream = Number(value);
  } else if (key === 'fmt') {
    const [, name, width, height, numerator, denominator] =
      /^(\w+)\/(\d{1,6})x(\d{1,6})(?:@(\d{1,9})\/(\d{1,9}))?$/.exec(value) ?? [];
    if (!name) return expected('a format such as SRGGB10_1X10/640x480');
    const code = parseBusCode(name.toUpperCase());
    if (typeof code === 'string') return code;
    Object.assign(setting.format, { code, width: Number(width), height: Number(height) });
    if (numerator) setting.interval = { numerator: Number(numerator), denominator: Number(denominator) };
  } else if (Object.hasOwn(WORDS, key)) {
    const [member, names] = WORDS[key as keyof typeof WORDS];
    const index = names.split(' ').indexOf(value.replace('adobergb', 'oprgb'));
    if (index < 0) return expected(`${key}: and one of ${names.replaceAll(' ', ', ')}`);
    Object.assign(setting.format, { [member]: index });
  } else if (Object.hasOwn(RECTANGLES, key)) {
    const numbers = /^\((-?\d{1,6}),(-?\d{1,6})\)\/(\d{1,6})x(\d{1,6})$/.exec(value)?.slice(1).map(Number);
    if (!numbers) return expected(`a rectangle such as ${key}:(0,0)/640x480`);
    const [left = 0, top = 0, width = 0, height = 0] = numbers;
    setting[RECTANGLES[key as keyof typeof RECTANGLES]] = { left, top, width, height };
  } else {
    return expected(`one of stream, fmt, ${Object.keys({ ...WORDS, ...RECTANGLES }).join(', ')}`);
  }
  return undefined;
}

/** The opposite of `parseSetting`, without the stream. */
export function describeSetting(setting: PadState): string {
  const { format, interval } = setting;
  const rate = interval ? `@${interval.numerator}/${interval.denominator}` : '';
  return [
    `${busCodeName(format.code)}/${format.width}x${format.height}${rate}`,
    ...Object.entries(WORDS).flatMap(([key, [member, names]]) =>
      format[member] ? `${key}:${names.split(' ')[format[member]]}` : [],
    ),
    ...Object.entries(RECTANGLES).flatMap(([key, member]) => {
      const rect = setting[member];
      return rect ? `${key}:${describeRect(rect)}` : [];
    }),
  ].join(' ');
}

function describeRect({ left, top, width, height }: Rect): string {
  return `(${left},${top})/${width}x${height}`;
}
