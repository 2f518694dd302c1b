import { join, slice } from '../base/bytes.js';
import { modelOf, type Colour, type ColourModel } from './colour.js';
import { formatOrOpaque } from './formats.js';
import {
  copyPlane,
  filledPlane,
  kernels,
  newPlane,
  partOf,
  threeOf,
  upload,
  whole,
  type Plane,
  type Planes,
} from './kernels.js';
import { colourPlanes, linesOf } from './layout.js';
import { CHANNELS, hueTurn, redSite, unpack } from './packing.js';
import type { Picture, PictureFormat, Size } from './picture.js';
import { loadSharp } from './sharp.js';

/** Pixels that can be read a few rows at a time. */
export interface Raster extends Size {
  readonly model: ColourModel;
  readonly subsampling: { readonly x: number; readonly y: number };
  /** The width of a pixel over its height. Default: 1. */
  readonly pixelAspect?: number;
  /** Puts rows into scratch memory. `top` is even. */
  load(top: number, bottom: number): Planes;
  /** Whether these rows are known to be all alike. Only for a raster that is not subsampled. */
  isEven?(top: number, bottom: number): boolean;
}

/** Stills are shrunk to fit a square of this size. */
const LARGEST_STILL = 4096;

/** Reads a picture in any format that holds one, except H.264. */
export async function readRaster(picture: Picture, format: PictureFormat): Promise<Raster> {
  const { kind } = formatOrOpaque(format.pixelFormat);
  if (kind === 'opaque' || kind === 'h264')
    throw new Error(`pictures in the format ${format.pixelFormat} cannot be decoded`);
  return kind === 'jpeg' ? decodeStill(join(picture[0] ?? []), 'none') : rawRaster(picture, format);
}

export interface StillOptions {
  /** Of an animation. */
  readonly page?: number;
  /** How many from `page` on, one below another. More than one need `isPlain`. */
  readonly pages?: number;
  /** What shows through transparent parts. Default: black. */
  readonly background?: Colour;
}

/** From a picture file's header: the memory that decoding it takes, and the milliseconds of each frame of an animation. A plain one is neither turned nor shrunk. */
export async function inspectStill(
  bytes: Uint8Array,
  failOn: 'none' | 'error',
): Promise<{ decodingCost: number; delays: number[]; isPlain: boolean }> {
  const sharp = await loadSharp();
  const {
    width,
    height,
    channels,
    depth,
    format,
    isProgressive,
    orientation = 1,
    delay = [],
  } = await sharp(bytes, { failOn }).metadata();
  const shrink = Math.min(LARGEST_STILL / Math.max(width, height), 1);
  const output = width * height * shrink ** 2 * 3;
  const input = width * height * channels * (depth === 'uchar' ? 1 : 2);
  // Only plain JPEG and PNG are decoded a few rows at a time.
  const isStreamed = (format === 'jpeg' || format === 'png') && !isProgressive;
  const working = isStreamed ? output * (orientation > 1 ? 1.25 : 0.25) : input * 2;
  return { decodingCost: Math.ceil(output + working), delays: delay, isPlain: shrink === 1 && orientation === 1 };
}

/** Decodes a picture file, upright. */
export async function decodeStill(bytes: Uint8Array, failOn: 'none' | 'error'): Promise<Raster> {
  const { data, format } = await stillPixels(bytes, failOn);
  return rawRaster([[data]], format);
}

/** The same, as RGB bytes. */
export async function stillPixels(
  bytes: Uint8Array,
  failOn: 'none' | 'error',
  { page = 0, pages = 1, background: [r, g, b] = [0, 0, 0] }: StillOptions = {},
): Promise<{ data: Buffer; format: PictureFormat }> {
  const sharp = await loadSharp();
  const image = sharp(bytes, { failOn, page, pages });
  if (pages === 1) image.rotate().resize(LARGEST_STILL, LARGEST_STILL, { fit: 'inside', withoutEnlargement: true });
  const { data, info } = await image
    .flatten({ background: { r, g, b } })
    .toColourspace('srgb')
    .raw()
    .toBuffer({ resolveWithObject: true });
  return { data, format: { pixelFormat: 'RGB3', width: info.width, height: info.height } };
}

/** Reads an uncompressed picture. Missing bytes count as zeros. */
export function rawRaster(picture: Picture, format: PictureFormat): Raster {
  const { width, height } = format;
  const { kind, mosaic, subsampling } = formatOrOpaque(format.pixelFormat);
  const layout = colourPlanes(format);

  const unpacked = (top: number, bottom: number): Planes => {
    const planes: Plane[] = [];
    for (const { packing, memoryPlane, offset, stride, rowBytes, rowStep } of layout) {
      const rows = Math.ceil((bottom - top) / rowStep);
      const start = offset + (top / rowStep) * stride;
      const at = upload(slice(picture[memoryPlane] ?? [], start, start + rows * stride), rows * stride);
      const lines = linesOf(packing);
      const luma = lines.length > 1 ? newPlane(width, rows * rowStep) : undefined;
      lines.forEach((line, index) => {
        const packed = {
          at: at + (index * stride) / lines.length,
          stride,
          width: rowBytes / lines.length,
          height: rows,
        };
        unpack(line, packed, (letter, plane) => {
          const channel = CHANNELS[letter];
          if (channel === 0 && luma)
            copyPlane({ at: luma.at + index * luma.stride, stride: luma.stride * rowStep, width, height: rows }, plane);
          if (channel !== undefined)
            planes[channel] = channel === 0 ? { ...(luma ?? plane), width, height: bottom - top } : plane;
        });
      });
    }
    const grey = kind === 'grey' ? filledPlane(width, bottom - top, 128) : newPlane(0, 0);
    return threeOf((channel) => planes[channel] ?? grey);
  };

  const load = (top: number, bottom: number): Planes => {
    if (mosaic) {
      // Each pixel needs the rows above and below it.
      const first = Math.max(0, top - 1);
      const rows = Math.min(height, bottom + 1) - first;
      const samples = copyPlane(newPlane(width, rows), unpacked(first, first + rows)[0]);
      const rgb = threeOf(() => newPlane(width, rows));
      kernels().debayer(...whole(samples), ...rgb.map(({ at }) => at), ...redSite(mosaic, first));
      return threeOf((channel) => partOf(rgb[channel], { left: 0, top: top - first, width, height: bottom - top }));
    }
    const planes = unpacked(top, bottom);
    if (kind === 'hsv')
      kernels().fromHsv(...planes.map(({ at }) => at), planes[0].stride * planes[0].height, hueTurn(format.encoding));
    return planes;
  };

  return { width, height, model: modelOf(format), subsampling, load };
}
