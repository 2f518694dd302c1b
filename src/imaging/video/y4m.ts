import { slice, type Segments } from '../../base/bytes.js';
import { Quantization } from '../../gen/v4l2d/v1/format.js';
import { modelOf } from '../colour.js';
import { convert, padded } from '../convert.js';
import { formatOrOpaque } from '../formats.js';
import { planeLayouts } from '../layout.js';
import type { Interval, Picture, PictureFormat } from '../picture.js';
import type { ByteReader } from './byte-reader.js';

export const Y4M_MAGIC = 'YUV4MPEG2 ';

export const Y4M_FRAME_LINE = 'FRAME\n';
export const Y4M_LONGEST_LINE = 1024;
const LARGEST_SIDE = 16384;
const FLATTEST_PIXEL = 4;

/** The format that holds the frames of each Y4M colour space that we read. */
const FORMATS = new Map(
  Object.entries({
    '420': 'YM12',
    '420jpeg': 'YM12',
    '420mpeg2': 'YM12',
    '420paldv': 'YM12',
    '422': 'YM16',
    '444': 'YM24',
    mono: 'GREY',
  }),
);

export interface Y4mHeader {
  readonly format: PictureFormat;
  readonly interval: Interval;
  /** The width of a pixel over its height. */
  readonly pixelAspect: number;
}

/** The first line of a Y4M file for pictures of this format. */
export function y4mHeader(format: PictureFormat, { numerator, denominator }: Interval): Buffer {
  const { space, stored } = storedAs(format);
  const range = stored.range === Quantization.FULL_RANGE ? 'FULL' : 'LIMITED';
  return Buffer.from(
    `${Y4M_MAGIC}W${format.width} H${format.height} F${denominator}:${numerator} Ip A1:1 C${space} XCOLORRANGE=${range}\n`,
  );
}

/** One frame of that file. Y4M cannot name a matrix, so it is BT.601, as readers assume. */
export async function y4mFrame(picture: Picture, format: PictureFormat): Promise<Buffer> {
  const { stored } = storedAs(format);
  const planes = await convert(picture, format, stored);
  const parts: Uint8Array[] = [Buffer.from(Y4M_FRAME_LINE)];
  planeLayouts(stored).forEach(({ bytesPerLine, sizeImage }, index) => {
    const bytes = padded(planes[index] ?? [], sizeImage);
    if (index > 0 || bytesPerLine === format.width) parts.push(bytes);
    else for (let at = 0; at < sizeImage; at += bytesPerLine) parts.push(bytes.subarray(at, at + format.width));
  });
  return Buffer.concat(parts);
}

/** Undefined for a colour space that we do not read, such as one of more than 8 bits. */
export async function readY4mHeader(input: ByteReader): Promise<Y4mHeader | undefined> {
  const line = await input.line(Y4M_LONGEST_LINE);
  if (!line?.startsWith(Y4M_MAGIC)) throw new Error('it holds no complete frame');
  const words = line.trim().split(' ').slice(1);
  const value = (letter: string) => words.find((word) => word.startsWith(letter))?.slice(1);
  const [width, height] = [Number(value('W')), Number(value('H'))];
  if (![width, height].every((side) => Number.isInteger(side) && side >= 1 && side <= LARGEST_SIDE)) {
    throw new Error(`its Y4M header needs a width and a height from 1 to ${LARGEST_SIDE}`);
  }
  const rate = /^([1-9]\d{0,9}):([1-9]\d{0,9})$/.exec(value('F')?.replace(/^0:0$/, '25:1') ?? '25:1');
  if (!rate) throw new Error('its Y4M header has a bad frame rate');
  const pixelFormat = FORMATS.get(value('C') ?? '420');
  const range = words.includes('XCOLORRANGE=FULL') ? Quantization.FULL_RANGE : Quantization.LIM_RANGE;
  const interval = { numerator: Number(rate[2]), denominator: Number(rate[1]) };
  const [, wide = 1, high = 1] = /^([1-9]\d*):([1-9]\d*)$/.exec(value('A') ?? '') ?? [];
  const pixelAspect = Math.min(Math.max(Number(wide) / Number(high), 1 / FLATTEST_PIXEL), FLATTEST_PIXEL);
  return pixelFormat ? { format: { pixelFormat, width, height, range }, interval, pixelAspect } : undefined;
}

/** The bytes of a frame with a plain FRAME line. */
export function y4mFrameLength(format: PictureFormat): number {
  const chroma = planeLayouts(format).slice(1);
  return chroma.reduce((sum, { sizeImage }) => sum + sizeImage, Y4M_FRAME_LINE.length + format.width * format.height);
}

/** Undefined at the end of the file, and for a last frame that was cut short. */
export async function readY4mFrame(input: ByteReader, format: PictureFormat): Promise<Picture | undefined> {
  const line = await input.line(Y4M_LONGEST_LINE);
  if (line === undefined) return undefined;
  if (!line.startsWith('FRAME')) throw new Error('a Y4M frame does not start with FRAME');
  const picture: Segments[] = [];
  for (const { bytesPerLine, sizeImage } of planeLayouts(format)) {
    // Our planes round an odd width up, and Y4M's luma does not.
    const narrower = picture.length === 0 && bytesPerLine !== format.width;
    const bytes = await input.read(narrower ? format.width * format.height : sizeImage);
    if (!bytes) return undefined;
    picture.push(narrower ? widened(bytes, format) : bytes);
  }
  return picture;
}

function widened(luma: Segments, { width, height }: PictureFormat): Segments {
  const whole = [Buffer.concat(luma), new Uint8Array(1)];
  return [
    Buffer.concat(Array.from({ length: height }, (_, row) => slice(whole, row * width, (row + 1) * width + 1)).flat()),
  ];
}

function storedAs(format: PictureFormat): { space: string; stored: PictureFormat } {
  const { kind, subsampling } = formatOrOpaque(format.pixelFormat);
  const { luma, limited } = modelOf(format);
  const space = kind === 'grey' ? 'mono' : subsampling.y === 2 ? '420jpeg' : subsampling.x === 2 ? '422' : '444';
  // Readers take grey to be full range, whatever the header says.
  const range = kind === 'grey' || (luma && !limited) ? Quantization.FULL_RANGE : Quantization.LIM_RANGE;
  return {
    space,
    stored: { pixelFormat: FORMATS.get(space) ?? '', width: format.width, height: format.height, range },
  };
}
