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
  /** Adds an APP0 segment with two bytes of zero, where decoders expect a name of at least four. */
  readonly emptyApp?: boolean;
}

const EMPTY_APP = Uint8Array.of(0xff, Marker.APP0, 0, 4, 0, 0);

/** Rewrites a JPEG from a renderer or from `convert`. Any other picture comes back as it is. */
export function jpegDialect(
  picture: Picture,
  { huffmanTables = true, strayBytes = 0, fillBytes = 0, emptyApp = false }: JpegDialect,
): Picture {
  const bytes = join(picture[0] ?? []);
  if (bytes.length < 4 || bytes[0] !== 0xff || bytes[1] !== Marker.SOI) return picture;
  const pieces: Uint8Array[] = [bytes.subarray(0, 2)];
  let at = 2;
  for (let marker; marker !== Marker.SOS;) {
    if (at + 4 > bytes.length) return picture;
    marker = bytes[at + 1];
    const end = at + 2 + bytes.readUInt16BE(at + 2);
    if (marker === Marker.SOS && emptyApp) pieces.push(EMPTY_APP);
    if (marker === Marker.SOS && strayBytes > 0) pieces.push(Buffer.alloc(strayBytes));
    if (huffmanTables || marker !== Marker.DHT) pieces.push(bytes.subarray(at, end));
    at = end;
  }
  // ffmpeg finds a restart marker only behind bits that are all set, so these are stuffed bytes of 0xff.
  const stray = Buffer.alloc(strayBytes, 'ff00', 'hex');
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
