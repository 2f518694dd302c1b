/**
 * Baseline 4:2:2 JPEG with the standard Huffman tables, as USB cameras send it. Every 8 rows are one restart
 * interval, so a frame is put together from rows that were encoded apart. libvips offers neither of these.
 */
import { roundUp } from '../base/numbers.js';
import { allocate, bytesAt, copyPlane, kernels, newPlane, threeOf, upload, type Planes } from './kernels.js';
import type { Size } from './picture.js';

export const JPEG_ROWS = 8;

export const Marker = {
  SOF0: 0xc0,
  DHT: 0xc4,
  RST0: 0xd0,
  SOI: 0xd8,
  EOI: 0xd9,
  SOS: 0xda,
  DQT: 0xdb,
  DRI: 0xdd,
  APP0: 0xe0,
} as const;

interface HuffmanTable {
  /** How many codes have each length from 1 to 16. */
  readonly counts: readonly number[];
  readonly symbols: readonly number[];
}

/** No block is longer than this once encoded, even if every byte needs stuffing. */
const LARGEST_BLOCK = 512;

const upTo = (length: number) => Array.from({ length }, (_, index) => index);

const ZIGZAG = upTo(64)
  .map((index) => ({ u: index & 7, v: index >> 3 }))
  .sort((a, b) => a.u + a.v - b.u - b.v || ((a.u + a.v) & 1 ? a.v - b.v : a.u - b.u));

/** About quality 90 on the usual scale. */
const quantiser = ({ u, v }: { u: number; v: number }) => 3 + 2 * (u + v);

// ITU-T T.81, tables K.3 to K.6: luma, then chroma.
const HUFFMAN = [
  {
    dc: { counts: [0, 1, 5, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0], symbols: upTo(12) },
    ac: acTable(
      [0, 2, 1, 3, 3, 2, 4, 3, 5, 5, 4, 4, 0, 0, 1, 125],
      '01020300041105122131410613516107227114328191a1082342b1c11552d1f02433627282',
    ),
  },
  {
    dc: { counts: [0, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0], symbols: upTo(12) },
    ac: acTable(
      [0, 2, 1, 2, 4, 4, 3, 4, 7, 5, 4, 4, 0, 1, 2, 119],
      '000102031104052131061241510761711322328108144291a1b1c109233352f0156272d10a162434e125f1',
    ),
  },
];

let encoderTables: Uint8Array[] | undefined;

/** Everything before the first row. */
export function jpegHeader({ width, height }: Size): Uint8Array {
  const word = (value: number) => [value >> 8, value & 0xff];
  const segment = (marker: number, ...body: number[]) => [0xff, marker, ...word(body.length + 2), ...body];
  const huffman = (id: number, { counts, symbols }: HuffmanTable) => segment(Marker.DHT, id, ...counts, ...symbols);
  return Uint8Array.from([
    ...[0xff, Marker.SOI],
    ...segment(Marker.APP0, ...Buffer.from('JFIF\0'), 1, 1, 0, 0, 1, 0, 1, 0, 0),
    ...[0, 1].flatMap((id) => segment(Marker.DQT, id, ...ZIGZAG.map(quantiser))),
    ...segment(Marker.SOF0, 8, ...word(height), ...word(width), 3, 1, 0x21, 0, 2, 0x11, 1, 3, 0x11, 1),
    ...HUFFMAN.flatMap(({ dc, ac }, id) => [...huffman(id, dc), ...huffman(0x10 | id, ac)]),
    ...segment(Marker.DRI, ...word(Math.ceil(width / 16))),
    ...segment(Marker.SOS, 3, 1, 0x00, 2, 0x11, 3, 0x11, 0, 63, 0),
  ]);
}

/** Encodes the rows of a picture that start at `top`. Each piece is 8 rows and the marker that follows them. */
export function encodeJpegRows(planes: Planes, top: number, pictureHeight: number): Uint8Array[] {
  // The encoder pads rows in place, so it gets planes of its own.
  const [y, u, v] = threeOf((i) => copyPlane(newPlane(planes[i].width, planes[i].height), planes[i]));
  encoderTables ??= HUFFMAN.map(({ dc, ac }) => tablesFor(dc, ac));
  const tables = encoderTables.map((table) => upload([table]));
  const output = allocate((roundUp(y.width, 16) / 4) * LARGEST_BLOCK);
  const pieces: Uint8Array[] = [];
  for (let row = 0; row < y.height; row += JPEG_ROWS) {
    const rows = Math.min(JPEG_ROWS, y.height - row);
    const inputs = [y.at + row * y.stride, y.stride, u.at + row * u.stride, v.at + row * v.stride, u.stride];
    const end = kernels().encodeJpegRow(output, y.width, rows, ...inputs, ...tables);
    const last = top + row + rows === pictureHeight;
    bytesAt(end, 2).set([0xff, last ? Marker.EOI : Marker.RST0 + (((top + row) / JPEG_ROWS) & 7)]);
    pieces.push(bytesAt(output, end + 2 - output).slice());
  }
  return pieces;
}

/** After the listed symbols, the standard tables have all the others in rising order. */
function acTable(counts: number[], commonest: string): HuffmanTable {
  const others = upTo(256).filter((symbol) => (symbol & 15) >= 1 && (symbol & 15) <= 10);
  return { counts, symbols: [...new Set([...Buffer.from(commonest, 'hex'), ...others])] };
}

/** One component's tables, laid out as wasm/jpeg.ts reads them. */
function tablesFor(dc: HuffmanTable, ac: HuffmanTable): Uint8Array {
  const scale = (k: number) => (k === 0 ? 1 : Math.SQRT2 * Math.cos((k * Math.PI) / 16));
  const factors = new Float32Array(64);
  for (const { u, v } of ZIGZAG) factors[u * 8 + v] = 1 / (8 * quantiser({ u, v }) * scale(u) * scale(v));
  const order = Uint8Array.from(ZIGZAG, ({ u, v }) => u * 8 + v);
  return Buffer.concat([factors, order, codesOf(dc), codesOf(ac)].map(({ buffer }) => new Uint8Array(buffer)));
}

function codesOf({ counts, symbols }: HuffmanTable): Uint32Array {
  const codes = new Uint32Array(256);
  const waiting = [...symbols];
  let code = 0;
  counts.forEach((count, index) => {
    for (const symbol of waiting.splice(0, count)) codes[symbol] = (code++ << 8) | (index + 1);
    code <<= 1;
  });
  return codes;
}
