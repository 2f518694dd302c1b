import { z } from 'zod';
import { ErrnoError } from '../base/errors.js';
import type { Operations } from '../core/operations.js';
import {
  Colorspace,
  Quantization,
  RangeType,
  TransferFunction,
  YcbcrEncoding,
  type FrameSizeRange,
  type PixFormat,
} from '../gen/v4l2d/v1/format.js';
import { pixelFormat } from '../imaging/index.js';
import { FormatFlag } from '../uapi/videodev.js';
import type { ProbeContext } from './driver.js';
import { convertibleFormatsSchema, sizeSchema } from './settings.js';

const SMALLEST = 16;
const UNFIT_COLORSPACES = [Colorspace.DEFAULT, Colorspace.BT878, Colorspace.JPEG, Colorspace.RAW];

const pictureSizeSchema = sizeSchema.refine(
  ({ width, height }) => Math.min(width, height) >= SMALLEST,
  `the smallest size is ${SMALLEST}x${SMALLEST}`,
);

/** The profile keys of a node that takes any size in some formats. */
export const formatRangeShape = {
  formats: convertibleFormatsSchema.prefault(['YUYV']).describe('The first is the default.'),
  size: pictureSizeSchema.prefault('640x480').describe('The size before any S_FMT.'),
  maxSize: pictureSizeSchema.prefault('4096x4096'),
};

type FormatRangeSettings = z.infer<z.ZodObject<typeof formatRangeShape>>;

/** ENUM_FMT for a list of pixel formats. */
export function listFormats(fourccs: readonly string[]): Operations {
  return {
    ENUM_FMT({ index }) {
      const format = pixelFormat(fourccs[index] ?? '');
      if (!format) throw new ErrnoError('EINVAL', `there is no format ${index}`);
      const flags = format.compressed ? FormatFlag.COMPRESSED : 0;
      return { pixelFormat: format.fourcc, description: format.description, flags };
    },
  };
}

/** `requested` if it is listed, and else the first that is. */
export function listedFormat(fourccs: readonly string[], requested: string | undefined): string {
  return fourccs.find((fourcc) => fourcc === requested) ?? fourccs[0] ?? '';
}

/** Some pixel formats, each in every size up to the profile's and the server's limits. */
export class FormatRange {
  readonly operations: Operations;

  constructor(
    private readonly context: ProbeContext,
    private readonly settings: FormatRangeSettings,
  ) {
    context.device.limits.checkPicture({ width: SMALLEST });
    this.operations = {
      ...listFormats(settings.formats),
      ENUM_FRAMESIZES: ({ index, pixelFormat }) => {
        if (index > 0 || !settings.formats.includes(pixelFormat))
          throw new ErrnoError('EINVAL', 'there is one range of sizes for each listed format');
        return { type: RangeType.STEPWISE, stepwise: this.sizesOf(pixelFormat) };
      },
    };
  }

  get initial(): PixFormat {
    return this.nearest(this.settings.size);
  }

  /**
   * The format nearest to `requested`, with the colorimetry of `colours`. A requested stride is ignored: ffmpeg sends
   * the stride of the format before.
   */
  nearest(requested: Partial<PixFormat> = {}, colours = requested): PixFormat {
    const fourcc = listedFormat(this.settings.formats, requested.pixelFormat);
    const sizes = this.sizesOf(fourcc);
    const fit = (value: number, max: number, step: number): number =>
      Math.min(Math.max(value - (value % step), SMALLEST), max);
    return this.context.pictures.format({
      pixelFormat: fourcc,
      width: fit(requested.width ?? 0, sizes.maxWidth, sizes.stepWidth),
      height: fit(requested.height ?? 0, sizes.maxHeight, sizes.stepHeight),
      ...colorimetryFor(fourcc, colours),
    });
  }

  /** Whether S_FMT would take this as it is. */
  has(requested: Pick<PixFormat, 'pixelFormat' | 'width' | 'height'>): boolean {
    const { pixelFormat, width, height } = this.nearest(requested);
    return pixelFormat === requested.pixelFormat && width === requested.width && height === requested.height;
  }

  private sizesOf(fourcc: string): FrameSizeRange {
    const { width: stepWidth = 1, height: stepHeight = 1 } = pixelFormat(fourcc)?.alignment ?? {};
    const { pictureSize } = this.context.device.limits;
    const most = (side: number, step: number): number => Math.floor(Math.min(side, pictureSize) / step) * step;
    const { width, height } = this.settings.maxSize;
    return {
      minWidth: SMALLEST,
      minHeight: SMALLEST,
      maxWidth: most(width, stepWidth),
      maxHeight: most(height, stepHeight),
      stepWidth,
      stepHeight,
    };
  }
}

/**
 * What is valid in `given` and means something for a format: programs leave YUV values behind when they ask for RGB.
 * What is not given stays DEFAULT, because GStreamer probes colour spaces with the rest of our last answer.
 */
function colorimetryFor(fourcc: string, given: Partial<PixFormat>): Partial<PixFormat> {
  const kind = pixelFormat(fourcc)?.kind;
  if (kind !== 'yuv' && kind !== 'rgb' && kind !== 'grey') return {};
  const known = <T extends number>(names: Record<number, string>, value: T | undefined): T | 0 =>
    value !== undefined && value in names ? value : 0;
  const colorspace = known(Colorspace, given.colorspace);
  const usual = kind === 'rgb' ? Colorspace.SRGB : Colorspace.SMPTE170M;
  const chosen: Partial<PixFormat> = UNFIT_COLORSPACES.includes(colorspace) ? { colorspace: usual } : given;
  return {
    colorspace: known(Colorspace, chosen.colorspace),
    transferFunction: known(TransferFunction, chosen.transferFunction),
    ycbcrEncoding: kind === 'rgb' ? YcbcrEncoding.DEFAULT : known(YcbcrEncoding, chosen.ycbcrEncoding),
    quantization: kind === 'rgb' ? Quantization.DEFAULT : known(Quantization, chosen.quantization),
  };
}
