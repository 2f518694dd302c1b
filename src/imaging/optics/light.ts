/** From the light on a scene to a sensor's samples. Pictures and samples are both sRGB. */
import { threeOf } from '../kernels.js';
import type { Colour } from '../colour.js';

/** The exposure, in lux seconds, at which white just clips with no gain. */
export const FULL_EXPOSURE = 5;
/** Of red, green and blue, in metres. */
const WAVELENGTHS = [610e-9, 550e-9, 465e-9] as const;
/** The second radiation constant, in metre kelvins. */
const C2 = 0.014388;

/** From a sample of 0 to 255 to linear light of 0 to 1. */
export function linear(sample: number): number {
  const value = sample / 255;
  return value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4;
}

/** `linear` of each sample. */
export const LINEAR = Float64Array.from({ length: 256 }, (_, sample) => linear(sample));

/** The inverse of `linear`. It clips. */
export function encoded(light: number): number {
  return Math.round(255 * (light <= 0.0031308 ? light * 12.92 : 1.055 * Math.min(light, 1) ** (1 / 2.4) - 0.055));
}

/** The colour of white under light of one temperature, to a camera that is balanced for another (Wien's law). */
export function tint(temperature: number, balance: number): Colour {
  const mismatch = C2 * (1 / balance - 1 / temperature);
  return threeOf((channel) => Math.exp(mismatch * (1 / WAVELENGTHS[channel] - 1 / WAVELENGTHS[1])));
}

/** What each sample becomes when its light is multiplied by `factor`. */
export function toneCurve(factor: number): Uint8Array {
  return new Uint8Array(LINEAR.map((light) => encoded(light * factor)));
}

/** sRGB is a power of the light, so that curve is this line, but for the darkest samples and those that clip. */
export function toneLine(factor: number): { slope: number; offset: number } {
  const slope = factor ** (1 / 2.4);
  return { slope, offset: 255 * 0.055 * (slope - 1) };
}
