import {
  Cid,
  Field,
  ControlSet,
  convert,
  EntityFunction,
  PadFlag,
  shrunk,
  Subdev,
  type ControlSpec,
  type FocusMotor,
  type Fraction,
  type MediaDevice,
  type Pictures,
} from '../../driver-kit/index.js';
import { DEFAULT_INTERVAL, PrivateCid, privateClass, type Frames, type Producer } from './block.js';
import { adjustFormat, allCodes, defaultFormat, pictureFormat, sizeRange } from './formats.js';
import type { EntitySpec } from './schema.js';

/** The exposure, in lines, that shows the scene as it is. */
const NOMINAL_EXPOSURE = 1000;
const NO_INFORMATION = 2;

/** By the index that the like pattern has in vimc. Index 0 is the sensor's own scene. */
const testPatterns: Readonly<Record<number, { name: string; pattern?: string }>> = {
  0: { name: 'Scene' },
  1: { name: '100% Colorbar', pattern: 'bars' },
  5: { name: '100% Black', pattern: 'black' },
  6: { name: '100% White', pattern: 'white' },
  7: { name: '100% Red', pattern: 'red' },
  8: { name: '100% Green', pattern: 'green' },
  9: { name: '100% Blue', pattern: 'blue' },
  10: { name: 'Checkers', pattern: 'checkers' },
  20: { name: 'Ramps', pattern: 'gradient' },
  21: { name: 'Noise', pattern: 'noise' },
};

const controlSpecs: ControlSpec[] = [
  { id: Cid.BRIGHTNESS, max: 255, default: 128 },
  { id: Cid.CONTRAST, max: 255, default: 128 },
  { id: Cid.SATURATION, max: 255, default: 128 },
  { id: Cid.HUE, min: -128, max: 127 },
  { id: Cid.EXPOSURE, min: 1, max: 4 * NOMINAL_EXPOSURE, default: NOMINAL_EXPOSURE },
  { id: Cid.HFLIP },
  { id: Cid.VFLIP },
  privateClass,
  {
    id: PrivateCid.TEST_PATTERN,
    name: 'Test Pattern',
    menu: Object.fromEntries(Object.entries(testPatterns).map(([index, { name }]) => [index, name])),
  },
];

/** Sends what it sees as a Bayer mosaic, or as RGB. */
export class Sensor implements Producer {
  readonly subdev: Subdev;
  lens: FocusMotor | undefined;
  private readonly controls: ControlSet;

  constructor(
    media: MediaDevice,
    private readonly spec: EntitySpec<'sensor'>,
    private readonly pictures: Pictures,
  ) {
    const { name, readOnly, rates } = spec;
    const information: ControlSpec = {
      id: PrivateCid.SHOW_INFORMATION,
      name: 'Show Information',
      menu: ['All', 'Counters Only', 'None'],
      default: pictures.options.stamp ? 0 : NO_INFORMATION,
    };
    this.controls = new ControlSet([...controlSpecs, information]);
    const intervals = rates?.map((rate) => ({ numerator: 1, denominator: rate }));
    this.subdev = new Subdev(media, {
      name,
      readOnly,
      function: EntityFunction.CAM_SENSOR,
      pads: [PadFlag.SOURCE],
      controls: this.controls,
      padOperations: {
        intervals,
        initialState: () => [{ format: defaultFormat, interval: intervals?.[0] }],
        codes: () => allCodes,
        sizes: () => [sizeRange],
        setFormat(state, pad, requested) {
          const field = requested.field === Field.ALTERNATE ? Field.NONE : requested.field;
          state.pad(pad).format = adjustFormat({ ...requested, field }, allCodes);
        },
      },
    });
  }

  get interval(): Fraction {
    return this.subdev.active.pad(0).interval ?? DEFAULT_INTERVAL;
  }

  open(): Frames {
    const format = pictureFormat(this.subdev.active.pad(0).format);
    const value = (id: number) => this.controls.get(id).value;
    const settings = () => {
      const testPattern = testPatterns[value(PrivateCid.TEST_PATTERN)]?.pattern;
      // A test pattern is made behind the lens.
      const blurred = testPattern ? undefined : shrunk(format, this.lens?.spread ?? 1);
      return {
        ...(blurred ?? format),
        pattern: testPattern ?? (this.pictures.options.chosen ? undefined : this.spec.pattern),
        stamp: value(PrivateCid.SHOW_INFORMATION) !== NO_INFORMATION,
      };
    };
    const feed = this.pictures.busFeed({ ...format, interval: this.interval }, this.controls, settings);
    return {
      async frame(shot) {
        const drawn = settings();
        const light = (shot.light * value(Cid.EXPOSURE)) / NOMINAL_EXPOSURE;
        return convert(await feed.frame({ ...shot, light }), drawn, format);
      },
      warmUp: () => feed.warmUp(),
      close: () => feed.close(),
    };
  }
}
