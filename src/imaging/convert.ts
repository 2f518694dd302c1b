import { nobody, type Payer } from '../base/allowance.js';
import { join, slice, type Segments } from '../base/bytes.js';
import { Canvas } from './canvas.js';
import { modelOf } from './colour.js';
import { formatOrOpaque } from './formats.js';
import { planeLayouts } from './layout.js';
import type { Picture, PictureFormat, PictureTarget } from './picture.js';
import { project } from './projection.js';
import { inspectStill, readRaster } from './raster.js';
import { loadSharp } from './sharp.js';

/**
 * Changes a picture's format and size, and applies any crop, composition and adjustments. With nothing to change, it
 * gives the picture back. Otherwise it rejects for H.264 and opaque formats, and for a JPEG that cannot be read.
 */
export function convert(picture: Picture, from: PictureFormat, to: PictureTarget): Promise<Picture> {
  return convertFor(nobody, picture, from, to);
}

export async function convertFor(
  payer: Payer,
  picture: Picture,
  from: PictureFormat,
  to: PictureTarget,
): Promise<Picture> {
  if (!to.adjust && !to.crop && !to.compose && shapeOf(from) === shapeOf(to)) return picture;
  const { kind } = formatOrOpaque(to.pixelFormat);
  if (kind === 'opaque' || kind === 'h264') throw new Error(`pictures cannot be converted to ${to.pixelFormat}`);
  const canvas = new Canvas(to);
  const isJpeg = formatOrOpaque(from.pixelFormat).kind === 'jpeg';
  const input = isJpeg ? [[join(picture[0] ?? [])]] : picture;
  const cost = isJpeg ? (await inspectStill(join(input[0] ?? []), 'none')).decodingCost : 0;
  return payer.borrow(cost, async () =>
    canvas.finish(await project(await readRaster(input, from), canvas, to.scene ?? from, payer)),
  );
}

/** The bytes of a PNG or JPEG file. */
export async function encodeStill(picture: Picture, format: PictureFormat, type: 'png' | 'jpeg'): Promise<Buffer> {
  const { width, height } = format;
  const [rgb = []] = await convert(picture, format, { pixelFormat: 'RGB3', width, height });
  const sharp = await loadSharp();
  const image = sharp(padded(rgb, width * height * 3), { raw: { width, height, channels: 3 } });
  return (type === 'png' ? image.png() : image.jpeg({ quality: 92 })).toBuffer();
}

/** Exactly `length` bytes, even from a short frame. */
export function padded(segments: Segments, length: number): Buffer {
  const bytes = join(slice(segments, 0, length));
  return bytes.length === length ? bytes : Buffer.concat([bytes], length);
}

function shapeOf(format: PictureFormat): string {
  return JSON.stringify([format.pixelFormat, format.width, format.height, planeLayouts(format), modelOf(format)]);
}
