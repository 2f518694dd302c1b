import { join, slice, type Segments } from '../core/bytes.js';
import { Canvas } from './canvas.js';
import { modelOf } from './colour.js';
import { formatOrOpaque } from './formats.js';
import { planeLayouts } from './layout.js';
import type { Picture, PictureFormat, PictureTarget } from './picture.js';
import { project } from './projection.js';
import { readRaster } from './raster.js';

/**
 * Changes a picture's format and size, and applies any crop, composition and adjustments. With nothing to change, it
 * gives the picture back. Otherwise it rejects for H.264 and opaque formats, and for a JPEG that cannot be read.
 */
export async function convert(picture: Picture, from: PictureFormat, to: PictureTarget): Promise<Picture> {
  if (!to.adjust && !to.crop && !to.compose && shapeOf(from) === shapeOf(to)) return picture;
  const { kind } = formatOrOpaque(to.pixelFormat);
  if (kind === 'opaque' || kind === 'h264') throw new Error(`pictures cannot be converted to ${to.pixelFormat}`);
  const canvas = new Canvas(to);
  return canvas.finish(await project(await readRaster(picture, from), canvas, to.scene ?? from));
}

/** The bytes of a PNG or JPEG file. */
export async function encodeStill(picture: Picture, format: PictureFormat, type: 'png' | 'jpeg'): Promise<Buffer> {
  const { width, height } = format;
  const [rgb = []] = await convert(picture, format, { pixelFormat: 'RGB3', width, height });
  const { default: sharp } = await import('sharp');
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
