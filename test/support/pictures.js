// Making and looking at pictures in tests.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { convert, patternSource, y4mFrame, y4mHeader } from '../../dist/imaging/index.js';
import { scratch } from './programs.js';

/** The `bars` pattern, from the left. */
export const BARS = [
  [255, 255, 255],
  [255, 255, 0],
  [0, 255, 255],
  [0, 255, 0],
  [255, 0, 255],
  [255, 0, 0],
  [0, 0, 255],
  [0, 0, 0],
];

export const GREY_BARS = BARS.map(([r, g, b]) => Array(3).fill(0.299 * r + 0.587 * g + 0.114 * b));

export const perSecond = (frames) => ({ numerator: 1, denominator: frames });

export const bytesOf = (picture) => Buffer.concat(picture.flat());

/** One frame of a source, or of the pattern with that name. */
export async function draw(source, settings, sequence = 0, timestamp = 0n) {
  const from = typeof source === 'string' ? patternSource(source) : source;
  const renderer = from.render({ interval: perSecond(30), ...settings });
  try {
    return await renderer.frame(sequence, { timestamp });
  } finally {
    renderer.close();
  }
}

/** A function from x and y to [red, green, blue], for packed RGB bytes. */
export const pixelsOf = (rgb, width) => (x, y) => {
  const at = (Math.floor(y) * width + Math.floor(x)) * 3;
  return [...rgb.subarray(at, at + 3)];
};

/** The same for a picture in any format. */
export async function look(picture, format) {
  const { width, height } = format;
  return pixelsOf(bytesOf(await convert(picture, format, { pixelFormat: 'RGB3', width, height })), width);
}

export const barCentres = (pixel, { width, height }) =>
  BARS.map((_, bar) => pixel(((bar + 0.5) * width) / 8, height / 2));

export function assertClose(actual, expected, tolerance, what = 'samples') {
  const [got, wanted] = [[...actual].flat(), [...expected].flat()];
  assert.equal(got.length, wanted.length, `${what}: lengths`);
  const at = got.findIndex((value, index) => !(Math.abs(value - wanted[index]) <= tolerance));
  assert.equal(at, -1, `${what}: sample ${at} is ${got[at]}, not ${wanted[at]}`);
}

/** Writes a file in a new scratch folder, and returns its path. */
export function fileWith(name, content) {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

export async function y4mFile(pictures, format, rate = 30) {
  const frames = await Promise.all(pictures.map((picture) => y4mFrame(picture, format)));
  return fileWith('clip.y4m', Buffer.concat([y4mHeader(format, perSecond(rate)), ...frames]));
}
