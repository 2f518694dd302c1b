import { Colorspace, PixFormat, TransferFunction, YcbcrEncoding } from '../../driver-kit/index.js';

export type Colours = Pick<PixFormat, 'colorspace' | 'transferFunction' | 'ycbcrEncoding' | 'quantization'>;

export function coloursOf({ colorspace, transferFunction, ycbcrEncoding, quantization }: Colours): Colours {
  return { colorspace, transferFunction, ycbcrEncoding, quantization };
}

export const JPEG_COLOURS = coloursOf(PixFormat.fromPartial({ colorspace: Colorspace.JPEG }));

const { BT709 } = TransferFunction;
const { BT601 } = YcbcrEncoding;

/**
 * What an H.264 encoder takes its frames to have. With no colorspace, they are a USB camera's.
 *
 * GStreamer links only colours that it has seen in TRY_FMT. It asks with none, and then with each colorspace from
 * SMPTE 170M on, keeping the other members of the last answer. Giving that one in its short form clears them, so that
 * it sees the plain form of each as well.
 */
export function encodedColours(requested: Colours): Colours {
  const colours = coloursOf(requested);
  const { colorspace, transferFunction, ycbcrEncoding } = colours;
  if (!colorspace) return { ...colours, colorspace: Colorspace.SRGB, transferFunction: BT709, ycbcrEncoding: BT601 };
  const isLongForm = colorspace === Colorspace.SMPTE170M && transferFunction === BT709 && ycbcrEncoding === BT601;
  return isLongForm ? { ...colours, transferFunction: 0, ycbcrEncoding: 0 } : colours;
}
