import {
  BusCode,
  ControlSet,
  convert,
  EntityFunction,
  PadFlag,
  shrunk,
  Subdev,
  type MediaDevice,
  type PadOperations,
  type Picture,
} from '../../driver-kit/index.js';
import { PrivateCid, privateClass, SINK, sinkFlags, SOURCE, type Filter } from './block.js';
import { adjustFormat, bayerCodes, defaultFormat, pictureFormat, rgbCodes, sizeRange } from './formats.js';
import type { EntitySpec } from './schema.js';

/** The window of bilinear interpolation. */
const BILINEAR = 3;

const outputCodes = [...new Set([BusCode.GBR888_1X24, ...rgbCodes])].filter((code) => code !== BusCode.ARGB8888_1X32);

const padOperations: PadOperations = {
  initialState: () => [{ format: { ...defaultFormat, code: BusCode.SRGGB8_1X8 } }, { format: defaultFormat }],
  codes: (pad) => (pad === SINK ? bayerCodes : outputCodes),
  sizes: () => [sizeRange],
  setFormat(state, pad, requested) {
    const sink = state.pad(SINK);
    if (pad === SINK) sink.format = adjustFormat(requested, bayerCodes, BusCode.SRGGB8_1X8);
    const code = pad === SOURCE && outputCodes.includes(requested.code) ? requested.code : defaultFormat.code;
    state.pad(SOURCE).format = { ...sink.format, code };
  },
};

/** Interpolates a mosaic into RGB of the same size. */
export class Debayer implements Filter {
  readonly subdev: Subdev;
  private readonly controls = new ControlSet([
    privateClass,
    { id: PrivateCid.MEAN_WINDOW, name: 'Debayer Mean Window Size', min: 1, max: 25, step: 2, default: BILINEAR },
  ]);

  constructor(media: MediaDevice, spec: EntitySpec<'debayer'>) {
    const { name, exclusive, readOnly } = spec;
    this.subdev = new Subdev(media, {
      name,
      exclusive,
      readOnly,
      function: EntityFunction.PROC_VIDEO_PIXEL_ENC_CONV,
      pads: [sinkFlags(spec), PadFlag.SOURCE],
      padOperations,
      controls: this.controls,
    });
  }

  async process(mosaic: Picture): Promise<Picture> {
    const { active } = this.subdev;
    const output = pictureFormat(active.pad(SOURCE).format);
    const soft = shrunk(output, this.controls.get(PrivateCid.MEAN_WINDOW).value / BILINEAR);
    const picture = await convert(mosaic, pictureFormat(active.pad(SINK).format), soft ?? output);
    return soft ? convert(picture, soft, output) : picture;
  }
}
