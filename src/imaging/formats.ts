import { groupOf } from './sample-groups.js';

export type FormatKind = 'yuv' | 'rgb' | 'grey' | 'bayer' | 'hsv' | 'jpeg' | 'h264' | 'opaque';

export interface PixelFormat {
  readonly fourcc: string;
  /** As ENUM_FMT gives it on Linux. */
  readonly description: string;
  /** Frames of an `opaque` format have the right size, but hold no picture. `h264` includes HEVC. */
  readonly kind: FormatKind;
  readonly compressed: boolean;
  readonly memoryPlanes: number;
  /** Pixels per chroma sample. */
  readonly subsampling: { readonly x: number; readonly y: number };
  /** What a driver should round the width and height to. */
  readonly alignment: { readonly width: number; readonly height: number };
  /** In the first plane. */
  readonly bitsPerPixel: number;
  /**
   * How each colour plane is packed: bytes in memory order (`YUYV`), or the fields of a word from its top bit down
   * (`R5G6B5`, with `>` first if it is big-endian). A is alpha, and X is padding. Samples that are not bytes may
   * instead name how they are grouped (`Y:mipi10`), and lines that take turns in one plane are parted by `/`.
   */
  readonly packings: readonly string[];
  /** For Bayer formats, the top left 2x2 pixels, such as `RGGB`. */
  readonly mosaic?: string;
}

type Sampling = keyof typeof SAMPLINGS;
const SAMPLINGS = { 444: { x: 1, y: 1 }, 422: { x: 2, y: 1 }, 420: { x: 2, y: 2 } };

const BAYER_ORDERS = ['BGGR', 'GBRG', 'GRBG', 'RGGB'];

/** Every format that is known by name. */
export const pixelFormats: readonly PixelFormat[] = [
  ...['YUYV', 'UYVY', 'YVYU', 'VYUY'].map((order) => yuv(order, `${order} 4:2:2`, order, 422)),
  yuv('422P', 'Planar YUV 4:2:2', 'Y U V', 422),
  yuv('YU12', 'Planar YUV 4:2:0', 'Y U V', 420),
  yuv('YV12', 'Planar YVU 4:2:0', 'Y V U', 420),
  yuv('NV12', 'Y/UV 4:2:0', 'Y UV', 420),
  yuv('NV21', 'Y/VU 4:2:0', 'Y VU', 420),
  yuv('NV16', 'Y/UV 4:2:2', 'Y UV', 422),
  yuv('NV61', 'Y/VU 4:2:2', 'Y VU', 422),
  yuv('NV24', 'Y/UV 4:4:4', 'Y UV'),
  yuv('NV42', 'Y/VU 4:4:4', 'Y VU'),
  { ...yuv('M420', 'YUV 4:2:0 (M420)', 'Y/Y/UV', 420), bitsPerPixel: 8 },
  yuv('P010', '10-bit Y/UV 4:2:0', 'Y:video10 UV:video10', 420),
  yuv('P012', '12-bit Y/UV 4:2:0', 'Y:video12 UV:video12', 420),
  ...[10, 12, 16].map((bits) => yuv(`Y2${bits}`, `${bits}-bit YUYV Packed`, `YUYV:video${bits}`, 422)),
  yuv('Y312', '12-bit YUV 4:4:4 Packed', 'YUV:video12'),
  yuv('YUVO', '16-bit A/XYUV 1-5-5-5', 'A1Y5U5V5'),
  yuv('YUVP', '16-bit YUV 5-6-5', 'Y5U6V5'),
  yuv('Y444', '16-bit A/XYUV 4-4-4-4', 'A4Y4U4V4'),
  yuv('YUV3', '24-bit YUV 4:4:4 8-8-8', 'YUV'),
  yuv('YUV4', '32-bit A/XYUV 8-8-8-8', 'AYUV'),
  ...['AYUV', 'XYUV', 'VUYA', 'VUYX', 'YUVA', 'YUVX'].map((order) => yuv(order, `32-bit ${order} 8-8-8-8`, order)),

  raw('grey', 'GREY', '8-bit Greyscale', 'Y'),
  ...[10, 12, 14].map((bits) => raw('grey', `Y${bits} `, `${bits}-bit Greyscale`, `X${16 - bits}Y${bits}`)),
  raw('grey', 'Y16 ', '16-bit Greyscale', 'Y16'),
  raw('grey', 'Y16 -BE', '16-bit Greyscale BE', '>Y16'),
  raw('grey', 'Z16 ', '16-bit Depth', 'Y16'),
  raw('grey', 'Y04 ', '4-bit Greyscale', 'Y4X4'),
  raw('grey', 'Y06 ', '6-bit Greyscale', 'Y6X2'),
  raw('grey', 'Y012', '12-bit Greyscale (bits 15-4)', 'Y12X4'),
  ...[10, 12, 14].map((bits) => raw('grey', `Y${bits}P`, `${bits}-bit Greyscale (MIPI Packed)`, `Y:mipi${bits}`)),
  raw('grey', 'Y10B', '10-bit Greyscale (Packed)', 'Y:stream10'),
  raw('grey', 'ip3y', '10-bit greyscale (IPU3 Packed)', 'Y:ipu3'),
  ...[8, 12, 16].map((bits) =>
    raw('grey', `Y${bits}I`.padEnd(4), `Interleaved ${bits}-bit Greyscale`, `Y:stereo${bits}`),
  ),
  raw('grey', 'INZI', 'Planar 10:16 Greyscale Depth', 'X6Y10 Y16'),
  raw('grey', 'CNF4', '4-bit Depth Confidence (Packed)', 'Y:nibbles'),

  rgb('RGB1', '8-bit RGB 3-3-2', 'R3G3B2'),
  rgb('RGBP', '16-bit RGB 5-6-5', 'R5G6B5'),
  rgb('RGBR', '16-bit RGB 5-6-5 BE', '>R5G6B5'),
  rgb('R444', '16-bit A/XRGB 4-4-4-4', 'A4R4G4B4'),
  ...Object.entries({
    XR12: 'XRGB',
    AR12: 'ARGB',
    RX12: 'RGBX',
    RA12: 'RGBA',
    XB12: 'XBGR',
    AB12: 'ABGR',
    BX12: 'BGRX',
    GA12: 'BGRA',
  }).map(([fourcc, order]) => rgb(fourcc, `16-bit ${order} 4-4-4-4`, order.replace(/./g, '$&4'))),
  rgb('RGBO', '16-bit A/XRGB 1-5-5-5', 'A1R5G5B5'),
  ...Object.entries({
    XR15: 'XRGB',
    AR15: 'ARGB',
    RX15: 'RGBX',
    RA15: 'RGBA',
    XB15: 'XBGR',
    AB15: 'ABGR',
    BX15: 'BGRX',
    BA15: 'BGRA',
  }).map(([fourcc, order]) => {
    const packing = order.replace(/[RGB]/g, '$&5').replace(/[AX]/, '$&1');
    return rgb(fourcc, `16-bit ${order} ${packing.match(/\d/g)?.join('-')}`, packing);
  }),
  rgb('RGBQ', '16-bit A/XRGB 1-5-5-5 BE', '>A1R5G5B5'),
  rgb('XR15-BE', '16-bit XRGB 1-5-5-5 BE', '>X1R5G5B5'),
  rgb('AR15-BE', '16-bit ARGB 1-5-5-5 BE', '>A1R5G5B5'),
  rgb('RGB3', '24-bit RGB 8-8-8', 'RGB'),
  rgb('BGR3', '24-bit BGR 8-8-8', 'BGR'),
  rgb('BGRH', '18-bit BGRX 6-6-6-14', '>B6G6R6X14'),
  rgb('RGB4', '32-bit A/XRGB 8-8-8-8', 'ARGB'),
  rgb('BGR4', '32-bit BGRA/X 8-8-8-8', 'BGRA'),
  ...Object.entries({
    BX24: 'XRGB',
    XR24: 'BGRX',
    BA24: 'ARGB',
    AR24: 'BGRA',
    XB24: 'RGBX',
    RX24: 'XBGR',
    AB24: 'RGBA',
    RA24: 'ABGR',
  }).map(([fourcc, order]) => rgb(fourcc, `32-bit ${order} 8-8-8-8`, order)),
  rgb('RX30', '32-bit RGBX 10-10-10-2', 'R10G10B10X2'),
  rgb('RA30', '32-bit RGBA 10-10-10-2', 'R10G10B10A2'),
  rgb('AR30', '32-bit ARGB 2-10-10-10', 'A2R10G10B10'),
  rgb('B312', '12-bit Depth BGR', 'BGR:word12'),
  rgb('B412', '12-bit Depth BGRA', 'BGRA:word12'),
  rgb('RGB6', '48-bit RGB 16-16-16', 'RGB:word16'),
  rgb('BGR6', '48-bit BGR 16-16-16', 'BGR:word16'),

  ...bayer('BA81 GBRG GRBG RGGB', 8),
  ...bayer('BG10 GB10 BA10 RG10', 10),
  ...bayer('BG12 GB12 BA12 RG12', 12),
  ...bayer('BG14 GB14 GR14 RG14', 14),
  ...bayer('BYR2 GB16 GR16 RG16', 16),
  ...opaqueBayer('aBA8 aGA8 agA8 aRA8', 8, '(A-law)'),
  ...opaqueBayer('bBA8 bGA8 BD10 bRA8', 8, '(DPCM)'),
  ...packedBayer('pBAA pGAA pgAA pRAA', 10),
  ...packedBayer('pBCC pGCC pgCC pRCC', 12),
  ...packedBayer('pBEE pGEE pgEE pREE', 14),
  ...bayer('ip3b ip3g ip3G ip3r', 10, 'Y:ipu3').map((format) => ({
    ...format,
    description: `10-bit bayer ${format.mosaic} IPU3 Packed`,
  })),
  ...bayer('PC1B PC1g PC1G PC1R', 8, 'Y:pisp1').map((format) => ({
    ...format,
    description: `PiSP 8b ${format.description.slice(-9)} mode1 compr`,
  })),
  raw('grey', 'PC1M', 'PiSP 8b monochrome mode1 compr', 'Y:pisp1'),

  raw('hsv', 'HSV3', '24-bit HSV 8-8-8', 'HSV'),
  raw('hsv', 'HSV4', '32-bit XHSV 8-8-8-8', 'XHSV'),

  apart(yuv('NM16', 'Y/UV 4:2:2', 'Y UV', 422)),
  apart(yuv('NM61', 'Y/VU 4:2:2', 'Y VU', 422)),
  apart(yuv('YM12', 'Planar YUV 4:2:0', 'Y U V', 420)),
  apart(yuv('YM21', 'Planar YVU 4:2:0', 'Y V U', 420)),
  apart(yuv('NM12', 'Y/UV 4:2:0', 'Y UV', 420)),
  apart(yuv('NM21', 'Y/VU 4:2:0', 'Y VU', 420)),
  apart(yuv('YM16', 'Planar YUV 4:2:2', 'Y U V', 422)),
  apart(yuv('YM61', 'Planar YVU 4:2:2', 'Y V U', 422)),
  apart(yuv('YM24', 'Planar YUV 4:4:4', 'Y U V')),
  apart(yuv('YM42', 'Planar YVU 4:4:4', 'Y V U')),
  apart(yuv('PM12', '12-bit Y/UV 4:2:0', 'Y:video12 UV:video12', 420)),

  { ...coded('MJPG', 'Motion-JPEG'), kind: 'jpeg', subsampling: SAMPLINGS[422] },
  { ...coded('JPEG', 'JFIF JPEG'), kind: 'jpeg', subsampling: SAMPLINGS[422] },
  { ...coded('H264', 'H.264'), kind: 'h264', alignment: { width: 2, height: 2 } },
  { ...coded('HEVC', 'HEVC'), kind: 'h264', alignment: { width: 2, height: 2 } },
  coded('VP80', 'VP8'),
  coded('VP90', 'VP9'),
  coded('MPEG', 'MPEG-1/2/4'),
  coded('MPG4', 'MPEG-4 Part 2 ES'),
];

const byFourcc = new Map(pixelFormats.map((format) => [format.fourcc, format]));

export function pixelFormat(fourcc: string): PixelFormat | undefined {
  return byFourcc.get(fourcc);
}

/** Like `pixelFormat`, but an unknown format counts as opaque, with two bytes per pixel. */
export function formatOrOpaque(fourcc: string): PixelFormat {
  return pixelFormat(fourcc) ?? opaque(fourcc, fourcc, 16);
}

/** The bit fields of a packing, from the top bit down. There are none if it is a list of bytes. */
export function fieldsOf(packing: string): { channel: string; bits: number }[] {
  return [...packing.matchAll(/([A-Z])(\d+)/g)].map(([, channel = '', bits]) => ({ channel, bits: Number(bits) }));
}

/** The bytes of one repeat of a packing, which is a fraction if samples share bytes. */
export function sizeOf(packing: string): number {
  const grouped = groupOf(packing);
  if (grouped) return (grouped.letters.length * grouped.group.bytes) / grouped.group.samples;
  return fieldsOf(packing).reduce((sum, { bits }) => sum + bits, 0) / 8 || packing.length;
}

function opaque(fourcc: string, description: string, bitsPerPixel: number): PixelFormat {
  const alignment = { width: 1, height: 1 };
  return {
    fourcc,
    description,
    kind: 'opaque',
    compressed: false,
    memoryPlanes: 1,
    subsampling: SAMPLINGS[444],
    alignment,
    bitsPerPixel,
    packings: [],
  };
}

function coded(fourcc: string, description: string): PixelFormat {
  return { ...opaque(fourcc, description, 0), compressed: true };
}

function raw(
  kind: FormatKind,
  fourcc: string,
  description: string,
  planes: string,
  sampling: Sampling = 444,
): PixelFormat {
  const packings = planes.split(' ');
  const subsampling = SAMPLINGS[sampling];
  const bitsPerPixel = (sizeOf(packings[0] ?? '') * 8) / (packings.length === 1 ? subsampling.x : 1);
  const alignment = { width: subsampling.x, height: subsampling.y };
  return { ...opaque(fourcc, description, bitsPerPixel), kind, packings, subsampling, alignment };
}

function yuv(fourcc: string, description: string, planes: string, sampling?: Sampling): PixelFormat {
  return raw('yuv', fourcc, description, planes, sampling);
}

function rgb(fourcc: string, description: string, packing: string): PixelFormat {
  return raw('rgb', fourcc, description, packing);
}

/** The variant that has each colour plane in memory of its own. */
function apart(format: PixelFormat): PixelFormat {
  return { ...format, description: `${format.description} (N-C)`, memoryPlanes: format.packings.length };
}

function bayer(
  fourccs: string,
  bits: number,
  packing = bits === 8 ? 'Y' : bits === 16 ? 'Y16' : `X${16 - bits}Y${bits}`,
): PixelFormat[] {
  return fourccs.split(' ').map((fourcc, index) => {
    const mosaic = BAYER_ORDERS[index] ?? '';
    const description = `${bits}-bit Bayer ${mosaic.replace(/(..)(..)/, '$1$1/$2$2')}`;
    return { ...raw('bayer', fourcc, description, packing), mosaic, alignment: { width: 2, height: 2 } };
  });
}

function packedBayer(fourccs: string, bits: number): PixelFormat[] {
  return bayer(fourccs, bits, `Y:mipi${bits}`).map((format) => ({
    ...format,
    description: `${format.description} Packed`,
  }));
}

function opaqueBayer(fourccs: string, bits: number, suffix: string): PixelFormat[] {
  return bayer(fourccs, bits).map(({ fourcc, description }) => opaque(fourcc, `${description} ${suffix}`, bits));
}
