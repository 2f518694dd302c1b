/** The formats and controls that a USB Video Class camera's descriptors stand for. */
import type { Fraction } from '../../../gen/v4l2d/v1/common.js';
import { pixelFormat } from '../../../imaging/index.js';
import { controlId, standardControl } from '../../../uapi/controls.js';
import { rateOf, type ControlFacts, type FormatFacts, type NodeFacts, type SizeFacts } from '../facts.js';
import type { Notes } from '../notes.js';

export interface Descriptor {
  /** The name of its subtype, such as FRAME_MJPEG. */
  kind: string;
  readonly fields: Map<string, string>;
}

export interface Stream {
  readonly formats: FormatFacts[];
  initial?: NodeFacts['initial'];
}

/** Intervals count in 100 ns. */
const TICKS = 10_000_000;

/** A format's GUID starts with four letters. These are the ones that V4L2 spells otherwise. */
const FOURCCS = new Map(
  Object.entries({
    ...{ YUY2: 'YUYV', I420: 'YU12', Y800: 'GREY', 'Y8  ': 'GREY', '2\0\0\0': 'GREY', 'BY8 ': 'BA81', H265: 'HEVC' },
    ...{
      RW10: 'pRAA',
      BG16: 'BYR2',
      INVZ: 'Z16 ',
      INVI: 'Y10 ',
      '\x7d\xeb\x36\xe4': 'BGR3',
      '\x7e\xeb\x36\xe4': 'XR24',
    },
  }),
);

/** By the numbers of a colour matching descriptor. */
const COLOURS = [
  ['colorspace', 'bColorPrimaries', ['srgb', 'srgb', 'system_m_470', 'system_bg_470', 'smpte170m', 'smpte240m']],
  [
    'transferFunction',
    'bTransferCharacteristics',
    ['default', 'bt709', 'bt709', 'bt709', 'bt709', 'smpte240m', 'none', 'srgb'],
  ],
  ['ycbcrEncoding', 'bMatrixCoefficients', ['default', 'bt709', 'bt601', 'bt601', 'bt601', 'smpte240m']],
] as const;

/** The controls that each bit of bmControls gives. */
const CONTROLS: Record<string, Record<number, string>> = {
  PROCESSING_UNIT: {
    0: 'brightness',
    1: 'contrast',
    2: 'hue',
    3: 'saturation',
    4: 'sharpness',
    5: 'gamma',
    6: 'white_balance_temperature',
    7: 'red_balance blue_balance',
    8: 'backlight_compensation',
    9: 'gain',
    10: 'power_line_frequency',
    11: 'hue_automatic',
    12: 'white_balance_automatic',
    13: 'white_balance_automatic',
  },
  INPUT_TERMINAL: {
    1: 'auto_exposure',
    2: 'exposure_dynamic_framerate',
    3: 'exposure_time_absolute',
    5: 'focus_absolute',
    7: 'iris_absolute',
    8: 'iris_relative',
    9: 'zoom_absolute',
    10: 'zoom_continuous',
    11: 'pan_absolute tilt_absolute',
    12: 'pan_speed tilt_speed',
    17: 'focus_automatic_continuous',
    18: 'privacy',
  },
};

/** One for each streaming interface. */
export function streamsOf(descriptors: readonly Descriptor[], notes: Notes): Stream[] {
  const streams: Stream[] = [];
  let format: FormatFacts | undefined;
  let defaultFrame: string | undefined;
  for (const { kind, fields } of descriptors) {
    if (streams.length === 0 && (kind === 'FRAME_MJPEG' || kind === 'FRAME_UNCOMPRESSED')) {
      format = { fourcc: kind === 'FRAME_MJPEG' ? 'MJPG' : 'YUYV', sizes: [] };
      streams.push({ formats: [format] });
      notes.assume(`The text starts after its first format's descriptor, so that format is ${format.fourcc}.`);
    }
    if (kind === 'INPUT_HEADER' || (kind.startsWith('FORMAT_') && streams.length === 0)) streams.push({ formats: [] });
    const stream = streams.at(-1);
    if (kind.startsWith('FORMAT_')) {
      const fourcc = kind === 'FORMAT_MJPEG' ? 'MJPG' : fourccOf(fields.get('guidFormat') ?? '');
      format = fourcc === undefined ? undefined : { fourcc, sizes: [] };
      defaultFrame = fields.get('bDefaultFrameIndex');
      if (format) stream?.formats.push(format);
      else
        notes.differ(`A ${kind} ${fields.get('guidFormat') ?? ''} is left out, as uvcvideo does not know it either.`);
    } else if (kind.startsWith('FRAME_') && format && stream && fields.has('wHeight')) {
      const size = sizeOf(fields, format);
      const last = format.sizes.at(-1);
      // uvcvideo lists frames of one size in a row once, with the rates of all.
      if (last?.size === size.size) last.fps.push(...size.fps);
      else format.sizes.push(size);
      const interval = Number(fields.get('dwDefaultFrameInterval'));
      if (format === stream.formats[0] && fields.get('bFrameIndex') === defaultFrame)
        stream.initial = { size: size.size, fps: interval ? rateOf(simplest(interval)) : undefined };
    } else if (kind === 'COLORFORMAT' && format) {
      format.colorimetry = Object.fromEntries(
        COLOURS.map(([key, field, words]) => [key, words[Number(fields.get(field))] ?? words[0]]),
      );
    }
  }
  return streams.filter(({ formats }) => formats.length > 0);
}

export function controlsOf(descriptors: readonly Descriptor[]): ControlFacts[] {
  const keys = descriptors.flatMap(({ kind, fields }) =>
    Object.entries(CONTROLS[kind] ?? {}).flatMap(([bit, names]) =>
      (Number(fields.get('bmControls')) >> Number(bit)) & 1 ? names.split(' ') : [],
    ),
  );
  return [...new Set(keys)].map((key) => {
    const id = controlId(key);
    const type = { boolean: 'bool', menu: 'menu' }[standardControl(id ?? 0)?.type as string] ?? 'int';
    return { key, id, type, numbers: new Map(), dims: [], flags: [], menu: new Map(), isBare: true };
  });
}

/** An old lsusb prints a GUID's bytes in the order of the wire, and a new one as numbers. */
function fourccOf(guid: string): string | undefined {
  const bytes = Buffer.from(guid.slice(1, 9), 'hex');
  const names = [bytes.toString('latin1'), bytes.reverse().toString('latin1')];
  if (/^.{10}\w{4}-(?:0010|11ce)/.test(guid)) names.reverse();
  return names.map((name) => FOURCCS.get(name) ?? pixelFormat(name)?.fourcc).find(Boolean);
}

function sizeOf(fields: ReadonlyMap<string, string>, { fourcc }: FormatFacts): SizeFacts {
  const rate = (key: string) => rateOf(simplest(Number(fields.get(key)) || TICKS));
  const step = Number(fields.get('dwFrameIntervalStep'));
  return {
    size: `${fields.get('wWidth')}x${fields.get('wHeight')}`,
    fps: [...fields.keys()].filter((key) => key.startsWith('dwFrameInterval(')).map(rate),
    fpsRange: fields.has('dwMinFrameInterval')
      ? { min: rate('dwMaxFrameInterval'), max: rate('dwMinFrameInterval'), step: step ? `${step * 100}ns` : undefined }
      : undefined,
    // For other formats, uvcvideo works the size out itself.
    sizeImage: (pixelFormat(fourcc)?.compressed && Number(fields.get('dwMaxVideoFrameBufferSize'))) || undefined,
  };
}

/** The simple fraction of a second that ticks stand for, as 333333 does for 1/30: a continued fraction, cut at a large term. */
function simplest(ticks: number): Fraction {
  let [before, latest] = [
    { numerator: 0, denominator: 1 },
    { numerator: 1, denominator: 0 },
  ];
  for (let [x, y, terms] = [ticks, TICKS, 0]; y > 0 && terms < 8; [x, y, terms] = [y, x % y, terms + 1]) {
    const term = Math.floor(x / y);
    if (term >= 333 && terms >= 2) break;
    [before, latest] = [
      latest,
      {
        numerator: term * latest.numerator + before.numerator,
        denominator: term * latest.denominator + before.denominator,
      },
    ];
  }
  return latest;
}
