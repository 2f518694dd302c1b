import {
  BufferType,
  clamp,
  ErrnoError,
  Field,
  FormatFlag,
  pixelFormat,
  PixFormat,
  RangeType,
  roundUp,
  type Format,
  type Operations,
  type ProbeContext,
  type Side,
} from '../../driver-kit/index.js';
import { coloursOf, type Colours } from './colours.js';
import type { DecoderSettings, EncoderSettings } from './settings.js';

const { VIDEO_CAPTURE, VIDEO_CAPTURE_MPLANE, VIDEO_OUTPUT, VIDEO_OUTPUT_MPLANE } = BufferType;
const LEAST_CODED_BYTES = 1 << 20;
const MOST_CODED_BYTES = 1 << 26;

export interface Size {
  readonly width: number;
  readonly height: number;
}

export function sideOf(type: BufferType | undefined): Side {
  if (type === VIDEO_OUTPUT || type === VIDEO_OUTPUT_MPLANE) return 'output';
  if (type === VIDEO_CAPTURE || type === VIDEO_CAPTURE_MPLANE) return 'capture';
  throw new ErrnoError('EINVAL', 'a codec has only video output and video capture');
}

/** The formats that one node of the codec has. */
export class NodeFormats {
  readonly minSize: Size;
  readonly maxSize: Size;

  constructor(
    private readonly context: ProbeContext,
    private readonly settings: DecoderSettings | EncoderSettings,
    private readonly multiplanar: boolean,
  ) {
    const { limits } = context.device;
    const { minSize, maxSize, alignment, rawFormats } = settings;
    this.minSize = {
      width: roundUp(minSize.width, alignment.width),
      height: roundUp(minSize.height, alignment.height),
    };
    limits.checkPicture(this.minSize);
    const most = (side: keyof Size): number => {
      const allowed = limits.pictureSize - (limits.pictureSize % alignment[side]);
      return Math.min(roundUp(maxSize[side], alignment[side]), allowed);
    };
    this.maxSize = { width: most('width'), height: most('height') };
    const split = rawFormats.find((fourcc) => (pixelFormat(fourcc)?.memoryPlanes ?? 1) > 1);
    if (split && !multiplanar) throw new ErrnoError('EINVAL', `${split} has several planes, so it needs multiplanar`);
  }

  /** ENUM_FMT and ENUM_FRAMESIZES. */
  listings(codedSide: Side, flagsOf: (fourcc: string) => number = () => 0): Operations {
    const { formats, rawFormats } = this.settings;
    const { minSize, maxSize } = this;
    return {
      ENUM_FMT({ type, index }) {
        const format = pixelFormat((sideOf(type) === codedSide ? formats : rawFormats)[index] ?? '');
        if (!format) throw new ErrnoError('EINVAL', `there is no format ${index}`);
        const flags = format.compressed ? FormatFlag.COMPRESSED | flagsOf(format.fourcc) : 0;
        return { pixelFormat: format.fourcc, description: format.description, flags };
      },
      ENUM_FRAMESIZES({ index, pixelFormat: fourcc }) {
        if (index > 0 || ![...formats, ...rawFormats].includes(fourcc))
          throw new ErrnoError('EINVAL', 'there is one range of sizes for each listed format');
        // Any even size is taken, and padded. GStreamer would refuse a video whose own size is not among these.
        const step = codedSide === 'output' ? 1 : 2;
        const range = {
          minWidth: minSize.width,
          minHeight: minSize.height,
          maxWidth: maxSize.width,
          maxHeight: maxSize.height,
        };
        return { type: RangeType.STEPWISE, stepwise: { ...range, stepWidth: step, stepHeight: step } };
      },
    };
  }

  typed(side: Side, pix: PixFormat): Format {
    const [output, capture] = this.multiplanar
      ? [VIDEO_OUTPUT_MPLANE, VIDEO_CAPTURE_MPLANE]
      : [VIDEO_OUTPUT, VIDEO_CAPTURE];
    return { type: side === 'output' ? output : capture, pix };
  }

  /** The nearest size that the hardware has. */
  fit({ width = 0, height = 0 }: Partial<Size>): Size {
    const { minSize, maxSize } = this;
    const { alignment } = this.settings;
    return {
      width: clamp(roundUp(width, alignment.width), minSize.width, maxSize.width),
      height: clamp(roundUp(height, alignment.height), minSize.height, maxSize.height),
    };
  }

  /** A frame's rows are at least `stride` bytes. */
  raw(requested: string, { width, height }: Size, colours: Colours, stride = 0): PixFormat {
    const { multiplanar, settings } = this;
    const { pictures } = this.context;
    const formats: readonly string[] = settings.rawFormats;
    const fourcc = formats.includes(requested) ? requested : (formats[0] ?? '');
    const { bitsPerPixel = 8 } = pixelFormat(fourcc) ?? {};
    const least = (width * bitsPerPixel) / 8;
    let aligned = roundUp(stride <= 4 * least ? Math.max(stride, least) : least, settings.strideAlignment);
    // ffmpeg takes the padding for whole pairs of pixels.
    while (aligned % (bitsPerPixel / 4) !== 0) aligned += settings.strideAlignment;
    return pictures.format(
      { pixelFormat: fourcc, width, height, ...coloursOf(colours) },
      { multiplanar, strides: [aligned] },
    );
  }

  /** `requested` chooses the format, and may ask for larger buffers. */
  coded(requested: Partial<PixFormat>, { width, height }: Size, colours: Colours): PixFormat {
    const formats: readonly string[] = this.settings.formats;
    const fourcc = formats.find((each) => each === requested.pixelFormat) ?? formats[0];
    const least = this.settings.bufferSize ?? Math.max(LEAST_CODED_BYTES, roundUp((width * height * 3) / 2, 4096));
    const asked = (this.multiplanar ? requested.planes?.[0] : requested)?.sizeImage ?? 0;
    const plane = { bytesPerLine: 0, sizeImage: Math.max(least, Math.min(asked, MOST_CODED_BYTES)) };
    const layout = this.multiplanar ? { planes: [plane] } : plane;
    return PixFormat.fromPartial({
      pixelFormat: fourcc,
      width,
      height,
      field: Field.NONE,
      ...coloursOf(colours),
      ...layout,
    });
  }
}
