import type { Band, Rows } from './canvas.js';
import { JPEG_ROWS, jpegHeader } from './jpeg.js';
import type { Size } from './picture.js';

/** What is left of a background around bands in certain places. */
interface Cut {
  readonly header: Uint8Array;
  /** The bytes above each band, with its place. */
  readonly above: readonly { top: number; bottom: number; bytes: Uint8Array | undefined }[];
  readonly below: Uint8Array | undefined;
}

/** Bands stay in their places from frame to frame, and cameras share their backgrounds. */
const cuts = new WeakMap<Rows, Cut>();

/** The pieces of a JPEG whose rows, and those of its bands, were encoded apart. */
export function spliceJpeg(background: Rows, bands: readonly Band[], size: Size): Uint8Array[] {
  let cut = cuts.get(background);
  if (!cut || !fits(cut, bands))
    cuts.set(background, (cut = cutOut(background, bands, cut?.header ?? jpegHeader(size))));
  const pieces = [cut.header];
  for (let index = 0; index < bands.length; index++) {
    const above = cut.above[index]?.bytes;
    const band = bands[index]?.rows[0]?.[0];
    if (above) pieces.push(above);
    if (band) pieces.push(band);
  }
  if (cut.below) pieces.push(cut.below);
  return pieces;
}

function fits({ above }: Cut, bands: readonly Band[]): boolean {
  return (
    above.length === bands.length &&
    above.every(({ top, bottom }, index) => top === bands[index]?.top && bottom === bands[index].bottom)
  );
}

function cutOut(background: Rows, bands: readonly Band[], header: Uint8Array): Cut {
  const [bytes = new Uint8Array(), table = new Uint8Array()] = background[0] ?? [];
  const ends = new Uint32Array(table.buffer);
  const offsetOf = (row = 0): number => ends[Math.ceil(row / JPEG_ROWS) - 1] ?? 0;
  const between = (start: number, end: number) => (start < end ? bytes.subarray(start, end) : undefined);
  return {
    header,
    above: bands.map(({ top, bottom }, index) => ({
      top,
      bottom,
      bytes: between(offsetOf(bands[index - 1]?.bottom), offsetOf(top)),
    })),
    below: between(offsetOf(bands.at(-1)?.bottom), bytes.length),
  };
}
