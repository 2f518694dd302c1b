import { join, lengthOf, slice } from '../base/bytes.js';
import { Marker } from './jpeg.js';
import type { Picture } from './picture.js';

/** The ways in which real cameras depart from a well-formed JPEG. */
export interface JpegDialect {
  /** False leaves the Huffman tables out. Decoders must then assume the standard ones. */
  readonly huffmanTables?: boolean;
  /** Extra bytes before each restart marker. */
  readonly strayBytes?: number;
  /** Bytes of 0xff before the end marker. */
  readonly fillBytes?: number;
}

/** Rewrites a JPEG from a renderer or from `convert`. Any other picture comes back as it is. */
export function jpegDialect(
  picture: Picture,
  { huffmanTables = true, strayBytes = 0, fillBytes = 0 }: JpegDialect,
): Picture {
  const bytes = join(picture[0] ?? []);
  if (bytes.length < 4 || bytes[0] !== 0xff || bytes[1] !== Marker.SOI) return picture;
  const pieces: Uint8Array[] = [bytes.subarray(0, 2)];
  let at = 2;
  for (let marker; marker !== Marker.SOS;) {
    if (at + 4 > bytes.length) return picture;
    marker = bytes[at + 1];
    const end = at + 2 + bytes.readUInt16BE(at + 2);
    if (huffmanTables || marker !== Marker.DHT) pieces.push(bytes.subarray(at, end));
    at = end;
  }
  // Decoders read a few bytes ahead, and only complain of those that they have not taken in.
  const stray = Buffer.alloc(strayBytes, 0x55);
  for (let found = bytes.indexOf(0xff, at); found >= 0; found = bytes.indexOf(0xff, found + 1)) {
    const marker = bytes[found + 1] ?? 0;
    if (marker !== Marker.EOI && (marker & 0xf8) !== Marker.RST0) continue;
    pieces.push(bytes.subarray(at, found), marker === Marker.EOI ? Buffer.alloc(fillBytes, 0xff) : stray);
    at = found;
  }
  return [[Buffer.concat([...pieces, bytes.subarray(at)])]];
}

/** Cuts a frame off halfway, so that a JPEG has no end marker, as when USB packets are lost. */
export function breakJpeg(picture: Picture): Picture {
  return picture.map((plane) => slice(plane, 0, lengthOf(plane) >> 1));
}
