import {
  CAP_TIMEPERFRAME,
  ErrnoError,
  PixFormat,
  RangeType,
  type Format,
  type Fraction,
  type FrameSize,
  type NodePart,
  type Operations,
  type PixelFormat,
} from '../../../driver-kit/index.js';
import type { Chassis } from '../chassis.js';
import { at } from '../lists.js';
import type { VideoOutput } from '../output/video.js';
import { Geometry } from '../video/geometry.js';
import { signalOfStandard, signalOfTimings, type Signal } from '../video/signal.js';
import { LARGEST, SMALLEST } from '../video/window.js';
import { choicesFor, Colorimetry, kindOf } from './colorimetry.js';
import type { Inputs } from './inputs.js';

/** From the slowest. */
const WEBCAM_INTERVALS: readonly Fraction[] = [1, 2, 4, 5, 10, 12.5, 15, 25, 30, 40, 50, 60, 120].map((rate) =>
  Number.isInteger(rate) ? { numerator: 1, denominator: rate } : { numerator: 2, denominator: rate * 2 },
);

/** V4L2_MODE_HIGHQUALITY. S_PARM gives it back, and it changes nothing. */
const HIGH_QUALITY = 0x1;

const FIRST_SIZE = { width: 640, height: 360, fastest: 120 };

const WEBCAM_SIZES = [
  { width: 320, height: 180, fastest: 120 },
  FIRST_SIZE,
  { width: 640, height: 480, fastest: 120 },
  { width: 1280, height: 720, fastest: 60 },
  { width: 1920, height: 1080, fastest: 30 },
  { width: 3840, height: 2160, fastest: 15 },
];

/** The capture node's format, frame interval and selections. */
export class Formats implements NodePart {
  readonly colorimetry = new Colorimetry();
  readonly geometry: Geometry;
  readonly operations: Operations;
  private webcamSize = FIRST_SIZE;
  private webcamInterval: Fraction = { numerator: 1, denominator: 5 };

  constructor(
    chassis: Chassis,
    private readonly inputs: Inputs,
    private readonly output: VideoOutput,
  ) {
    this.geometry = new Geometry(chassis, 'capture', {
      signal: () => this.signal,
      checkIdle: () => inputs.checkIdle('video'),
      abilitiesChanged: () => this.geometry.reset(),
    });
    const selections = this.geometry.selectionOperations(() => {
      if (this.isWebcam) throw new ErrnoError('ENODATA', 'the webcam input has no selections');
    });
    this.operations = { ...this.formatOperations(), ...this.sizeOperations(), ...selections };
  }

  get signal(): Signal {
    const { source, isAnalogue } = this.inputs;
    if (!this.isWebcam) return isAnalogue ? signalOfStandard(source.standard) : signalOfTimings(source.timings);
    return { size: sizeOf(this.webcamSize), interval: this.webcamInterval, isInterlaced: false };
  }

  get pix(): PixFormat {
    return this.geometry.current(this.colours(this.geometry.pixelFormat));
  }

  get format(): Format {
    return { type: this.geometry.type, pix: this.pix };
  }

  private get isWebcam(): boolean {
    return this.inputs.kind === 'webcam';
  }

  private formatOperations(): Operations {
    const { geometry } = this;
    const { type } = geometry;
    const nearest = (requested = PixFormat.create()) => {
      const shape = {
        ...geometry.nearest(requested),
        ...(this.isWebcam && { size: sizeOf(nearestWebcamSize(requested)) }),
      };
      return { shape, pix: geometry.describe(shape, this.colours(shape.pixelFormat, requested)) };
    };
    return {
      ENUM_FMT({ index }) {
        const format = at(geometry.offered, index, 'format');
        return { pixelFormat: format.fourcc, description: format.description, flags: choicesFor(kindOf(format)) };
      },
      G_FMT: () => ({ format: this.format }),
      TRY_FMT: ({ format }) => ({ format: { type, pix: nearest(format?.pix).pix } }),
      S_FMT: ({ format }) => {
        const { pix, shape } = nearest(format?.pix);
        this.inputs.checkIdle('video');
        if (this.isWebcam) {
          this.webcamSize = nearestWebcamSize(pix);
          this.setWebcamInterval(this.webcamInterval);
          this.inputs.signalChanged();
        }
        geometry.set(shape);
        this.colorimetry.set(kindOf(shape.pixelFormat), pix);
        return { format: { type, pix } };
      },
    };
  }

  private sizeOperations(): Operations {
    const checkOffered = (fourcc: string) => {
      if (!this.geometry.find(fourcc)) throw new ErrnoError('EINVAL', `the card has no format ${fourcc}`);
    };
    const parameters = (mode = 0) => ({
      parameters: { capability: CAP_TIMEPERFRAME, mode, timePerFrame: this.signal.interval, buffers: 1 },
    });
    return {
      ENUM_FRAMESIZES: ({ index, pixelFormat }) => {
        checkOffered(pixelFormat);
        if (this.isWebcam) return { type: RangeType.DISCRETE, discrete: at(WEBCAM_SIZES, index, 'size') };
        const widths = { minWidth: SMALLEST.width, maxWidth: LARGEST.width, stepWidth: 2 };
        const heights = { minHeight: SMALLEST.height, maxHeight: LARGEST.height, stepHeight: 2 };
        return {
          type: RangeType.STEPWISE,
          stepwise: at(this.geometry.window.can.scale ? [{ ...widths, ...heights }] : [], index, 'size'),
        };
      },
      ENUM_FRAMEINTERVALS: ({ index, pixelFormat, width, height }) => {
        checkOffered(pixelFormat);
        const listed = WEBCAM_SIZES.find((size) => size.width === width && size.height === height);
        const inRange =
          width >= SMALLEST.width && width <= LARGEST.width && height >= SMALLEST.height && height <= LARGEST.height;
        const intervals = this.isWebcam ? listed && intervalsUpTo(listed.fastest) : inRange && [this.signal.interval];
        if (!intervals) throw new ErrnoError('EINVAL', `the input has no size ${width}x${height}`);
        return { type: RangeType.DISCRETE, discrete: at(intervals, index, 'interval') };
      },
      G_PARM: () => parameters(),
      S_PARM: (request) => {
        if (this.isWebcam) this.setWebcamInterval(request.parameters?.timePerFrame ?? { numerator: 0, denominator: 0 });
        return parameters((request.parameters?.mode ?? 0) & HIGH_QUALITY);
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

  private colours(format: PixelFormat, requested?: PixFormat): Partial<PixFormat> {
    const colorimetry = this.inputs.cables.isLooped ? Colorimetry.of(this.output.colorspace) : this.colorimetry;
    return { ...colorimetry.get(kindOf(format), requested), flags: requested?.flags ?? 0 };
  }
}

function sizeOf({ width, height }: FrameSize): FrameSize {
  return { width, height };
}

function intervalsUpTo(fastest: number): Fraction[] {
  return WEBCAM_INTERVALS.filter(({ numerator, denominator }) => denominator / numerator <= fastest);
}

/** v4l2_find_nearest_size: of two that are as near, the later. */
/** Linux measures in 32 bits, so to it a huge side is a negative one. */
function nearestWebcamSize(requested: FrameSize): typeof FIRST_SIZE {
  const distance = ({ width, height }: FrameSize) =>
    (Math.abs((width - requested.width) | 0) + Math.abs((height - requested.height) | 0)) >>> 0;
  return WEBCAM_SIZES.reduce((best, size) => (distance(size) <= distance(best) ? size : best));
}
