import { Colorspace, Quantization, TransferFunction, YcbcrEncoding } from '../gen/v4l2d/v1/format.js';

export const colorimetryKeys = ['colorspace', 'ycbcrEncoding', 'quantization', 'transferFunction'] as const;

export type Colorimetry = Record<(typeof colorimetryKeys)[number], number>;

/** V4L2_HSV_ENC_180 and V4L2_HSV_ENC_256, which HSV formats have in place of a Y'CbCr encoding. */
const HSV_ENCODINGS = [128, 129];

/** Unknown values become the default, and so does everything if the colour space is unknown. */
export function adjustColorimetry(requested: Colorimetry & { pixelFormat?: string }): Colorimetry {
  const known = (value: number, last: number) => (value > 0 && value <= last ? value : 0);
  const colorspace = known(requested.colorspace, Colorspace.DCI_P3);
  const { ycbcrEncoding: encoding, pixelFormat } = requested;
  const isHsv = pixelFormat === 'HSV3' || pixelFormat === 'HSV4';
  const hsvEncoding = HSV_ENCODINGS.includes(encoding) ? encoding : 0;
  return {
    colorspace,
    ycbcrEncoding: colorspace && (isHsv ? hsvEncoding : known(encoding, YcbcrEncoding.SMPTE240M)),
    quantization: colorspace && known(requested.quantization, Quantization.LIM_RANGE),
    transferFunction: colorspace && known(requested.transferFunction, TransferFunction.SMPTE2084),
  };
}
