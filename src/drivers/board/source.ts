import {
  clamp,
  isMetadata,
  SelectionTarget,
  Subdev,
  type BusFormat,
  type FocusMotor,
  type Fraction,
  type MediaDevice,
  type PadOperations,
  type Rect,
  type SubdevState,
} from '../../driver-kit/index.js';
import { fitRect, resetCrop, sameSize, selectionOf, sizeAfter, whole, type Cut, type Size } from './geometry.js';
import { entityOptions } from './kinds.js';
import type { SourceSpec } from './schema.js';
import { commonOperations, givenTo, isConfigurable, routedTo, type End } from './streams.js';
import { Timing } from './timing.js';

export const DEFAULT_INTERVAL: Fraction = { numerator: 1, denominator: 30 };
const MIN_SIZE = 16;
/** A receiver has the size of whatever signal it gets. */
const LARGEST_SIGNAL = { width: 4096, height: 2160 };

/** A sub-device in which pictures start. It scales the part of the scene that its crops leave to the size of its source. */
export class Source {
  readonly subdev: Subdev;
  /** Only a sensor with a format has it. */
  readonly timing: Timing | undefined;
  lens: FocusMotor | undefined;
  private readonly firstInterval: Fraction;
  private readonly rates: readonly Fraction[] | undefined;
  /** The stream that the timing is about. */
  private readonly main: End | undefined;

  constructor(
    media: MediaDevice,
    readonly spec: SourceSpec,
  ) {
    this.rates = spec.kind === 'sensor' ? spec.rates : undefined;
    this.firstInterval = spec.rate ?? this.rates?.[0] ?? DEFAULT_INTERVAL;
    this.main = spec.pads
      .flatMap(({ formats }, pad) => formats.map(({ stream }) => ({ pad, stream })))
      .find((end) => this.sendsPictures(end));
    const format = this.main && givenTo(spec, this.main)?.format;
    this.timing = format && spec.kind === 'sensor' ? new Timing(spec, format, this.firstInterval) : undefined;
    this.subdev = new Subdev(media, {
      ...entityOptions(spec),
      streamsApi: true,
      controls: this.timing?.controls,
      padOperations: isConfigurable(spec) ? this.padOperations() : undefined,
    });
  }

  get interval(): Fraction {
    return this.timing?.interval ?? this.firstInterval;
  }

  /** The crops on the way from the scene to a source. */
  cuts(source: End): Cut[] {
    const { active } = this.subdev;
    return [routedTo(active, source), source].flatMap((end) => {
      const crop = end && active.find(end.pad, end.stream)?.crop;
      return crop ? [{ crop, bounds: this.boundsOf(active, end) }] : [];
    });
  }

  private padOperations(): PadOperations {
    const interval = this.rates && this.firstInterval;
    const common = commonOperations(this.spec, (state, end) => (this.isMain(end) ? { ...state, interval } : state));
    return {
      ...common,
      intervals: this.rates,
      intervalChanged: (state, pad, stream) => this.loadMode(state, { pad, stream }),
      codes: (pad, stream) => this.codes({ pad, stream }),
      sizes: (pad, _, stream) => this.sizes({ pad, stream }),
      setFormat: (state, pad, requested, stream) => this.setFormat(state, { pad, stream }, requested),
      ...(common.getSelection && {
        getSelection(state, pad, target, stream) {
          const own = state.pad(pad, stream);
          const { cropBounds: bounds } = own;
          if (target === SelectionTarget.CROP_DEFAULT) return bounds;
          if (target !== SelectionTarget.NATIVE_SIZE || !bounds) return selectionOf(own, target);
          return whole({
            width: bounds.width + 2 * Math.abs(bounds.left),
            height: bounds.height + 2 * Math.abs(bounds.top),
          });
        },
      }),
      setCrop: (state, pad, requested, stream) => {
        const own = state.pad(pad, stream);
        own.crop = fitRect(requested, this.boundsOf(state, { pad, stream }), own.crop);
      },
      setCompose: (state, pad, requested, stream) => {
        const own = state.pad(pad, stream);
        own.compose = fitRect(requested, own.composeBounds ?? whole(own.crop ?? own.format), own.compose);
        const { main } = this;
        if (!main || routedTo(state, main)?.pad !== pad) return;
        this.setFormat(state, main, { ...state.pad(main.pad, main.stream).format, ...sizeAfter(own) });
      },
    };
  }

  private codes(end: End): number[] {
    const given = givenTo(this.spec, end)?.format.code ?? 0;
    return [...new Set([given, ...(this.sendsPictures(end) ? this.spec.codes : [])])];
  }

  private sizes(end: End) {
    const { format = whole({ width: 1, height: 1 }), cropBounds, crop } = givenTo(this.spec, end) ?? {};
    const range = (min: Size, max = min) => ({
      minWidth: min.width,
      maxWidth: max.width,
      minHeight: min.height,
      maxHeight: max.height,
    });
    if (!this.sendsPictures(end)) return [range(format)];
    if (this.spec.sizes) return this.spec.sizes.map((size) => range(size));
    const sink = routedTo({ routes: this.spec.routes }, end);
    const inner = sink && givenTo(this.spec, sink);
    const bounds = inner ? (inner.cropBounds ?? inner.format) : (cropBounds ?? crop);
    const array = bounds ?? (this.spec.kind === 'hdmi' ? LARGEST_SIGNAL : format);
    const least = { width: Math.min(MIN_SIZE, format.width), height: Math.min(MIN_SIZE, format.height) };
    return [
      range(least, { width: Math.max(array.width, format.width), height: Math.max(array.height, format.height) }),
    ];
  }

  private setFormat(state: SubdevState, end: End, requested: BusFormat): void {
    const own = state.pad(end.pad, end.stream);
    const before = own.format;
    const even = (side: number, min: number, max: number) => (side >= max ? max : clamp(side & ~1, min, max));
    const error = ({ width, height }: Size) => Math.abs(width - requested.width) + Math.abs(height - requested.height);
    const [nearest = before] = this.sizes(end)
      .map(({ minWidth, maxWidth, minHeight, maxHeight }) => ({
        width: even(requested.width, minWidth, maxWidth),
        height: even(requested.height, minHeight, maxHeight),
      }))
      .sort((a, b) => error(a) - error(b));
    const { width, height } = sameSize(requested, before) ? before : nearest;
    const code = this.codes(end).includes(requested.code) ? requested.code : before.code;
    own.format = { ...before, code, width, height };
    const sink = routedTo(state, end);
    if (sink && !sameSize(own.format, before)) {
      state.pad(sink.pad, sink.stream).compose &&= whole(own.format);
      resetCrop(own, own.format);
    }
    if (code !== before.code || !sameSize(own.format, before)) this.loadMode(state, end);
  }

  private loadMode(state: SubdevState, end: End): void {
    const { format, interval = this.firstInterval } = state.pad(end.pad, end.stream);
    if (state === this.subdev.active && this.isMain(end)) this.timing?.setMode(format, interval);
  }

  /** Where the profile has no bounds, they are the least that hold its crop. */
  private boundsOf(state: SubdevState, end: End): Rect {
    const { format, cropBounds } = state.pad(end.pad, end.stream);
    const given = givenTo(this.spec, end);
    if (cropBounds || !given?.crop || routedTo(state, end)) return cropBounds ?? whole(format);
    const { left, top, width, height } = given.crop;
    return whole({
      width: Math.max(left + width, given.format.width),
      height: Math.max(top + height, given.format.height),
    });
  }

  private isMain({ pad, stream }: End): boolean {
    return pad === this.main?.pad && stream === this.main.stream;
  }

  private sendsPictures(end: End): boolean {
    const format = givenTo(this.spec, end)?.format;
    return format !== undefined && !isMetadata(format) && this.spec.pads[end.pad]?.flags.includes('source') === true;
  }
}
