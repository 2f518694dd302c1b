import type { Format } from '../gen/v4l2d/v1/format.js';
import { isMultiplanar } from '../protocol/buffer-type.js';

export const MAX_PLANES = 8;

/** The bytes that each plane of a buffer needs for a format. */
export function planeSizes({ type, pix, vbi, sliced, sdr, meta }: Format): number[] {
  if (pix) return isMultiplanar(type) ? pix.planes.map((plane) => plane.sizeImage) : [pix.sizeImage];
  if (vbi) return [vbi.samplesPerLine * ((vbi.count[0] ?? 0) + (vbi.count[1] ?? 0))];
  return [sliced?.ioSize ?? (sdr ?? meta)?.bufferSize ?? 0];
}
