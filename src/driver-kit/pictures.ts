import { nobody, type Payer } from '../base/allowance.js';
import { roundUp } from '../base/numbers.js';
import type { ControlSet } from '../controls/set.js';
import type { Fraction } from '../gen/v4l2d/v1/common.js';
import { Colorspace, Field, PixFormat, Quantization, TransferFunction, YcbcrEncoding } from '../gen/v4l2d/v1/format.js';
import { Coders, type Decodable, type Encodable } from '../imaging/coding/coders.js';
import { convertFor } from '../imaging/convert.js';
import { pixelFormat, planeLayouts, type PictureSettings, type Source } from '../imaging/index.js';
import type { Lens } from '../imaging/optics/lens.js';
import { Optics, type Mount } from '../imaging/optics/optics.js';
import { pictureFormatOf, type Picture, type PictureFormat } from '../imaging/picture.js';
import { PictureFeed } from './picture-feed.js';

export interface PictureOptions {
  /** The rig has named a source, which then replaces any scene that the profile has. */
  chosen?: boolean | undefined;
  /** Draws the frame stamp. */
  stamp?: boolean | undefined;
  /** Rounds each row up to a multiple of `to` bytes. With `hidden`, bytesperline does not say so. */
  padRows?: { to: number; hidden?: boolean | undefined } | undefined;
  /** Rounds the size of each plane of a raw format up to a multiple of `to` bytes. */
  padImage?: { to: number } | undefined;
}

/** Settings of a feed besides its format, or a function that gives them as they are now. */
export type LiveSettings = Partial<PictureSettings> | (() => Partial<PictureSettings>);

type FormatRequest = Pick<PixFormat, 'pixelFormat' | 'width' | 'height'> & Partial<PixFormat>;

/** A device's source, with the rig's choices about it, so that drivers need not know of them. */
export class Pictures {
  constructor(
    readonly source: Source,
    readonly options: PictureOptions,
    /** Asked for only by a camera with optics. */
    private readonly mount: () => Mount,
    private readonly payer: Payer = nobody,
  ) {}

  /** Fills in the strides, sizes and colorimetry of a format. Colorimetry that `requested` has is kept, and so are `strides` that are wide enough. */
  format(requested: FormatRequest, { multiplanar = false, strides = [] as readonly number[] } = {}): PixFormat {
    const { pixelFormat, width, height } = requested;
    const imageStep = isCompressed(pixelFormat) ? 1 : (this.options.padImage?.to ?? 1);
    const packed = planeLayouts({ pixelFormat, width, height, bytesPerLine: divisible(pixelFormat, strides) });
    const planes = planeLayouts({
      pixelFormat,
      width,
      height,
      bytesPerLine: divisible(pixelFormat, this.padded(packed)),
    }).map((plane, index) => ({
      ...plane,
      sizeImage: roundUp(plane.sizeImage, imageStep),
      ...(this.options.padRows?.hidden && { bytesPerLine: packed[index]?.bytesPerLine }),
    }));
    return PixFormat.fromPartial({
      field: Field.NONE,
      ...colorimetryOf(pixelFormat),
      ...requested,
      ...(multiplanar ? { planes } : planes[0]),
    });
  }

  /** How the bytes of a frame in this format really lie, which a quirk may hide from programs. */
  layoutOf(pix: PixFormat): PictureFormat {
    return { ...pictureFormatOf(pix), bytesPerLine: this.padded(pix.planes.length > 0 ? pix.planes : [pix]) };
  }

  /**
   * Draws one stream. Brightness, contrast, saturation, hue and flips among `controls` change the picture. If `more`
   * is a function, it is asked before each frame, so that the picture follows the hardware.
   */
  feed(pix: PixFormat, interval: Fraction, controls?: ControlSet, more: LiveSettings = {}): PictureFeed {
    const { field } = pix;
    return this.busFeed({ ...this.layoutOf(pix), field, interval }, controls, more);
  }

  /** Like `feed`, for pixels that are not yet in a buffer, as on a sensor's bus. Rows are not padded. */
  busFeed(settings: PictureSettings, controls?: ControlSet, more: LiveSettings = {}): PictureFeed {
    const follow = typeof more === 'function' ? more : () => more;
    return new PictureFeed(this.source, { stamp: this.options.stamp, ...settings }, controls, follow);
  }

  /**
   * A lens and a sensor for one stream, where the rig has put the camera. Call it in the probe too: a rig can pose and
   * light only the devices that have.
   */
  optics(lens: Lens): Optics {
    return new Optics(lens, this.mount());
  }

  /** Makes a program's picture into a frame of the format `to`, with a plan's `light`. It rejects for a broken JPEG. */
  convert(picture: Picture, from: PixFormat, to: PixFormat, light = 1): Promise<Picture> {
    const target = { ...this.layoutOf(to), ...(light !== 1 && { adjust: { gain: light } }) };
    return convertFor(this.payer, picture, pictureFormatOf(from), target);
  }

  /** @internal Video decoders and encoders, charged to the rig. It rejects if ffmpeg lacks one of these formats. */
  coders(decoded: readonly Decodable[], encoded: readonly Encodable[]): Promise<Coders> {
    return Coders.for(this.payer, decoded, encoded);
  }

  private padded(planes: readonly { bytesPerLine: number }[]): number[] {
    const step = this.options.padRows?.to ?? 1;
    return planes.map(({ bytesPerLine }) => roundUp(bytesPerLine, step));
  }
}

/** Where each chroma has a plane, its stride is a whole fraction of the luma's. */
function divisible(fourcc: string, strides: readonly number[]): number[] {
  const format = pixelFormat(fourcc);
  const step = format?.packings.length === 3 ? format.subsampling.x : 1;
  return strides.map((stride, plane) => (plane === 0 ? roundUp(stride, step) : stride));
}

function isCompressed(fourcc: string): boolean {
  return pixelFormat(fourcc)?.compressed ?? false;
}

function colorimetryOf(fourcc: string): Partial<PixFormat> {
  const kind = pixelFormat(fourcc)?.kind;
  if (kind === 'bayer') return { colorspace: Colorspace.RAW };
  if (kind === 'jpeg') return { colorspace: Colorspace.JPEG };
  if (kind === 'rgb' || kind === 'hsv') return { colorspace: Colorspace.SRGB };
  return {
    colorspace: Colorspace.SRGB,
    transferFunction: TransferFunction.BT709,
    ycbcrEncoding: YcbcrEncoding.BT601,
    quantization: Quantization.LIM_RANGE,
  };
}
