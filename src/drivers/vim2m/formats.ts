import {
  BufferType,
  Colorspace,
  ErrnoError,
  Field,
  pixelFormat,
  RangeType,
  type Operations,
  type Pictures,
  type PixFormat,
} from '../../driver-kit/index.js';

const OUTPUT_FOURCCS = ['RGBP', 'RGBR', 'RGB3', 'BGR3'];
const CAPTURE_FOURCCS = [...OUTPUT_FOURCCS, 'YUYV', 'BA81', 'GBRG', 'GRBG', 'RGGB'];
const [MIN_SIDE, MAX_WIDTH, MAX_HEIGHT] = [32, 640, 480];
const DEFAULT_FOURCC = 'RGBP';

export const listings: Operations = {
  ENUM_FMT({ type, index }) {
    const fourcc = (type === BufferType.VIDEO_OUTPUT ? OUTPUT_FOURCCS : CAPTURE_FOURCCS)[index];
    if (!fourcc) throw new ErrnoError('EINVAL', `there is no format ${index}`);
    return { pixelFormat: fourcc, description: pixelFormat(fourcc)?.description };
  },
  ENUM_FRAMESIZES({ index, pixelFormat: fourcc }) {
    if (index > 0 || !CAPTURE_FOURCCS.includes(fourcc))
      throw new ErrnoError('EINVAL', 'each of its formats has one range of sizes');
    const widths = { minWidth: MIN_SIDE, maxWidth: MAX_WIDTH, stepWidth: 2 };
    const heights = { minHeight: MIN_SIDE, maxHeight: MAX_HEIGHT, stepHeight: rowStepOf(fourcc) };
    return { type: RangeType.STEPWISE, stepwise: { ...widths, ...heights } };
  },
};

/** The two formats of one handle. The capture side always has the colorimetry of the output side. */
export class Formats {
  output: PixFormat;
  private ownCapture: PixFormat;

  constructor(private readonly pictures: Pictures) {
    this.output = this.ownCapture = this.nearest(BufferType.VIDEO_OUTPUT, { width: MAX_WIDTH, height: MAX_HEIGHT });
  }

  get capture(): PixFormat {
    return { ...this.ownCapture, ...colorimetryOf(this.output) };
  }

  nearest(type: BufferType, requested: Partial<PixFormat> = {}): PixFormat {
    const { pixelFormat: asked = '', width = 0, height = 0, flags = 0 } = requested;
    const fourcc = CAPTURE_FOURCCS.includes(asked) ? asked : DEFAULT_FOURCC;
    const isOutput = type === BufferType.VIDEO_OUTPUT;
    if (isOutput && !OUTPUT_FOURCCS.includes(fourcc)) throw new ErrnoError('EINVAL', `${fourcc} is only for capture`);
    const fit = (value: number, most: number, step: number) => Math.min(Math.max(value, MIN_SIDE), most) & -step;
    return this.pictures.format({
      pixelFormat: fourcc,
      width: fit(width, MAX_WIDTH, 2),
      height: fit(height, MAX_HEIGHT, rowStepOf(fourcc)),
      field: Field.NONE,
      flags,
      ...colorimetryOf(isOutput ? requested : this.output),
    });
  }

  set(type: BufferType, pix: PixFormat): void {
    if (type === BufferType.VIDEO_OUTPUT) this.output = { ...pix, flags: 0 };
    else this.ownCapture = { ...pix, flags: 0 };
  }
}

function rowStepOf(fourcc: string): number {
  return pixelFormat(fourcc)?.kind === 'bayer' ? 2 : 1;
}

function colorimetryOf({ colorspace, transferFunction = 0, ycbcrEncoding = 0, quantization = 0 }: Partial<PixFormat>) {
  return { colorspace: colorspace || Colorspace.REC709, transferFunction, ycbcrEncoding, quantization };
}
