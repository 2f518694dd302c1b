/** What a bus code means for the picture in a buffer. */
import { BusCode, busCodeName, isMetadata, pixelFormat } from '../../driver-kit/index.js';

export const allCodes: readonly number[] = Object.values(BusCode);
export const pictureCodes = allCodes.filter((code) => !isMetadata({ code, height: 1 }));

/** The formats of a node whose profile lists none. For each code, the first that stores it is its default. */
export const usualFormats: readonly string[] = [
  'YUYV UYVY YVYU VYUY NV12 NV21 NV16 NV61 YU12 YV12 422P RGB3 BGR3 XR24 RGBP RGBR',
  'GREY Y10 Y12 Y14 Y16 Y10P Y12P Y14P BA81 GBRG GRBG RGGB',
  'BG10 GB10 BA10 RG10 BG12 GB12 BA12 RG12 BG14 GB14 GR14 RG14 BYR2 GB16 GR16 RG16',
  'pBAA pGAA pgAA pRAA pBCC pGCC pgCC pRCC pBEE pGEE pgEE pREE JPEG',
].flatMap((line) => line.split(' ').map((fourcc) => fourcc.padEnd(4)));

/** Whether a node can put what a link carries into a format. With `converts`, it can change between YUV and RGB. */
export function stores(code: number, fourcc: string, converts = false): boolean {
  const { kind, mosaic, description = '', bitsPerPixel = 0 } = pixelFormat(fourcc) ?? {};
  const name = busCodeName(code);
  const [, order, depth] = /^(?:S([RGB]{4})|Y)(\d+)_\dX/.exec(name) ?? [];
  if (depth) return (order ? mosaic === order : kind === 'grey') && description.startsWith(`${depth}-bit`);
  if (code === BusCode.JPEG_1X8) return kind === 'jpeg';
  const family = /^A?[RGB]{3}\d/.test(name) ? 'rgb' : /^A?[YUV]{3,6}\d/.test(name) ? 'yuv' : undefined;
  // Of FIXED and of a vendor's own code, nothing is known.
  if (!family) return code < BusCode.METADATA_FIXED;
  if (converts) return kind === 'yuv' || kind === 'rgb' || fourcc === 'GREY';
  const packed = /^([YUV]{4})\d+_[12]X/.exec(name)?.[1];
  if (packed) return fourcc === packed;
  return kind === family && (family === 'yuv' || /^...(444|5)/.test(name) === (bitsPerPixel === 16));
}

/** How many bits a pixel takes on a serial link. */
export function bitsOnBus(code: number): number {
  const [, samples = '1', bits = '16'] = /_(\d(?:_5)?)X(\d+)/.exec(busCodeName(code)) ?? [];
  return Number(samples.replace('_', '.')) * Number(bits);
}

/** The code of the same mosaic in 16 bits, to which receivers can unpack it. */
export function widened(code: number): number | undefined {
  const name = busCodeName(code).replace(/^(S[RGB]{4})\d+_1X\d+$/, '$116_1X16');
  return allCodes.find((other) => other !== code && busCodeName(other) === name);
}
