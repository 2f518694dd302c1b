import { Colorspace, Quantization, TransferFunction, YcbcrEncoding } from '../gen/v4l2d/v1/format.js';
import type { BusFormat } from '../gen/v4l2d/v1/subdev.js';

export const colorimetryKeys = ['colorspace', 'ycbcrEncoding', 'quantization', 'transferFunction'] as const;
type Colorimetry = Pick<BusFormat, (typeof colorimetryKeys)[number]>;

/** Unknown values become the default, and so does everything if the colour space is unknown. */
export function adjustColorimetry(requested: Colorimetry): Colorimetry {
  const known = (value: number, last: number) => (value > 0 && value <= last ? value : 0);
  const colorspace = known(requested.colorspace, Colorspace.DCI_P3);
  return {
    colorspace,
    ycbcrEncoding: colorspace && known(requested.ycbcrEncoding, YcbcrEncoding.SMPTE240M),
    quantization: colorspace && known(requested.quantization, Quantization.LIM_RANGE),
    transferFunction: colorspace && known(requested.transferFunction, TransferFunction.SMPTE2084),
  };
}
