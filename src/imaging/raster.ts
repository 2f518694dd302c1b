import { join, slice } from '../core/bytes.js';
import { modelOf, type ColourModel } from './colour.js';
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
import { colourPlanes } from './layout.js';
import { CHANNELS, hueTurn, redSite, unpack } from './packing.js';
import type { Picture, PictureFormat, Size } from './picture.js';

/** Pixels that can be read a few rows at a time. */
export interface Raster extends Size {
  readonly model: ColourModel;
  readonly subsampling: { readonly x: number; readonly y: number };
  /** Puts rows into scratch memory. `top` is even. */
  load(top: number, bottom: number): Planes;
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

/** Decodes a PNG or JPEG, upright and on black. */
export async function decodeStill(bytes: Uint8Array, failOn: 'none' | 'error'): Promise<Raster> {
  const { default: sharp } = await import('sharp');
  const { data, info } = await sharp(bytes, { failOn })
    .rotate()
    .resize(LARGEST_STILL, LARGEST_STILL, { fit: 'inside', withoutEnlargement: true })
    .flatten()
    .toColourspace('srgb')
    .raw()
    .toBuffer({ resolveWithObject: true });
  return rawRaster([[data]], { pixelFormat: 'RGB3', width: info.width, height: info.height });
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
      unpack(packing, { at, stride, width: rowBytes, height: rows }, (letter, plane) => {
        const channel = CHANNELS[letter];
        if (channel !== undefined) planes[channel] = channel === 0 ? { ...plane, width } : plane;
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
