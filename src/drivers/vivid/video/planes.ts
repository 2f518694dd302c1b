/** How pictures lie in buffers. As on Linux, sizes may be odd, and each division rounds down. */
import {
  BufferType,
  ErrnoError,
  PixFormat,
  planeLayouts,
  type NodePart,
  type Pictures,
  type PixelFormat,
} from '../../../driver-kit/index.js';
import { LARGEST } from './window.js';

const PLANAR_PAIRS = {
  capture: [BufferType.VIDEO_CAPTURE, BufferType.VIDEO_CAPTURE_MPLANE],
  output: [BufferType.VIDEO_OUTPUT, BufferType.VIDEO_OUTPUT_MPLANE],
} as const;

/** By fourcc, the bytes before the picture in each memory plane. */
const DATA_OFFSETS: Partial<Record<string, readonly number[]>> = { NM16: [128, 0], NM61: [0, 128] };

export function dataOffsetOf({ fourcc }: PixelFormat, plane: number): number {
  return DATA_OFFSETS[fourcc]?.[plane] ?? 0;
}

/** A video node's buffer type, and that of the planar API which it lacks. */
export function bufferTypes(
  direction: keyof typeof PLANAR_PAIRS,
  multiplanar: boolean,
): { type: BufferType; other: BufferType } {
  const [single, multiple] = PLANAR_PAIRS[direction];
  return multiplanar ? { type: multiple, other: single } : { type: single, other: multiple };
}

/** Gives a part's format ioctls ENOTTY for the other planar API, and its parameter ioctls EINVAL. */
export function onlyFor(type: BufferType, { operations = {} }: NodePart): NodePart {
  const check = (given: BufferType | undefined, errno: 'ENOTTY' | 'EINVAL') => {
    if (given === BufferType.VIDEO_OUTPUT_OVERLAY) throw new ErrnoError('EINVAL', 'the card has no frame buffer');
    if (given !== type) throw new ErrnoError(errno, 'the card has the other planar API');
  };
  const { G_FMT, TRY_FMT, S_FMT, G_PARM, S_PARM } = operations;
  return {
    operations: {
      ...operations,
      G_FMT: G_FMT && ((argument, call) => (check(argument.type, 'ENOTTY'), G_FMT(argument, call))),
      TRY_FMT: TRY_FMT && ((argument, call) => (check(argument.format?.type, 'ENOTTY'), TRY_FMT(argument, call))),
      S_FMT: S_FMT && ((argument, call) => (check(argument.format?.type, 'ENOTTY'), S_FMT(argument, call))),
      G_PARM: G_PARM && ((argument, call) => (check(argument.type, 'EINVAL'), G_PARM(argument, call))),
      ...(S_PARM && { S_PARM: (argument, call) => (check(argument.type, 'EINVAL'), S_PARM(argument, call)) }),
    },
  };
}

/** The bytes per line of each memory plane. */
export function stridesOf({ planes, bytesPerLine }: PixFormat): number[] {
  return planes.length > 0 ? planes.map((plane) => plane.bytesPerLine) : [bytesPerLine];
}

/**
 * A format as G_FMT and the queue have it. Where chroma shares the luma's memory, they round each of its rows down,
 * which S_FMT does not. An output does that across only.
 */
export function asKept(pix: PixFormat, format: PixelFormat, direction: keyof typeof PLANAR_PAIRS): PixFormat {
  const { packings, subsampling, memoryPlanes } = format;
  const plane = pix.planes[0] ?? pix;
  const chromaPlanes = packings.length - 1;
  if (memoryPlanes > 1 || chromaPlanes === 0 || plane.bytesPerLine % 4 === 0) return pix;
  const stride = Math.floor((2 * plane.bytesPerLine) / chromaPlanes / subsampling.x);
  const chroma =
    direction === 'capture'
      ? Math.floor(stride / subsampling.y) * pix.height
      : Math.floor((stride * pix.height) / subsampling.y);
  plane.sizeImage = plane.bytesPerLine * pix.height + chromaPlanes * chroma;
  return pix;
}

/** Fills in the strides and sizes of a format. It keeps `strides` that are not too wide, nor too narrow unless `isSet`. */
export function laidOut(
  pictures: Pictures,
  format: PixelFormat,
  fields: Partial<PixFormat> & Pick<PixFormat, 'width' | 'height'>,
  { multiplanar, strides: wanted, isSet }: { multiplanar: boolean; strides: readonly number[]; isSet: boolean },
): PixFormat {
  const { fourcc: pixelFormat, subsampling } = format;
  const widest = planeLayouts({ pixelFormat, width: LARGEST.width, height: subsampling.y });
  const planes = widest.map(({ bytesPerLine: most, sizeImage }, plane) => {
    const least = isSet && wanted[plane] ? 0 : Math.floor((fields.width * most) / LARGEST.width);
    const bytesPerLine = Math.max(Math.min(wanted[plane] ?? 0, most), least);
    return { bytesPerLine, sizeImage: Math.floor((bytesPerLine * fields.height * sizeImage) / (most * subsampling.y)) };
  });
  const { padRows, padImage } = pictures.options;
  const strides = planes.map(({ bytesPerLine }) => bytesPerLine);
  const pix =
    (padRows ?? padImage)
      ? pictures.format({ ...fields, pixelFormat }, { multiplanar, strides })
      : PixFormat.fromPartial({ ...fields, pixelFormat, ...(multiplanar ? { planes } : planes[0]) });
  pix.planes.forEach((plane, index) => (plane.sizeImage += dataOffsetOf(format, index)));
  return pix;
}
