import type { Segments } from '../base/bytes.js';
import type { Colorspace, Field, PixFormat, Quantization, YcbcrEncoding } from '../gen/v4l2d/v1/format.js';
import { formatOrOpaque } from './formats.js';
import type { SetOptics } from './optics/optics.js';

/** A frame's bytes, one list per memory plane. */
export type Picture = readonly Segments[];

export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Rectangle extends Size {
  readonly left: number;
  readonly top: number;
}

export interface Interval {
  readonly numerator: number;
  readonly denominator: number;
}

/** How to read a picture's bytes. */
export interface PictureFormat extends Size {
  readonly pixelFormat: string;
  /** Of the first plane, or of each memory plane. A value below the least possible one means that one. */
  readonly bytesPerLine?: number | readonly number[];
  /** It only decides the defaults of `encoding` and `range`. */
  readonly colorspace?: Colorspace;
  /** BT.601 unless the colorspace implies another, and always for JPEG. For HSV formats, 129 gives hues up to 255 instead of 179. */
  readonly encoding?: YcbcrEncoding;
  /** By default limited for YUV and grey, and full for the others. Always full for JPEG and HSV. */
  readonly range?: Quantization;
}

/** How to read or write the bytes of a device's format. It leaves out last columns whose chroma a row has no room for. */
export function pictureFormatOf(pix: PixFormat): PictureFormat {
  const { pixelFormat, height, planes, colorspace } = pix;
  const width = storedWidth(pix);
  const bytesPerLine = planes.length > 0 ? planes.map((plane) => plane.bytesPerLine) : pix.bytesPerLine;
  return { pixelFormat, width, height, bytesPerLine, colorspace, encoding: pix.ycbcrEncoding, range: pix.quantization };
}

function storedWidth({ pixelFormat, width, planes, bytesPerLine }: PixFormat): number {
  const { subsampling, bitsPerPixel, compressed } = formatOrOpaque(pixelFormat);
  const paired = width - (width % subsampling.x);
  const room = (8 * (planes[0]?.bytesPerLine ?? bytesPerLine)) / bitsPerPixel;
  return !compressed && paired > 0 && room >= paired && room < paired + subsampling.x ? paired : width;
}

export interface Adjustments {
  /** -1 to 1; 0 changes nothing. */
  readonly brightness?: number;
  /** 0 to 2; 1 changes nothing. */
  readonly contrast?: number;
  /** 0 to 2; 1 changes nothing. */
  readonly saturation?: number;
  /** In degrees. */
  readonly hue?: number;
  /** A factor on the light; 1 changes nothing. */
  readonly gain?: number;
  readonly hflip?: boolean;
  readonly vflip?: boolean;
}

/** A format, and how a scene is put into it. */
export interface PictureTarget extends PictureFormat {
  readonly adjust?: Adjustments;
  /** The size of the whole scene in the units of `crop`. By default the picture's size; for `convert`, the input's. */
  readonly scene?: Size;
  /** The part of the scene to show. */
  readonly crop?: Rectangle;
  /** Where it goes in the picture, which is black elsewhere. */
  readonly compose?: Rectangle;
  /** 0 to 255, for formats that have alpha. Opaque by default. */
  readonly alpha?: number;
}

export interface PictureSettings extends PictureTarget {
  /** Seconds per frame. */
  readonly interval: Interval;
  /** With TOP, BOTTOM and ALTERNATE (top on even sequence numbers), sizes count the lines of one field. */
  readonly field?: Field;
  /** Draws the frame stamp. */
  readonly stamp?: boolean;
  /** A pattern that the hardware shows in place of the source, such as `blue` for want of a signal. */
  readonly pattern?: string | undefined;
  /** Shows the scene through a lens, in the whole picture: `crop` and `compose` do not apply. */
  readonly optics?: SetOptics | undefined;
}

export interface Renderer {
  /** The timestamp, in nanoseconds, is for the frame stamp. A promise rejects if footage or an encoder fails. */
  frame(sequence: number, stamp?: { readonly timestamp: bigint }): Picture | Promise<Picture>;
  /** Does the slow work of the first frame ahead of time. Unlike `frame`, it takes nothing from an encoded stream. */
  warmUp(): Promise<unknown>;
  /** Replaces the given settings for later frames. `adjust` is merged. */
  update(settings: Partial<PictureSettings>): void;
  close(): void;
}

export interface Source {
  /** Cheap: the work starts with the first frame. */
  render(settings: PictureSettings): Renderer;
}

export function merged(settings: PictureSettings, changes: Partial<PictureSettings>): PictureSettings {
  return { ...settings, ...changes, adjust: { ...settings.adjust, ...changes.adjust } };
}
