import {
  clamp,
  Colorspace,
  ErrnoError,
  Field,
  pixelFormat,
  PixFormat,
  Quantization,
  quote,
  TransferFunction,
  YcbcrEncoding,
} from '../../../driver-kit/index.js';
import { MIN_HEIGHT, MIN_WIDTH } from './settings.js';

export interface ModuleFormat {
  readonly fourcc: string;
  readonly compressed: boolean;
  layout(width: number, height: number): { bytesPerLine: number; sizeImage: number };
}

const named = (fourccs: string, layout: ModuleFormat['layout'], compressed = false): ModuleFormat[] =>
  fourccs.split(' ').map((fourcc) => ({ fourcc: fourcc.padEnd(4), compressed, layout }));

const packed = (fourccs: string, bits: number) =>
  named(fourccs, (width, height) => {
    const bytesPerLine = Math.floor((width * bits) / 8);
    return { bytesPerLine, sizeImage: bytesPerLine * height };
  });

/** With a chroma sample for `x` by `y` pixels. */
const planar = (fourccs: string, x: number, y: number) =>
  named(fourccs, (width, height) => ({
    bytesPerLine: width,
    sizeImage: width * height + 2 * Math.ceil(width / x) * Math.ceil(height / y),
  }));

/** In the order of ENUM_FMT. The module reckons Y04 to Y12 as if their samples were packed. */
export const listedFormats: readonly ModuleFormat[] = [
  packed('BGR4 RGB4', 32),
  packed('BGR3 RGB3', 24),
  packed('AR24 XR24 AB24', 32),
  packed('RGB1', 8),
  packed('R444 RGBO RGBP RGBQ RGBR', 16),
  packed('BGRH', 32),
  packed('YUYV UYVY YVYU VYUY YYUV', 16),
  packed('YUV4', 32),
  packed('GREY', 8),
  [4, 6, 10, 12, 16].flatMap((bits) => packed(`Y${String(bits).padStart(2, '0')}`, bits)),
  packed('Y444 YUVO YUVP', 16),
  packed('RGGB GRBG GBRG BA81', 8),
  planar('YVU9', 4, 4),
  planar('YV12', 2, 2),
  planar('YUV9', 4, 4),
  planar('YU12', 2, 2),
  planar('422P', 2, 1),
  planar('411P', 4, 1),
  named('Y41P', (width, height) => ({ bytesPerLine: width, sizeImage: Math.floor(width * height * 1.5) })),
  planar('NV12', 2, 2),
  named(
    'MJPG JPEG dvsd MPEG H264 AVC1 M264 H263 MPG1 MPG2 MPG4 XVID VC1G VC1L VP80 VP90 HEVC AV01',
    (width, height) => ({ bytesPerLine: 0, sizeImage: width * height * 4 }),
    true,
  ),
].flat();

/** The module lists none of these, but takes them because Linux knows their layout. */
const unlistedFormats = [
  packed('BX24 BA24 XB24 RX24 RA24', 32),
  packed('BG10 GB10 BA10 RG10 BG12 GB12 BA12 RG12', 16),
  planar('NV21', 2, 2),
  planar('NV16 NV61', 2, 1),
  planar('NV24 NV42', 1, 1),
].flat();

/** Linux's names for the formats that we cannot draw. */
const descriptions: Readonly<Record<string, string>> = {
  YYUV: 'YYUV 4:2:2',
  YVU9: 'Planar YVU 4:1:0',
  YUV9: 'Planar YUV 4:1:0',
  '411P': 'Planar YUV 4:1:1',
  Y41P: 'YUV 4:1:1 (Packed)',
  dvsd: '1394',
  AVC1: 'H.264 (No Start Codes)',
  M264: 'H.264 MVC',
  H263: 'H.263',
  MPG1: 'MPEG-1 ES',
  MPG2: 'MPEG-2 ES',
  XVID: 'Xvid',
  VC1G: 'VC-1 (SMPTE 412M Annex G)',
  VC1L: 'VC-1 (SMPTE 412M Annex L)',
  AV01: 'AV1',
};

export function describe({ fourcc }: ModuleFormat): string {
  return descriptions[fourcc] ?? pixelFormat(fourcc)?.description ?? fourcc;
}

export function findFormat(fourcc: string): ModuleFormat | undefined {
  return [...listedFormats, ...unlistedFormats].find((format) => format.fourcc === fourcc);
}

/** What the module makes of a request. Unlike most drivers, it refuses a pixel format that it lacks. */
export function fillFormat(requested: Partial<PixFormat>, largest: { width: number; height: number }): PixFormat {
  const format = findFormat(requested.pixelFormat ?? '');
  if (!format) throw new ErrnoError('EINVAL', `the node has no format ${quote(requested.pixelFormat ?? '')}`);
  const width = clamp(requested.width || 640, MIN_WIDTH, largest.width);
  const height = clamp(requested.height || 480, MIN_HEIGHT, largest.height);
  const known = <T extends number>(names: Record<number, string>, value: T | undefined): T | 0 =>
    value !== undefined && value in names ? value : 0;
  return PixFormat.fromPartial({
    pixelFormat: format.fourcc,
    width,
    height,
    ...format.layout(width, height),
    field: known(Field, requested.field) || Field.NONE,
    colorspace: known(Colorspace, requested.colorspace) || Colorspace.SRGB,
    transferFunction: known(TransferFunction, requested.transferFunction),
    ycbcrEncoding: known(YcbcrEncoding, requested.ycbcrEncoding),
    quantization: known(Quantization, requested.quantization),
  });
}
