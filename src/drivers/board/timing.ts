import { Cid, clamp, ControlSet, reduce, secondsOf, type BusFormat, type Fraction } from '../../driver-kit/index.js';
import { bitsOnBus } from './bus-codes.js';
import type { SensorSpec } from './schema.js';

/** At 1920x1080 and 30 frames a second, these give the familiar 74.25 MHz. */
const HBLANK = 280;
const VBLANK = 45;
const MIN_VBLANK = 4;
/** The lines of a frame in which no exposure can take place. */
const EXPOSURE_MARGIN = 4;
const MAX_BLANK = 0xffff;
const UNITY_GAIN = 256;

const testPatterns = [
  { name: 'Disabled' },
  { name: 'Color Bars', pattern: 'bars' },
  { name: 'Solid Black', pattern: 'black' },
  { name: 'Gradient', pattern: 'gradient' },
  { name: 'Noise', pattern: 'noise' },
];

/**
 * The controls of a sensor, and what follows from them. The link's frequency sets the pixel rate; the blanking, how
 * many pixels a frame takes; and the exposure is counted in lines.
 */
export class Timing {
  readonly controls: ControlSet;
  interval: Fraction;
  private readonly frequencies: readonly number[];
  /** The exposure, in seconds, that shows the scene as it is. */
  private nominalExposure = 1;

  constructor(
    private readonly spec: SensorSpec,
    private format: BusFormat,
    interval: Fraction,
  ) {
    this.interval = interval;
    const shortest = Math.min(...[interval, ...(spec.rates ?? [])].map(secondsOf));
    const pixelRate = ((format.width + HBLANK) * (format.height + VBLANK)) / shortest;
    const needed = Math.ceil((pixelRate * bitsOnBus(format.code)) / (2 * spec.lanes) - 1e-3);
    this.frequencies = spec.linkFrequencies ?? [needed, Math.ceil(needed / 2)];
    this.controls = new ControlSet(
      [
        { id: Cid.EXPOSURE, min: 1, max: MAX_BLANK },
        { id: Cid.HFLIP },
        { id: Cid.VFLIP },
        { id: Cid.CAMERA_ORIENTATION, default: 2 },
        { id: Cid.CAMERA_SENSOR_ROTATION, max: 0 },
        { id: Cid.VBLANK, min: MIN_VBLANK, max: MAX_BLANK, default: VBLANK },
        { id: Cid.HBLANK, min: HBLANK, max: MAX_BLANK },
        { id: Cid.ANALOGUE_GAIN, min: UNITY_GAIN, max: 16 * UNITY_GAIN },
        { id: Cid.LINK_FREQ, menu: this.frequencies },
        { id: Cid.PIXEL_RATE, min: 1 },
        { id: Cid.TEST_PATTERN, menu: testPatterns.map(({ name }) => name) },
        { id: Cid.DIGITAL_GAIN, min: UNITY_GAIN, max: 16 * UNITY_GAIN },
      ],
      { changed: ({ id }) => [Cid.VBLANK, Cid.HBLANK, Cid.LINK_FREQ].some((own) => own === id) && this.follow() },
    );
    this.setMode(format, interval);
  }

  /** The factor on the scene's light. */
  get light(): number {
    const gain = (this.value(Cid.ANALOGUE_GAIN) * this.value(Cid.DIGITAL_GAIN)) / UNITY_GAIN ** 2;
    return (gain * this.value(Cid.EXPOSURE) * this.lineTime) / this.nominalExposure;
  }

  get testPattern(): string | undefined {
    return testPatterns[this.value(Cid.TEST_PATTERN)]?.pattern;
  }

  /** Loads a mode: the blanking that comes nearest to an interval, and an exposure of half a frame. */
  setMode(format: BusFormat, interval: Fraction): void {
    this.format = format;
    const lines = Math.round((secondsOf(interval) * this.pixelRate) / (format.width + HBLANK));
    const vblank = clamp(lines - format.height, MIN_VBLANK, MAX_BLANK);
    const exposure = Math.ceil((format.height + vblank - EXPOSURE_MARGIN) / 2);
    this.controls.get(Cid.PIXEL_RATE).setRange({ default: this.pixelRate });
    this.controls.assign(Cid.HBLANK, HBLANK);
    this.controls.get(Cid.VBLANK).setRange({ default: vblank });
    this.controls.assign(Cid.VBLANK, vblank);
    this.follow();
    this.controls.get(Cid.EXPOSURE).setRange({ default: exposure });
    this.controls.assign(Cid.EXPOSURE, exposure);
    this.nominalExposure = exposure * this.lineTime;
  }

  /** The link cannot be retuned while it carries a stream. */
  setStreaming(streaming: boolean): void {
    this.controls.get(Cid.LINK_FREQ).grab(streaming);
  }

  private follow(): void {
    const { pixelRate } = this;
    const lines = this.format.height + this.value(Cid.VBLANK);
    const exposure = this.controls.get(Cid.EXPOSURE);
    const max = lines - EXPOSURE_MARGIN;
    exposure.setRange({ max, default: Math.min(Number(exposure.range.default), max) });
    this.controls.assign(Cid.PIXEL_RATE, pixelRate);
    this.interval = reduce(lines * this.lineLength, pixelRate);
  }

  /** Each lane sends two bits in a cycle. */
  private get pixelRate(): number {
    const frequency = this.frequencies[this.value(Cid.LINK_FREQ)] ?? 0;
    return Math.max(Math.round((frequency * 2 * this.spec.lanes) / bitsOnBus(this.format.code)), 1);
  }

  private get lineLength(): number {
    return this.format.width + this.value(Cid.HBLANK);
  }

  private get lineTime(): number {
    return this.lineLength / this.pixelRate;
  }

  private value(id: number): number {
    return this.controls.get(id).value;
  }
}
