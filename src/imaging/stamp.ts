/**
 * The frame stamp: a band across the top with 3 rows of 32 black or white cells, and the same facts as text below
 * them. Its measures are shares of the picture's, so it can be read at any size.
 */
import { createHash } from 'node:crypto';
import { join } from '../base/bytes.js';
import { roundUp } from '../base/numbers.js';
import { Quantization } from '../gen/v4l2d/v1/format.js';
import type { Band, Canvas, Patch } from './canvas.js';
import { conversion, convertColour, RGB } from './colour.js';
import { convert } from './convert.js';
import type { Picture, PictureFormat } from './picture.js';
import { atOnce } from './projection.js';

export interface Stamp {
  readonly sequence: number;
  /** Capture time in nanoseconds on the rig's clock, rounded down to a microsecond. */
  readonly timestamp: bigint;
}

const COLUMNS = 32;
const ROWS = 3;
/** A cell is this many times lower than the picture. */
const CELLS_DOWN = 32;
/** The sequence number (4 bytes) and microseconds (6), which a checksum (2) follows. */
const PAYLOAD = 10;
/** Samples across and down a cell when reading. The outer ones are blurred by the neighbours. */
const SAMPLES = 4;
/** Flips every other cell, so that a flat picture is not a stamp and a stamp is never flat. */
const WHITENING = 0xaa;

/** Characters of 3x5 dots: an octal digit per row. */
const FONT: Readonly<Record<string, number>> = {
  0: 0o75557,
  1: 0o26227,
  2: 0o71747,
  3: 0o71717,
  4: 0o55711,
  5: 0o74717,
  6: 0o74757,
  7: 0o71111,
  8: 0o75757,
  9: 0o75717,
  ':': 0o02020,
  '.': 0o00002,
};

/** The rows that the stamp covers. */
export function stampHeight({ target: { height }, rowStep }: Canvas): number {
  return Math.min(height, roundUp(Math.ceil((height * ROWS) / CELLS_DOWN) + 7 * dotSize(height), rowStep));
}

export function drawStamp(canvas: Canvas, stamp: Stamp): Band {
  const { width, height } = canvas.target;
  const colour = convertColour(conversion(RGB, canvas.model), [255, 255, 255]);
  const x = (column: number) => Math.round((column * width) / COLUMNS);
  const y = (row: number) => Math.round((row * height) / CELLS_DOWN);
  const patches: Patch[] = [];

  const code = encode(stamp);
  for (let cell = 0; cell < ROWS * COLUMNS; cell++) {
    if (!(code.readUInt8(cell >> 3) & (0x80 >> (cell & 7)))) continue;
    const [column, row] = [cell % COLUMNS, Math.floor(cell / COLUMNS)];
    patches.push({
      left: x(column),
      top: y(row),
      width: x(column + 1) - x(column),
      height: y(row + 1) - y(row),
      colour,
    });
  }

  const dot = dotSize(height);
  [...caption(stamp)].forEach((character, place) => {
    for (let index = 0; index < 15; index++) {
      if (!((FONT[character] ?? 0) & (0o40000 >> index))) continue;
      const left = (1 + place * 4 + (index % 3)) * dot;
      patches.push({ left, top: y(ROWS) + (1 + Math.floor(index / 3)) * dot, width: dot, height: dot, colour });
    }
  });

  const bottom = stampHeight(canvas);
  return { top: 0, bottom, rows: atOnce(canvas.draw(canvas.patches(patches), 0, bottom)) };
}

/** The stamp on a picture, which may have been scaled and compressed since. Undefined if there is none that checks. */
export async function readStamp(picture: Picture, format: PictureFormat): Promise<Stamp | undefined> {
  const width = COLUMNS * SAMPLES;
  const [plane = []] = await convert(picture, format, {
    pixelFormat: 'GREY',
    range: Quantization.FULL_RANGE,
    width,
    height: ROWS * SAMPLES,
    scene: { width: COLUMNS, height: CELLS_DOWN },
    crop: { left: 0, top: 0, width: COLUMNS, height: ROWS },
  });
  const samples = join(plane);
  const levels = Array.from({ length: ROWS * COLUMNS }, (_, cell) => {
    const at = (Math.floor(cell / COLUMNS) * SAMPLES + 1) * width + (cell % COLUMNS) * SAMPLES + 1;
    return [at, at + 1, at + width, at + width + 1].reduce((sum, index) => sum + samples.readUInt8(index), 0) / 4;
  });
  const threshold = (Math.min(...levels) + Math.max(...levels)) / 2;
  // Cells are black or white. Anything else is scenery, which would pass the checksum once in 65536 times.
  const clear = levels.filter((level) => Math.abs(level - threshold) > (Math.max(...levels) - threshold) / 3);
  if (clear.length < levels.length * 0.9) return undefined;

  const code = Buffer.alloc(PAYLOAD + 2);
  levels.forEach((level, cell) => {
    if (level > threshold) code.writeUInt8(code.readUInt8(cell >> 3) | (0x80 >> (cell & 7)), cell >> 3);
  });
  const plain = whitened(code);
  const stamp = { sequence: plain.readUInt32BE(0), timestamp: BigInt(plain.readUIntBE(4, 6)) * 1000n };
  return encode(stamp).equals(code) ? stamp : undefined;
}

function encode({ sequence, timestamp }: Stamp): Buffer {
  const code = Buffer.alloc(PAYLOAD + 2);
  code.writeUInt32BE(sequence >>> 0);
  code.writeUIntBE(microseconds(timestamp), 4, 6);
  createHash('sha256').update(code.subarray(0, PAYLOAD)).digest().copy(code, PAYLOAD, 0, 2);
  return whitened(code);
}

function whitened(code: Buffer): Buffer {
  return Buffer.from(code.map((byte) => byte ^ WHITENING));
}

function microseconds(timestamp: bigint): number {
  return Number(BigInt.asUintN(48, timestamp / 1000n));
}

function caption({ sequence, timestamp }: Stamp): string {
  const milliseconds = Math.floor(microseconds(timestamp) / 1000);
  const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, '0');
  return `${String(sequence).padStart(6, '0')}  ${hours}${new Date(milliseconds).toISOString().slice(13, 23)}`;
}

function dotSize(height: number): number {
  return Math.max(1, Math.round(height / 160));
}
