import { fileURLToPath } from 'node:url';
import { ErrnoError } from '../base/errors.js';

/** Metres, or text with a unit: `25mm`, `40cm`. */
type Length = number | string;

/** How a picture is shown. Times take a unit: `250ms`, `2s`. The keys from `light` on need a camera with optics. */
export interface SourceOptions {
  /** Default: `contain`. */
  fit?: 'contain' | 'cover' | 'stretch' | undefined;
  /** `black`, `white`, `grey` or `#rrggbb`. */
  background?: string | undefined;
  /** Of each picture of a folder or a list. */
  duration?: string | undefined;
  /** How far into footage or a list to start. */
  start?: string | undefined;
  end?: 'loop' | 'hold' | undefined;
  /** On the scene, in lux. At first 500. */
  light?: number | undefined;
  /** Of the light, in kelvins. At first 5000. */
  temperature?: number | undefined;
  /** The picture's width. Default: it fills the view from its distance. */
  size?: Length | undefined;
  /** The side of a chessboard's square, in place of `size`. */
  square?: Length | undefined;
  /** How far ahead the picture stands. Default: 1 m. */
  distance?: Length | undefined;
  /** Of the picture's centre: x is right, y down and z ahead. It turns about `rotation`, by that one's length in degrees. */
  pose?: { position?: readonly Length[] | undefined; rotation?: readonly number[] | undefined } | undefined;
}

export interface ShowOptions extends SourceOptions {
  /** A device's name or a node's path. Default: the first that captures pictures. */
  device?: string | undefined;
}

/** A `source` as a rig file has it. Its paths start from the current folder. */
export interface SourceDescription extends SourceOptions {
  pattern?: string | undefined;
  file?: string | undefined;
  files?: readonly (string | { file: string; duration?: string })[] | undefined;
  qr?: string | undefined;
  barcode?: { type?: string | undefined; text: string } | undefined;
  text?: string | undefined;
  /** By its inner corners: `9x6`. */
  chessboard?: string | undefined;
}

/** Rows of pixels, from the top. An ImageData is one. */
export interface Pixels {
  data: Uint8Array | Uint8ClampedArray;
  width: number;
  height: number;
  /** A fourcc. Default: grey, RGB or RGBA, by the bytes that a pixel has. */
  format?: string | undefined;
}

/** The path of a file or a folder, a list of paths, the bytes of a file, pixels, or a description. */
export type Showable = string | URL | readonly string[] | Uint8Array | Pixels | SourceDescription;

/** What the server is told that bytes are called. */
export const BYTES_NAME = 'the picture';

const FORMATS: Partial<Record<number, string>> = { 1: 'GREY', 3: 'RGB3', 4: 'AB24' };

/** The `source` for Show, and the bytes that it names if they are in no file. */
export function sourceOf(picture: Showable): { source: object; bytes?: Uint8Array } {
  if (typeof picture === 'string') return { source: { file: picture } };
  if (picture instanceof URL) return { source: { file: fileURLToPath(picture) } };
  if (picture instanceof Uint8Array) return { source: { file: BYTES_NAME }, bytes: picture };
  if (Array.isArray(picture)) return { source: { files: picture } };
  if (typeof picture !== 'object' || !picture || ArrayBuffer.isView(picture) || picture instanceof ArrayBuffer)
    throw new ErrnoError(
      'EINVAL',
      'show takes a path, the bytes of a file, { data, width, height }, or a source such as { qr }',
    );
  if (!('data' in picture)) return { source: picture };
  const { data, width, height } = picture;
  if (data.BYTES_PER_ELEMENT !== 1 && !picture.format)
    throw new ErrnoError('EINVAL', 'pixels need a Uint8Array, or else a format');
  const format = picture.format ?? FORMATS[data.length / (width * height)];
  if (!format)
    throw new ErrnoError('EINVAL', `${data.length} bytes are not ${width}x${height} pixels of grey, RGB or RGBA`);
  return {
    source: { file: BYTES_NAME, pixels: { size: `${width}x${height}`, format } },
    bytes: new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
  };
}
