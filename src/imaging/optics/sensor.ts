/** Turns a view into a frame: exposure, clipping, noise, the colour controls and the pixel format. */
import { Canvas, type Painter, type Rows } from '../canvas.js';
import { changedChannels, conversion, mixer, RGB, type Colour } from '../colour.js';
import { kernels, threeOf, whole, type Plane } from '../kernels.js';
import type { PictureTarget } from '../picture.js';
import { atOnce } from '../projection.js';
import { subsample } from '../scaling.js';
import { Tone } from './tone.js';
import { rowsOf, type View } from './view.js';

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

/** `outputs` are from `Canvas.allocate`. */
export function expose(view: View, exposure: Exposure, target: PictureTarget, outputs: Uint8Array[]): Rows {
  const canvas = new Canvas(target);
  const { subsampling } = canvas.format;
  const matrix = conversion(RGB, canvas.model, target.adjust);
  const tones = threeOf((channel) => new Tone(exposure.white[channel]));
  const strength = Math.min(Math.round((exposure.noise / SUM_DEVIATION) * 32768), 32767);

  const sensed = (channel: 0 | 1 | 2, top: number, bottom: number): Plane => {
    const plane = tones[channel].applyTo(rowsOf(view, channel, top, bottom));
    if (strength > 0) kernels().addNoise(...whole(plane), exposure.seed + channel * view.height + top, strength);
    return plane;
  };

  const changed = changedChannels(matrix, canvas.format);
  const mixAll = mixer(matrix, changed.all);
  const [mixLuma, mixChroma] = [mixer(matrix, changed.luma), mixer(matrix, changed.chroma)];

  const paint: Painter = (top, bottom) => {
    const full = threeOf((channel) => sensed(channel, top, bottom));
    if (subsampling.x === 1) return mixAll(full);
    const small = threeOf((channel) => subsample(full[channel], subsampling));
    const [, u, v] = mixChroma(small);
    return [mixLuma(full)[0], u, v];
  };
  return atOnce(canvas.draw(paint, 0, view.height, { outputs }));
}
