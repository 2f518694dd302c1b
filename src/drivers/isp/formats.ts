import {
  adjustColorimetry,
  BusCode,
  clamp,
  Colorspace,
  Field,
  Quantization,
  TransferFunction,
  YcbcrEncoding,
  type BusFormat,
  type PictureFormat,
} from '../../driver-kit/index.js';

/** Each pixel format, with the bus codes that a capture node stores as it. */
export const codesByFormat: ReadonlyMap<string, readonly number[]> = new Map<string, number[]>([
  ['BGR3', [BusCode.BGR888_1X24, BusCode.BGR888_3X8]],
  [
    'RGB3',
    [
      BusCode.RGB888_1X24,
      BusCode.RGB888_2X12_BE,
      BusCode.RGB888_2X12_LE,
      BusCode.RGB888_3X8,
      BusCode.RGB888_1X7X4_SPWG,
      BusCode.RGB888_1X7X4_JEIDA,
      BusCode.RGB888_1X32_PADHI,
      BusCode.GBR888_1X24,
    ],
  ],
  ['BA24', [BusCode.ARGB8888_1X32]],
  ['BA81', [BusCode.SBGGR8_1X8]],
  ['GBRG', [BusCode.SGBRG8_1X8]],
  ['GRBG', [BusCode.SGRBG8_1X8]],
  ['RGGB', [BusCode.SRGGB8_1X8]],
  ['BG10', [BusCode.SBGGR10_1X10]],
  ['GB10', [BusCode.SGBRG10_1X10]],
  ['BA10', [BusCode.SGRBG10_1X10]],
  ['RG10', [BusCode.SRGGB10_1X10]],
  ['BG12', [BusCode.SBGGR12_1X12]],
  ['GB12', [BusCode.SGBRG12_1X12]],
  ['BA12', [BusCode.SGRBG12_1X12]],
  ['RG12', [BusCode.SRGGB12_1X12]],
]);

const formatByCode = new Map([...codesByFormat].flatMap(([fourcc, codes]) => codes.map((code) => [code, fourcc])));

/** Linux numbers the Bayer codes from here. */
const FIRST_BAYER_CODE = 0x3000;

export const allCodes = [...formatByCode.keys()];
export const bayerCodes = allCodes.filter((code) => code >= FIRST_BAYER_CODE);
export const rgbCodes = allCodes.filter((code) => code < FIRST_BAYER_CODE);

/** What every pad and capture node takes. */
export const sizeRange = { minWidth: 16, maxWidth: 4096, minHeight: 16, maxHeight: 2160 } as const;

export const defaultFormat: Readonly<BusFormat> = {
  width: 640,
  height: 480,
  code: BusCode.RGB888_1X24,
  field: Field.NONE,
  colorspace: Colorspace.SRGB,
  ycbcrEncoding: YcbcrEncoding.DEFAULT,
  quantization: Quantization.DEFAULT,
  transferFunction: TransferFunction.DEFAULT,
  flags: 0,
};

export function pixelFormatOf(code: number): string | undefined {
  return formatByCode.get(code);
}

/** How the pixels on a pad lie in memory. */
export function pictureFormat({ code, width, height, quantization }: BusFormat): PictureFormat {
  return { pixelFormat: pixelFormatOf(code) ?? 'RGB3', width, height, range: quantization };
}

/** The nearest size in range. It is even, so that a mosaic is whole. */
export function adjustSize({ width, height }: { width: number; height: number }): { width: number; height: number } {
  return {
    width: clamp(width, sizeRange.minWidth, sizeRange.maxWidth) & ~1,
    height: clamp(height, sizeRange.minHeight, sizeRange.maxHeight) & ~1,
  };
}

/** The nearest format of a pad that takes `codes`. As in vimc, any field order is taken, and is only a label. */
export function adjustFormat(requested: BusFormat, codes: readonly number[], fallback = defaultFormat.code): BusFormat {
  const code = codes.includes(requested.code) ? requested.code : fallback;
  const { field, flags } = requested;
  return { ...adjustSize(requested), ...adjustColorimetry(requested), code, field: field || Field.NONE, flags };
}
