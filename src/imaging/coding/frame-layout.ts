import { slice, zeros, type Segments } from '../../base/bytes.js';
import { colourPlanes } from '../layout.js';
import type { Picture, PictureFormat, Size } from '../picture.js';

/** How ffmpeg knows a raw format: by name, and by its tag in a container. */
export const rawFormats: Readonly<Record<string, { name: string; tag: string }>> = {
  NV12: { name: 'nv12', tag: 'NV12' },
  NM12: { name: 'nv12', tag: 'NV12' },
  NV21: { name: 'nv21', tag: 'NV21' },
  NM21: { name: 'nv21', tag: 'NV21' },
  YU12: { name: 'yuv420p', tag: 'I420' },
  YM12: { name: 'yuv420p', tag: 'I420' },
  YUYV: { name: 'yuyv422', tag: 'YUY2' },
  UYVY: { name: 'uyvy422', tag: 'UYVY' },
  YVYU: { name: 'yvyu422', tag: 'YVYU' },
  RGB3: { name: 'rgb24', tag: 'RGB\x18' },
  BGR3: { name: 'bgr24', tag: 'BGR\x18' },
  AB24: { name: 'rgba', tag: 'RGBA' },
  AR24: { name: 'bgra', tag: 'BGRA' },
  XR24: { name: 'bgr0', tag: 'BGR\0' },
};

/** The rows of each colour plane of a frame as ffmpeg has it: with nothing between them. */
function packedPlanes(pixelFormat: string, { width, height }: Size): { rowBytes: number; rows: number }[] {
  return colourPlanes({ pixelFormat, width, height }).map(({ rowBytes, rows }, index) => ({
    // Only a plane of luma alone can have an odd width.
    rowBytes: index === 0 && rowBytes === width + 1 ? width : rowBytes,
    rows,
  }));
}

export function packedLength(pixelFormat: string, size: Size): number {
  return packedPlanes(pixelFormat, size).reduce((sum, { rowBytes, rows }) => sum + rowBytes * rows, 0);
}

/** Gives a function that puts ffmpeg's frames in the top left of a buffer's planes, without a copy. Zeros fill the rest. */
export function spreader(visible: Size, format: PictureFormat): (packed: Segments) => Picture {
  const given = packedPlanes(format.pixelFormat, visible);
  const layouts = colourPlanes(format).map(({ memoryPlane, stride, rows: allRows }, index) => {
    const { rowBytes = 0, rows = 0 } = given[index] ?? {};
    return { memoryPlane, rowBytes, rows, gap: zeros(stride - rowBytes), rest: zeros((allRows - rows) * stride) };
  });
  return (packed) => {
    const cursor = new Cursor(packed);
    const planes: Uint8Array[][] = [];
    for (const { memoryPlane, rowBytes, rows, gap, rest } of layouts) {
      const plane = (planes[memoryPlane] ??= []);
      if (gap.length === 0) cursor.move(rowBytes * rows, plane);
      for (let row = 0; gap.length > 0 && row < rows; row++) {
        cursor.move(rowBytes, plane);
        plane.push(...gap);
      }
      plane.push(...rest);
    }
    return planes;
  };
}

/** The size of a buffer's picture if the ends of its rows are counted as pixels. */
export function sizeWithStride(format: PictureFormat): Size {
  const [{ stride = 0, rowBytes = 1 } = {}] = colourPlanes(format);
  return { width: (stride * format.width) / rowBytes, height: format.height };
}

/** A buffer's planes as one frame of `sizeWithStride`. Zeros stand for what is missing. */
export function gather(planes: Picture, format: PictureFormat): Segments {
  return colourPlanes(format).flatMap(({ memoryPlane, offset, stride, rows }) =>
    slice([...(planes[memoryPlane] ?? []), ...zeros(offset + stride * rows)], offset, offset + stride * rows),
  );
}

/** Goes through segments once. Slicing them for each row would take time with the square of their number. */
class Cursor {
  private index = 0;
  private offset = 0;

  constructor(private readonly segments: Segments) {}

  move(count: number, to: Uint8Array[]): void {
    for (let left = count, segment; left > 0 && (segment = this.segments[this.index]);) {
      const isWhole = this.offset === 0 && segment.length <= left;
      const part = isWhole ? segment : segment.subarray(this.offset, this.offset + left);
      to.push(part);
      left -= part.length;
      this.offset += part.length;
      if (this.offset === segment.length) [this.index, this.offset] = [this.index + 1, 0];
    }
  }
}
