/** Reads v4l2-ctl's `key : value` lines, whose meaning depends on the heading above them. */
import { hex, printRate, versionOf } from '../facts.js';
import { fieldWords, formatWords, fourccOf, statusWords, wordFor } from '../words.js';
import { line } from './v4l2-ctl-grammar.js';

/** Gives a value in the one spelling that facts have. Undefined: it says nothing to compare. */
type Spelling = (value: string) => string | undefined;

const asIs: Spelling = (value) => value;
const ignored: Spelling = () => undefined;
const number: Spelling = (value) => /^\d+/.exec(value)?.[0];
const code: Spelling = (value) => /^0x[0-9a-f]{1,16}/i.exec(value)?.map((digits) => hex(BigInt(digits)))[0];
const unlessZero: Spelling = (value) => (Number(code(value)) ? code(value) : undefined);
const fourcc: Spelling = (value) => {
  const [, quoted, order, bare] = /^'([^']*)'(-BE)?|^(\w{3,4})$/.exec(value) ?? [];
  const name = quoted ?? bare;
  return name === undefined ? undefined : fourccOf(name, order);
};
/** Early releases print the number that KERNEL_VERSION makes. */
const version: Spelling = (value) => (/^\d{1,8}$/.test(value) ? versionOf(Number(value)) : value);
const all = (spelling: Spelling, ...keys: string[]) => Object.fromEntries(keys.map((key) => [key, spelling]));

export const status: Spelling = (value) =>
  value
    .split(/, ?/)
    .map((word) => wordFor(statusWords, word))
    .sort()
    .join(', ');

const timings = {
  ...all(
    number,
    'Active width',
    'Active height',
    'Total width',
    'Total height',
    'Pixelclock',
    'CTA-861 VIC',
    'HDMI VIC',
  ),
  ...all(
    number,
    ...['Horizontal', 'Vertical'].flatMap((axis) =>
      ['frontporch', 'sync', 'backporch'].map((part) => `${axis} ${part}`),
    ),
  ),
  ...all(asIs, 'Frame format', 'Polarities'),
  Standards: (value: string) => value.replace('CEA', 'CTA'),
  // They follow from the standard mode.
  ...all(ignored, 'Flags', 'Picture aspect', 'CEA-861 VIC'),
};

/** The keys of each kind of section. */
const sections: Record<string, Record<string, Spelling>> = {
  'Driver Info': {
    ...all(asIs, 'Driver name', 'Card type', 'Bus info'),
    'Driver version': version,
    ...all(code, 'Capabilities', 'Device Caps'),
  },
  'Media Driver Info': {
    ...all(asIs, 'Driver name', 'Model', 'Serial', 'Bus info', 'Media version', 'Driver version'),
    'Hardware revision': code,
  },
  'Interface Info': { ID: code, Type: ignored, Major: ignored, Minor: ignored },
  'Entity Info': { ID: code, Name: asIs, Function: ignored, Flags: (value) => value.toLowerCase() },
  Format: {
    'Width/Height': (value) => /^\d+\/\d+/.exec(value)?.[0].replace('/', 'x'),
    ...all(fourcc, 'Pixel Format', 'Sample Format'),
    ...all(number, 'Bytes per Line', 'Size Image', 'Number of planes', 'Buffer Size'),
    Field: (value) => wordFor(fieldWords, value),
    Flags: asIs,
    ...Object.fromEntries(
      Object.entries(formatWords).map(([key, { words }]) => [key, (value: string) => wordFor(words, value)]),
    ),
  },
  'Crop Capability': { 'Pixel Aspect': asIs },
  'Streaming Parameters': {
    Capabilities: (value) => value.toLowerCase(),
    'Frames per second'(value) {
      const [, fps = '', frames, seconds] = line.fps.exec(`Frames per second: ${value}`) ?? [];
      return Number(frames) && Number(seconds) ? `${frames}/${seconds}` : parseFloat(fps) ? printRate(fps) : 'invalid';
    },
    ...all(number, 'Read buffers', 'Write buffers'),
    'Capture mode': asIs,
  },
  Input: {
    Name: asIs,
    ...all(code, 'Type', 'Standard', 'Capabilities'),
    ...all(unlessZero, 'Audioset', 'Tuner'),
    Status: (value) => status(/\((.*)\)/.exec(value)?.[1] ?? (Number(code(value)) ? value : 'ok')),
  },
  Standard: { ID: code, ...all(ignored, 'Name', 'Frame period', 'Frame lines') },
  'DV timings capabilities': {
    ...all(
      number,
      ...['Minimum', 'Maximum'].flatMap((end) => ['Width', 'Height', 'PClock'].map((what) => `${end} ${what}`)),
    ),
    Standards: timings.Standards,
    Capabilities: asIs,
  },
  'DV timings': timings,
  'Detected timings': timings,
  Tuner: all(
    asIs,
    'Name',
    'Type',
    'Capabilities',
    'Frequency range',
    'Signal strength/AFC',
    'Current audio mode',
    'Available subchannels',
  ),
};

/** Where a key belongs if it stands under no heading of its own, as in an excerpt. */
const homes: Record<string, string> = {
  'card type': 'Driver Info',
  'driver name': 'Driver Info',
  'bus info': 'Driver Info',
  'width/height': 'Format Video Capture',
  'frames per second': 'Streaming Parameters Video Capture',
  'active width': 'Detected timings',
};

/** Facts that stand under no heading, and that no clone has. */
const LONERS = /^(?:Audio (?:input|output)|Video output|Frequency(?: for tuner \d+)?)$/i;

export interface Fact {
  readonly section: string;
  readonly key: string;
  readonly value: string | undefined;
}

/** Undefined if the key means nothing in or after this section. */
export function factOf(section: string, printedKey: string, value: string): Fact | undefined {
  const wanted = printedKey.toLowerCase().replace('/hsv', '');
  if (LONERS.test(printedKey) && /^\d/.test(value)) return { section: '', key: printedKey, value };
  for (const place of [section, homes[wanted] ?? '']) {
    const keys = Object.entries(sections).find(([kind]) => place.startsWith(kind))?.[1] ?? {};
    // After prose, this may be the line of another command.
    if (place.startsWith('Streaming') && wanted === 'capabilities' && !/^(?:timeper|high q)/i.test(value)) continue;
    const [key, spelling] = Object.entries(keys).find(([name]) => name.toLowerCase() === wanted) ?? [];
    if (key && spelling) return { section: place, key, value: spelling(value) };
  }
  return undefined;
}
