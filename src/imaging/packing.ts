/** Between planes of 8-bit samples and the bytes of a format's rows. */
import { fieldsOf, sizeOf } from './formats.js';
import { allocate, filledPlane, kernels, newPlane, whole, type Plane } from './kernels.js';
import { fromGroups, toGroups } from './regrouping.js';
import { groupOf } from './sample-groups.js';

/** The index among three planes of each letter in a packing. */
export const CHANNELS: Readonly<Record<string, 0 | 1 | 2>> = { Y: 0, U: 1, V: 2, R: 0, G: 1, B: 2, H: 0, S: 1 };

/** Packs rows of `rowBytes` bytes. `planeOf` gives the samples for a letter of the packing. */
export function pack(packing: string, rowBytes: number, rows: number, planeOf: (letter: string) => Plane): Plane {
  if (isUniform(packing)) return planeOf(packing.charAt(0));
  const grouped = groupOf(packing);
  if (grouped) {
    const { letters, group } = grouped;
    return toGroups(group, pack(letters, (rowBytes * group.samples) / group.bytes, rows, planeOf), rowBytes);
  }
  if (fieldsOf(packing).length > 0) {
    const packed = filledPlane(rowBytes, rows, 0);
    eachField(packing, packed, kernels().putField, planeOf);
    return packed;
  }
  const parts = split(packing);
  const width = rowBytes / parts.length;
  const planes = parts.map((part) => pack(part, width, rows, planeOf));
  // Rows need no gap here: what the loop writes past the end of one, it overwrites with the next.
  const packed = { at: allocate(rowBytes * rows), stride: rowBytes, width: rowBytes, height: rows };
  const zip = parts.length === 3 ? kernels().zip3 : kernels().zip;
  zip(packed.at, packed.stride, width, rows, ...planes.flatMap(({ at, stride }) => [at, stride]));
  return packed;
}

/** The inverse of `pack`: calls `found` with each letter's samples. */
export function unpack(packing: string, packed: Plane, found: (letter: string, plane: Plane) => void): void {
  if (isUniform(packing)) return found(packing.charAt(0), packed);
  const grouped = groupOf(packing);
  if (grouped) return unpack(grouped.letters, fromGroups(grouped.group, packed), found);
  if (fieldsOf(packing).length > 0) {
    return eachField(packing, packed, kernels().getField, (letter) => {
      const plane = newPlane(packed.width / sizeOf(packing), packed.height);
      found(letter, plane);
      return plane;
    });
  }
  const parts = split(packing);
  const width = packed.width / parts.length;
  const planes = parts.map((part) => ({ part, plane: newPlane(width, packed.height) }));
  const unzip = parts.length === 3 ? kernels().unzip3 : kernels().unzip;
  unzip(...whole({ ...packed, width }), ...planes.flatMap(({ plane }) => [plane.at, plane.stride]));
  for (const { part, plane } of planes) unpack(part, plane, found);
}

/** The parities of the column and row that hold red, for rows that start at `top`. */
export function redSite(mosaic: string, top: number): [x: number, y: number] {
  const index = mosaic.indexOf('R');
  return [index & 1, ((index >> 1) + top) & 1];
}

/** The value of a full turn of hue (V4L2_HSV_ENC_256 or V4L2_HSV_ENC_180). */
export function hueTurn(encoding: number | undefined): number {
  return encoding === 129 ? 256 : 180;
}

function isUniform(packing: string): boolean {
  return /^(.)\1*$/.test(packing);
}

/** The packings that give this one when their bytes are interleaved: YUYV is YY and UV. */
function split(packing: string): string[] {
  if (packing.length <= 3) return [...packing];
  return [packing.charAt(0) + packing.charAt(2), packing.charAt(1) + packing.charAt(3)];
}

function eachField(
  packing: string,
  packed: Plane,
  loop: (...values: number[]) => unknown,
  planeOf: (letter: string) => Plane,
): void {
  const size = sizeOf(packing);
  const bigEndian = Number(packing.startsWith('>'));
  let shift = size * 8;
  for (const { channel, bits } of fieldsOf(packing)) {
    shift -= bits;
    if (channel === 'X') continue;
    const { at, stride } = planeOf(channel);
    loop(packed.at, packed.stride, packed.width / size, packed.height, at, stride, size, bigEndian, bits, shift);
  }
}
