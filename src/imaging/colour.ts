import { Colorspace, Quantization, YcbcrEncoding } from '../gen/v4l2d/v1/format.js';
import { formatOrOpaque, type PixelFormat } from './formats.js';
import { kernels, newPlane, strideOf, threeOf, uploadTable, whole, type Plane, type Planes } from './kernels.js';
import type { Adjustments, PictureFormat } from './picture.js';

export type Colour = readonly [number, number, number];

/** Three factors and an offset. */
export type Row = readonly [number, number, number, number];
export type Matrix = readonly [Row, Row, Row];

/** What the three planes of a picture mean. */
export interface ColourModel {
  /** The shares of red and blue in luma. Without them, the planes are red, green and blue. */
  readonly luma?: Weights;
  readonly limited: boolean;
}

type Channel = 0 | 1 | 2;

type Weights = readonly [red: number, blue: number];

export const RGB: ColourModel = { limited: false };

const BT601: Weights = [0.299, 0.114];
const BT709: Weights = [0.2126, 0.0722];
const BT2020: Weights = [0.2627, 0.0593];

const WEIGHTS: Partial<Record<YcbcrEncoding, Weights>> = {
  [YcbcrEncoding.BT709]: BT709,
  [YcbcrEncoding.XV709]: BT709,
  [YcbcrEncoding.BT2020]: BT2020,
  [YcbcrEncoding.BT2020_CONST_LUM]: BT2020,
  [YcbcrEncoding.SMPTE240M]: [0.2122, 0.0865],
};

const IMPLIED_ENCODINGS: Partial<Record<Colorspace, YcbcrEncoding>> = {
  [Colorspace.REC709]: YcbcrEncoding.BT709,
  [Colorspace.DCI_P3]: YcbcrEncoding.BT709,
  [Colorspace.BT2020]: YcbcrEncoding.BT2020,
  [Colorspace.SMPTE240M]: YcbcrEncoding.SMPTE240M,
};

/** V4L2_MAP_YCBCR_ENC_DEFAULT. */
export function encodingOf({ encoding, colorspace = Colorspace.DEFAULT }: PictureFormat): YcbcrEncoding {
  return encoding || (IMPLIED_ENCODINGS[colorspace] ?? YcbcrEncoding.BT601);
}

export function modelOf(format: PictureFormat): ColourModel {
  const { kind } = formatOrOpaque(format.pixelFormat);
  const { range, colorspace } = format;
  if (kind === 'jpeg') return { luma: BT601, limited: false };
  if (kind === 'hsv') return RGB;
  if (kind === 'rgb' || kind === 'bayer') return { limited: range === Quantization.LIM_RANGE };
  const full = range ? range === Quantization.FULL_RANGE : colorspace === Colorspace.JPEG;
  return { luma: WEIGHTS[encodingOf(format)] ?? BT601, limited: !full };
}

/** The one affine map that converts samples and applies the colour controls. */
export function conversion(from: ColourModel, to: ColourModel, adjust: Adjustments = {}): Matrix {
  const map = (samples: Colour) => encode(adjusted(decode(samples, from), adjust), to);
  const origin = map([0, 0, 0]);
  const [a, b, c] = [map([1, 0, 0]), map([0, 1, 0]), map([0, 0, 1])];
  return threeOf((i) => [a[i] - origin[i], b[i] - origin[i], c[i] - origin[i], origin[i]]);
}

export function convertColour(matrix: Matrix, [a, b, c]: Colour): Colour {
  return threeOf((channel) => {
    const [ka, kb, kc, offset] = matrix[channel];
    return Math.min(255, Math.max(0, Math.round(ka * a + kb * b + kc * c + offset)));
  });
}

/**
 * Makes the function that gives these `channels` of three planes under a matrix, and the others as they are. The last
 * two planes may be smaller than the first by `subsampling`.
 */
export function mixer(
  matrix: Matrix,
  channels: readonly Channel[],
  subsampling = { x: 1, y: 1 },
): (planes: Planes) => Planes {
  if (channels.length === 0) return (planes) => planes;
  const recipes = Int32Array.from(channels.flatMap((channel) => [0, ...inFixedPoint(matrix[channel])]));
  const recipeLength = recipes.length / channels.length;
  const [shiftX, shiftY] = [subsampling.x - 1, subsampling.y - 1];
  return ([a, b, c]) => {
    const mixed: [Plane, Plane, Plane] = [a, b, c];
    channels.forEach((channel, index) => {
      mixed[channel] = newPlane(a.width, a.height);
      recipes[index * recipeLength] = mixed[channel].at;
    });
    const table = uploadTable(recipes);
    kernels().mix(
      table,
      channels.length,
      strideOf(a.width),
      ...whole(a),
      b.at,
      b.stride,
      c.at,
      c.stride,
      shiftX,
      shiftY,
    );
    return mixed;
  };
}

/** The channels that a matrix changes, of those that the format stores. */
export function changedChannels(matrix: Matrix, { kind }: PixelFormat): Record<'all' | 'luma' | 'chroma', Channel[]> {
  const stored: Channel[] = kind === 'grey' ? [0] : [0, 1, 2];
  const all = stored.filter((channel) =>
    matrix[channel].some((factor, index) => Math.abs(factor - (index === channel ? 1 : 0)) >= 1e-6),
  );
  return { all, luma: all.filter((channel) => channel === 0), chroma: all.filter((channel) => channel > 0) };
}

/** A row as wasm/colour.ts reads it. */
function inFixedPoint([ka, kb, kc, offset]: Row): number[] {
  const largest = Math.max(1, Math.abs(ka), Math.abs(kb), Math.abs(kc));
  const shift = Math.max(0, Math.floor(Math.log2(32767 / largest)));
  const fixed = (value: number) => Math.round(value * (1 << shift));
  return [(fixed(kb) << 16) | (fixed(ka) & 0xffff), fixed(kc) & 0xffff, fixed(offset + 0.5), shift];
}

function adjusted(
  rgb: Colour,
  { brightness = 0, contrast = 1, saturation = 1, hue = 0, gain = 1 }: Adjustments,
): Colour {
  const [y, u, v] = toYuv(rgb, BT601);
  const strength = gain * contrast * saturation;
  const cos = Math.cos((hue * Math.PI) / 180) * strength;
  const sin = Math.sin((hue * Math.PI) / 180) * strength;
  return fromYuv([(y * gain - 0.5) * contrast + 0.5 + brightness, u * cos - v * sin, u * sin + v * cos], BT601);
}

/** From samples to red, green and blue between 0 and 1. */
function decode(samples: Colour, model: ColourModel): Colour {
  const values = threeOf((channel) => {
    const [zero, span] = levels(model, channel);
    return (samples[channel] - zero) / span;
  });
  return model.luma ? fromYuv(values, model.luma) : values;
}

function encode(rgb: Colour, model: ColourModel): Colour {
  const values = model.luma ? toYuv(rgb, model.luma) : rgb;
  return threeOf((channel) => {
    const [zero, span] = levels(model, channel);
    return zero + values[channel] * span;
  });
}

function levels({ luma, limited }: ColourModel, channel: number): [zero: number, span: number] {
  if (luma && channel > 0) return [128, limited ? 224 : 255];
  return limited ? [16, 219] : [0, 255];
}

function toYuv([r, g, b]: Colour, [kr, kb]: Weights): Colour {
  const y = kr * r + (1 - kr - kb) * g + kb * b;
  return [y, (b - y) / (2 - 2 * kb), (r - y) / (2 - 2 * kr)];
}

function fromYuv([y, u, v]: Colour, [kr, kb]: Weights): Colour {
  const r = y + v * (2 - 2 * kr);
  const b = y + u * (2 - 2 * kb);
  return [r, (y - kr * r - kb * b) / (1 - kr - kb), b];
}
