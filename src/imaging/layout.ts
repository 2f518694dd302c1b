import { roundUp } from '../base/numbers.js';
import { formatOrOpaque, sizeOf } from './formats.js';
import type { PictureFormat } from './picture.js';
import { groupOf } from './sample-groups.js';

export interface PlaneLayout {
  bytesPerLine: number;
  sizeImage: number;
}

/** Where one colour plane lies in a picture. */
export interface ColourPlane {
  readonly packing: string;
  readonly memoryPlane: number;
  readonly offset: number;
  readonly stride: number;
  /** The bytes of a row that hold pixels. */
  readonly rowBytes: number;
  readonly rows: number;
  /** Rows of the picture per row of this plane. */
  readonly rowStep: number;
}

/** Room for the headers of a very small compressed picture. */
const LEAST_COMPRESSED_SIZE = 4096;

/** The stride and size of each memory plane. For a compressed format the size is an upper bound. */
export function planeLayouts(format: PictureFormat): PlaneLayout[] {
  if (formatOrOpaque(format.pixelFormat).compressed) {
    return [{ bytesPerLine: 0, sizeImage: Math.max(format.width * format.height * 2, LEAST_COMPRESSED_SIZE) }];
  }
  const layouts: PlaneLayout[] = [];
  for (const { packing, memoryPlane, stride, rows } of colourPlanes(format)) {
    (layouts[memoryPlane] ??= { bytesPerLine: stride / linesOf(packing).length, sizeImage: 0 }).sizeImage +=
      stride * rows;
  }
  return layouts;
}

/** The packing of each line in a row of a plane. Only M420 has more than one: two of luma, and one of chroma. */
export function linesOf(packing: string): string[] {
  return packing.split('/');
}

/** The colour planes of an uncompressed format, in memory order. */
export function colourPlanes({ pixelFormat, width, height, bytesPerLine = 0 }: PictureFormat): ColourPlane[] {
  const { packings, subsampling, bitsPerPixel, memoryPlanes } = formatOrOpaque(pixelFormat);
  const [first = '', ...chroma] = packings;
  const requestedValues = typeof bytesPerLine === 'number' ? [bytesPerLine] : bytesPerLine;
  const group = groupOf(first)?.group;
  const rowBytes = group?.padsRows
    ? Math.ceil(width / group.samples) * group.bytes
    : Math.ceil((roundUp(width, subsampling.x) * bitsPerPixel) / 8);
  const stride = Math.max(requestedValues[0] ?? 0, rowBytes);
  const lines = linesOf(first).length;
  if (lines > 1) {
    const rows = Math.ceil(height / subsampling.y);
    const sizes = { stride: stride * lines, rowBytes: rowBytes * lines };
    return [{ packing: first, memoryPlane: 0, offset: 0, ...sizes, rows, rowStep: subsampling.y }];
  }
  const planes = [{ packing: first, memoryPlane: 0, offset: 0, stride, rowBytes, rows: height, rowStep: 1 }];
  let offset = stride * height;
  for (const packing of chroma) {
    const ratio = sizeOf(packing) / sizeOf(first) / subsampling.x;
    const rows = Math.ceil(height / subsampling.y);
    const plane = {
      packing,
      stride: Math.floor(stride * ratio),
      rowBytes: rowBytes * ratio,
      rows,
      rowStep: subsampling.y,
    };
    if (memoryPlanes === 1) {
      planes.push({ ...plane, memoryPlane: 0, offset });
      offset += plane.stride * rows;
    } else {
      const own = Math.max(requestedValues[planes.length] ?? plane.stride, plane.rowBytes);
      planes.push({ ...plane, memoryPlane: planes.length, offset: 0, stride: own });
    }
  }
  return planes;
}
