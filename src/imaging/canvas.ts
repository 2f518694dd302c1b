import { slice, type Segments } from '../base/bytes.js';
import { largeBuffer } from '../base/large-buffers.js';
import { roundDown } from '../base/numbers.js';
import { conversion, convertColour, modelOf, RGB, type Colour, type ColourModel } from './colour.js';
import { formatOrOpaque, type PixelFormat } from './formats.js';
import { encodeJpegRows, JPEG_ROWS } from './jpeg.js';
import { spliceJpeg } from './jpeg-splice.js';
import {
  bytesAt,
  copyPlane,
  filledPlane,
  kernels,
  newPlane,
  partOf,
  scratch,
  threeOf,
  whole,
  type Plane,
  type Planes,
} from './kernels.js';
import { colourPlanes, linesOf, type ColourPlane } from './layout.js';
import { CHANNELS, hueTurn, pack, redSite } from './packing.js';
import type { Picture, PictureTarget, Rectangle } from './picture.js';

/**
 * Finished rows, one list per colour plane. A JPEG has one list: the bytes, and then a table of where each 8 rows
 * end (see jpeg-splice.ts).
 */
export type Rows = readonly Segments[];

/** Rows that take the place of a background's. */
export interface Band {
  readonly top: number;
  readonly bottom: number;
  readonly rows: Rows;
}

/** A flat rectangle. */
export interface Patch extends Rectangle {
  readonly colour: Colour;
}

export interface Painter {
  /** Gives the rows from `top` up to `bottom` in the canvas's colour model and subsampling. */
  (top: number, bottom: number): Planes;
  /** Whether those rows are known to be all alike. */
  readonly isEven?: (top: number, bottom: number) => boolean;
}

/** Pixels in a strip: few enough to stay in the processor's cache. */
const STRIP_PIXELS = 1 << 17;

/** Makes pictures of one format, by strips of rows. */
export class Canvas {
  readonly format: PixelFormat;
  readonly model: ColourModel;
  /** Bands start and end on multiples of this. */
  readonly rowStep: number;
  /** The part of the picture that shows the scene. */
  readonly view: Rectangle;
  readonly black: Colour;
  private readonly layout: readonly ColourPlane[];

  constructor(readonly target: PictureTarget) {
    this.format = formatOrOpaque(target.pixelFormat);
    this.model = modelOf(target);
    this.rowStep = this.format.compressed ? JPEG_ROWS : 2;
    this.layout = this.format.compressed ? [] : colourPlanes(target);
    this.black = convertColour(conversion(RGB, this.model), [0, 0, 0]);
    const { x, y } = this.format.subsampling;
    const requested = target.compose ?? { ...target, left: 0, top: 0 };
    const left = roundDown(Math.max(0, Math.min(requested.left, target.width - 1)), x);
    const top = roundDown(Math.max(0, Math.min(requested.top, target.height - 1)), y);
    const width = Math.max(1, Math.min(requested.width, target.width - left));
    const height = Math.max(1, Math.min(requested.height, target.height - top));
    this.view = { left, top, width, height };
  }

  /** The memory that `draw` fills for this many rows. A compressed format takes none beforehand. */
  allocate(rows = this.target.height): Uint8Array[] {
    return this.layout.map(({ rowStep, stride, rowBytes }) =>
      largeBuffer(Math.ceil(rows / rowStep) * stride, stride !== rowBytes),
    );
  }

  /** Draws rows, and pauses after each strip. `rowCost` is how many pixels the painter reads for one row. */
  *draw(
    paint: Painter,
    top = 0,
    bottom = this.target.height,
    { rowCost = 0, outputs = this.allocate(bottom - top) } = {},
  ): Generator<void, Rows> {
    const { compressed } = this.format;
    const step = Math.max(16, roundDown(STRIP_PIXELS / Math.max(this.target.width, rowCost), 16));
    const encoded: Uint8Array[] = [];
    for (let row = top; row < bottom; row += step) {
      const end = Math.min(bottom, row + step);
      const isRepeat = !compressed && row > top && paint.isEven?.(row - step, end);
      scratch(() => {
        const planes = isRepeat ? undefined : this.sampled(paint(row, end), row);
        if (planes && compressed) encoded.push(...encodeJpegRows(planes, row, this.target.height));
        this.layout.forEach((plane, index) => {
          const bytes = outputs[index] ?? new Uint8Array();
          const [start, length] = [((row - top) / plane.rowStep) * plane.stride, (step / plane.rowStep) * plane.stride];
          if (planes) this.store(planes, plane, bytes.subarray(start));
          else bytes.copyWithin(start, start - length, start);
        });
      });
      yield;
    }
    if (!compressed) return outputs.map((bytes) => [bytes]);
    let end = 0;
    const ends = Uint32Array.from(encoded, (piece) => (end += piece.length));
    return [[Buffer.concat(encoded), new Uint8Array(ends.buffer)]];
  }

  /** Puts a picture together without a copy. Bands are in order, and do not overlap. */
  finish(background: Rows, bands: readonly Band[] = []): Picture {
    if (this.format.compressed) return [spliceJpeg(background, bands, this.target)];
    const picture: Uint8Array[][] = [];
    this.layout.forEach(({ memoryPlane, stride, rowStep }, index) => {
      const offsetOf = (row: number) => Math.ceil(row / rowStep) * stride;
      (picture[memoryPlane] ??= []).push(...splice(background[index] ?? [], bands, offsetOf, index));
    });
    return picture;
  }

  /** Paints patches on black. Their colours are in the canvas's model. */
  patches(patches: readonly Patch[]): Painter {
    return (top, bottom) => {
      const planes = this.blank(bottom - top);
      paintPatches(planes, top, patches, this.format.subsampling);
      return planes;
    };
  }

  /** Black rows in scratch memory. */
  blank(rows: number): Planes {
    return threeOf((channel) => {
      const { x, y } = channel === 0 ? { x: 1, y: 1 } : this.format.subsampling;
      return filledPlane(Math.ceil(this.target.width / x), Math.ceil(rows / y), this.black[channel]);
    });
  }

  /** Turns red, green and blue into what a Bayer or HSV format stores. */
  private sampled(planes: Planes, top: number): Planes {
    const { kind, mosaic } = this.format;
    if (!mosaic && kind !== 'hsv') return planes;
    const { width, height } = planes[0];
    const own = threeOf((channel) => copyPlane(newPlane(width, height), planes[channel]));
    const addresses = own.map(({ at }) => at);
    if (mosaic) kernels().mosaic(...whole(own[0]), ...addresses, ...redSite(mosaic, top));
    else kernels().toHsv(...addresses, own[0].stride * height, hueTurn(this.target.encoding));
    return own;
  }

  private store(planes: Planes, { packing, stride, rowBytes, rowStep }: ColourPlane, output: Uint8Array): void {
    const { width, height } = planes[0];
    const rows = Math.ceil(height / rowStep);
    const planeOf = (letter: string): Plane => {
      const channel = CHANNELS[letter];
      if (channel === undefined) return filledPlane(width, rows, letter === 'A' ? (this.target.alpha ?? 255) : 0);
      return channel === 0 && width % this.format.subsampling.x ? widened(planes[0]) : planes[channel];
    };
    const lines = linesOf(packing);
    const [lineBytes, lineStride] = [rowBytes / lines.length, stride / lines.length];
    lines.forEach((line, index) => {
      const packed = pack(line, lineBytes, rows, planeOf);
      if (packed.stride === lineBytes && stride === lineBytes) return output.set(bytesAt(packed.at, rows * stride));
      const takesTurns = lines.length > 1 && line === 'Y';
      for (let row = 0; row < rows; row++) {
        const from = takesTurns ? Math.min(row * rowStep + index, height - 1) : row;
        output.set(bytesAt(packed.at + from * packed.stride, lineBytes), row * stride + index * lineStride);
      }
    });
  }
}

/** Paints what falls within planes that hold the rows from `top` on. */
export function paintPatches(
  planes: Planes,
  top: number,
  patches: readonly Patch[],
  subsampling = { x: 1, y: 1 },
): void {
  const { fill } = kernels();
  planes.forEach((plane, channel) => {
    const { x, y } = channel === 0 ? { x: 1, y: 1 } : subsampling;
    for (const patch of patches) {
      const left = Math.max(0, Math.ceil(patch.left / x));
      const first = Math.max(0, Math.ceil((patch.top - top) / y));
      const width = Math.min(plane.width, Math.ceil((patch.left + patch.width) / x)) - left;
      const height = Math.min(plane.height, Math.ceil((patch.top + patch.height - top) / y)) - first;
      if (width > 0 && height > 0)
        fill(plane.at + first * plane.stride + left, plane.stride, width, height, patch.colour[channel] ?? 0);
    }
  });
}

/** Repeats the last column, for a format that stores an even number of them. */
function widened(plane: Plane): Plane {
  const wider = newPlane(plane.width + 1, plane.height);
  const column = { top: 0, width: 1, height: plane.height };
  copyPlane({ ...wider, width: plane.width }, plane);
  copyPlane(partOf(wider, { ...column, left: plane.width }), partOf(plane, { ...column, left: plane.width - 1 }));
  return wider;
}

function splice(
  background: Segments,
  bands: readonly Band[],
  offsetOf: (row: number) => number,
  plane: number,
): Uint8Array[] {
  const result: Uint8Array[] = [];
  let offset = 0;
  for (const { top, bottom, rows } of bands) {
    result.push(...slice(background, offset, offsetOf(top)), ...(rows[plane] ?? []));
    offset = offsetOf(bottom);
  }
  result.push(...slice(background, offset));
  return result;
}
