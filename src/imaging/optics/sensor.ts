/** Turns a view into a frame: exposure, clipping, noise, the colour controls and the pixel format. */
import { Canvas, type Rows } from '../canvas.js';
import { conversion, keeps, mix, RGB, type Colour } from '../colour.js';
import { kernels, threeOf, upload, whole, type Plane } from '../kernels.js';
import type { PictureTarget } from '../picture.js';
import { atOnce } from '../projection.js';
import { subsample } from '../scaling.js';
import { toneCurve } from './light.js';
import type { View } from './view.js';

export interface Exposure {
  /** The linear light that white gives in each channel, where 1 clips. */
  readonly white: Colour;
  /** Its standard deviation, in steps of a sample. */
  readonly noise: number;
  /** Of this frame's noise. */
  readonly seed: number;
}

/** The standard deviation of the sum of four random bytes. */
const SUM_DEVIATION = Math.sqrt((4 * (256 ** 2 - 1)) / 12);

export function expose({ bytes, width, height, stride }: View, exposure: Exposure, target: PictureTarget): Rows {
  const canvas = new Canvas(target);
  const { subsampling, kind } = canvas.format;
  const matrix = conversion(RGB, canvas.model, target.adjust);
  const curves = threeOf((channel) => toneCurve(exposure.white[channel]));
  const strength = Math.min(Math.round((exposure.noise / SUM_DEVIATION) * 32768), 32767);

  const sensed = (channel: 0 | 1 | 2, top: number, bottom: number): Plane => {
    const first = channel * height + top;
    const rows = bottom - top;
    const at = upload([bytes.subarray(first * stride, (first + rows) * stride)]);
    const plane = { at, stride, width, height: rows };
    kernels().lookUp(...whole(plane), upload([curves[channel]]));
    if (strength > 0) kernels().addNoise(...whole(plane), exposure.seed + first, strength);
    return plane;
  };

  return atOnce(
    canvas.draw((top, bottom) => {
      const full = threeOf((channel) => sensed(channel, top, bottom));
      const small = threeOf((channel) => subsample(full[channel], subsampling));
      return threeOf((channel) => {
        const planes = channel === 0 ? full : small;
        const isUnused = channel > 0 && kind === 'grey';
        return isUnused || keeps(matrix[channel], channel) ? planes[channel] : mix(matrix[channel], planes);
      });
    }),
  );
}
