import {
  BufferType,
  CAP_TIMEPERFRAME,
  ErrnoError,
  Field,
  holdsOneField,
  PixFormat,
  planeLayouts,
  RangeType,
  Rect,
  standardTiming,
  type ControlSet,
  type Format,
  type Fraction,
  type FrameSize,
  type NodePart,
  type Operations,
  type Pictures,
  type PixelFormat,
} from '../../driver-kit/index.js';
import { choicesFor, Colorimetry } from './colorimetry.js';
import { VividCid } from './controls.js';
import { LARGEST, SMALLEST, Window } from './window.js';

/** From the slowest. */
const WEBCAM_INTERVALS: readonly Fraction[] = [1, 2, 4, 5, 10, 12.5, 15, 25, 30, 40, 50, 60, 120].map((rate) =>
  Number.isInteger(rate) ? { numerator: 1, denominator: rate } : { numerator: 2, denominator: rate * 2 },
);

const FIRST_SIZE = { width: 640, height: 360, fastest: 120 };

const WEBCAM_SIZES = [
  { width: 320, height: 180, fastest: 120 },
  FIRST_SIZE,
  { width: 640, height: 480, fastest: 120 },
  { width: 1280, height: 720, fastest: 60 },
  { width: 1920, height: 1080, fastest: 30 },
  { width: 3840, height: 2160, fastest: 15 },
];

export interface FormatContext {
  readonly controls: ControlSet;
  readonly pictures: Pictures;
  /** The current input's TV standard, or 0 for a webcam. */
  standard(): bigint;
  /** Throws if buffers exist. */
  checkIdle(): void;
  /** The signal's size has been set anew. */
  resized(size: FrameSize): void;
}

/** The card's format, frame interval and selections. */
export class Formats implements NodePart {
  readonly type: BufferType;
  readonly colorimetry = new Colorimetry();
  readonly operations: Operations;
  window = new Window(FIRST_SIZE, { crop: false, compose: false, scale: false }, 1);
  private pixelFormat: PixelFormat;
  private strides: number[] = [];
  private tvField = Field.INTERLACED;
  private webcamSize = FIRST_SIZE;
  private webcamInterval: Fraction = { numerator: 1, denominator: 5 };

  constructor(
    private readonly offered: readonly PixelFormat[],
    multiplanar: boolean,
    private readonly context: FormatContext,
  ) {
    this.type = multiplanar ? BufferType.VIDEO_CAPTURE_MPLANE : BufferType.VIDEO_CAPTURE;
    this.pixelFormat = at(offered, 0, 'format');
    this.operations = { ...this.formatOperations(), ...this.sizeOperations(), ...this.selectionOperations() };
  }

  get field(): Field {
    return this.isWebcam ? Field.NONE : this.tvField;
  }

  /** Of whole frames. */
  get interval(): Fraction {
    return this.isWebcam ? this.webcamInterval : standardTiming(this.context.standard()).framePeriod;
  }

  get pix(): PixFormat {
    return this.describe(this.pixelFormat, this.window.size, this.field, this.strides);
  }

  get format(): Format {
    return { type: this.type, pix: this.pix };
  }

  /** Shows the whole signal at its own size, after a change of input, standard or abilities. */
  reset(): void {
    const { controls } = this.context;
    const has = (id: number) => !this.isWebcam && controls.get(id).value === 1;
    const abilities = {
      crop: has(VividCid.CAN_CROP),
      compose: has(VividCid.CAN_COMPOSE),
      scale: has(VividCid.CAN_SCALE),
    };
    const tv = { width: 720, height: standardTiming(this.context.standard()).frameLines === 525 ? 480 : 576 };
    this.window = new Window(this.isWebcam ? this.webcamSize : tv, abilities, buffersPerFrame(this.field));
    this.strides = [];
    this.context.resized(this.window.size);
  }

  private get isWebcam(): boolean {
    return this.context.standard() === 0n;
  }

  private formatOperations(): Operations {
    return {
      ENUM_FMT: ({ index }) => {
        const { fourcc, description, kind } = at(this.offered, index, 'format');
        return { pixelFormat: fourcc, description, flags: choicesFor(kind) };
      },
      G_FMT: () => ({ format: this.format }),
      TRY_FMT: ({ format }) => ({ format: { type: this.type, pix: this.nearest(format?.pix).pix } }),
      S_FMT: ({ format }) => {
        const { pix, pixelFormat } = this.nearest(format?.pix);
        this.context.checkIdle();
        if (this.isWebcam) {
          this.webcamSize = nearestWebcamSize(pix);
          this.setWebcamInterval(this.webcamInterval);
          this.reset();
        } else {
          this.tvField = pix.field;
          this.window.setSize({ width: pix.width, height: pix.height }, buffersPerFrame(pix.field));
        }
        this.pixelFormat = pixelFormat;
        this.strides = stridesOf(pix);
        this.colorimetry.set(pixelFormat.kind, pix);
        return { format: { type: this.type, pix } };
      },
    };
  }

  private sizeOperations(): Operations {
    const checkOffered = (fourcc: string) => {
      if (!this.find(fourcc)) throw new ErrnoError('EINVAL', `the card has no format ${fourcc}`);
    };
    const parameters = () => ({
      parameters: { capability: CAP_TIMEPERFRAME, timePerFrame: this.interval, buffers: 1 },
    });
    return {
      ENUM_FRAMESIZES: ({ index, pixelFormat }) => {
        checkOffered(pixelFormat);
        if (this.isWebcam) return { type: RangeType.DISCRETE, discrete: at(WEBCAM_SIZES, index, 'size') };
        const widths = { minWidth: SMALLEST.width, maxWidth: LARGEST.width, stepWidth: 2 };
        const heights = { minHeight: SMALLEST.height, maxHeight: LARGEST.height, stepHeight: 2 };
        return {
          type: RangeType.STEPWISE,
          stepwise: at(this.window.can.scale ? [{ ...widths, ...heights }] : [], index, 'size'),
        };
      },
      ENUM_FRAMEINTERVALS: ({ index, pixelFormat, width, height }) => {
        checkOffered(pixelFormat);
        const listed = WEBCAM_SIZES.find((size) => size.width === width && size.height === height);
        const inRange =
          width >= SMALLEST.width && width <= LARGEST.width && height >= SMALLEST.height && height <= LARGEST.height;
        const intervals = this.isWebcam ? listed && intervalsUpTo(listed.fastest) : inRange && [this.interval];
        if (!intervals) throw new ErrnoError('EINVAL', `the input has no size ${width}x${height}`);
        return { type: RangeType.DISCRETE, discrete: at(intervals, index, 'interval') };
      },
      G_PARM: parameters,
      S_PARM: (request) => {
        if (this.isWebcam) this.setWebcamInterval(request.parameters?.timePerFrame ?? { numerator: 0, denominator: 0 });
        return parameters();
      },
    };
  }

  private selectionOperations(): Operations {
    const windowFor = (type: BufferType): Window => {
      const { controls } = this.context;
      if (!controls.get(VividCid.CAN_CROP).value && !controls.get(VividCid.CAN_COMPOSE).value) {
        throw new ErrnoError('ENOTTY', 'cropping and composing are switched off');
      }
      if (type !== BufferType.VIDEO_CAPTURE) throw new ErrnoError('EINVAL', 'only video capture has selections');
      if (this.isWebcam) throw new ErrnoError('ENODATA', 'the webcam input has no selections');
      return this.window;
    };
    return {
      G_SELECTION: ({ type, target }) => ({ rect: windowFor(type).get(target) }),
      S_SELECTION: ({ type, target, flags, rect = Rect.create() }) => {
        return { rect: windowFor(type).set(target, rect, flags, () => this.context.checkIdle()) };
      },
    };
  }

  /** Takes the slowest rate that is no slower than the requested one, or else the fastest. */
  private setWebcamInterval(requested: Fraction): void {
    const intervals = intervalsUpTo(this.webcamSize.fastest);
    const fits = ({ numerator, denominator }: Fraction) =>
      requested.denominator > 0 && requested.numerator * denominator >= numerator * requested.denominator;
    this.webcamInterval = intervals.find(fits) ?? at(intervals, intervals.length - 1, 'interval');
  }

  private find(fourcc: string): PixelFormat | undefined {
    return this.offered.find((format) => format.fourcc === fourcc);
  }

  private nearest(requested = PixFormat.create()): { pix: PixFormat; pixelFormat: PixelFormat } {
    const pixelFormat = this.find(requested.pixelFormat) ?? at(this.offered, 0, 'format');
    const interlaced =
      requested.field > Field.NONE && requested.field <= Field.INTERLACED_BT ? requested.field : Field.INTERLACED;
    const field = this.isWebcam ? Field.NONE : interlaced;
    const size = this.isWebcam ? nearestWebcamSize(requested) : this.window.trySize(requested, buffersPerFrame(field));
    const widest = planeLayouts({ pixelFormat: pixelFormat.fourcc, ...LARGEST });
    const requestedValues =
      this.type === BufferType.VIDEO_CAPTURE
        ? [requested.bytesPerLine]
        : requested.planes.map((plane) => plane.bytesPerLine);
    const strides = widest.map(({ bytesPerLine }, plane) => Math.min(requestedValues[plane] ?? 0, bytesPerLine));
    return { pix: this.describe(pixelFormat, size, field, strides, requested), pixelFormat };
  }

  private describe(
    { fourcc, kind }: PixelFormat,
    { width, height }: FrameSize,
    field: Field,
    strides: number[],
    requested?: PixFormat,
  ): PixFormat {
    return this.context.pictures.format(
      {
        pixelFormat: fourcc,
        width,
        height,
        field,
        ...this.colorimetry.get(kind, requested),
        flags: requested?.flags ?? 0,
      },
      { multiplanar: this.type === BufferType.VIDEO_CAPTURE_MPLANE, strides },
    );
  }
}

/** The bytes per line of each memory plane. */
function stridesOf({ planes, bytesPerLine }: PixFormat): number[] {
  return planes.length > 0 ? planes.map((plane) => plane.bytesPerLine) : [bytesPerLine];
}

function buffersPerFrame(field: Field): number {
  return holdsOneField(field) ? 2 : 1;
}

function intervalsUpTo(fastest: number): Fraction[] {
  return WEBCAM_INTERVALS.filter(({ numerator, denominator }) => denominator / numerator <= fastest);
}

/** v4l2_find_nearest_size: of two that are as near, the later. */
function nearestWebcamSize(requested: FrameSize): typeof FIRST_SIZE {
  const distance = ({ width, height }: FrameSize) =>
    Math.abs(width - requested.width) + Math.abs(height - requested.height);
  return WEBCAM_SIZES.reduce((best, size) => (distance(size) <= distance(best) ? size : best));
}

function at<T>(list: readonly T[], index: number, what: string): T {
  const item = list[index];
  if (item === undefined) throw new ErrnoError('EINVAL', `there is no ${what} ${index}`);
  return item;
}
