import {
  clamp,
  convert,
  EntityFunction,
  PadFlag,
  SelectionTarget,
  Subdev,
  type BusFormat,
  type MediaDevice,
  type PadOperations,
  type Picture,
  type Rect,
} from '../../driver-kit/index.js';
import { SINK, sinkFlags, SOURCE, type Filter } from './block.js';
import { adjustFormat, adjustSize, defaultFormat, pictureFormat, rgbCodes, sizeRange } from './formats.js';
import type { EntitySpec } from './schema.js';

const whole = ({ width, height }: BusFormat): Rect => ({ left: 0, top: 0, width, height });

const padOperations: PadOperations = {
  initialState: () => [{ format: defaultFormat, crop: whole(defaultFormat) }, { format: defaultFormat }],
  codes: () => rgbCodes,
  sizes: () => [sizeRange],
  setFormat(state, pad, requested) {
    const sink = state.pad(SINK);
    if (pad === SINK) {
      sink.format = adjustFormat({ ...requested, field: defaultFormat.field, flags: 0 }, rgbCodes);
      sink.crop = whole(sink.format);
    }
    state.pad(SOURCE).format = { ...sink.format, ...adjustSize(requested) };
  },
  getSelection(state, pad, target) {
    const { format, crop } = state.pad(pad);
    if (target === SelectionTarget.CROP) return crop;
    return crop && target === SelectionTarget.CROP_BOUNDS ? whole(format) : undefined;
  },
  setCrop(state, pad, requested) {
    const sink = state.pad(pad);
    const width = clamp(requested.width, sizeRange.minWidth, sink.format.width);
    const height = clamp(requested.height, sizeRange.minHeight, sink.format.height);
    const left = clamp(requested.left, 0, sink.format.width - width);
    sink.crop = { left, top: clamp(requested.top, 0, sink.format.height - height), width, height };
  },
};

/** Scales the crop rectangle of its sink to the size of its source. */
export class Scaler implements Filter {
  readonly subdev: Subdev;

  constructor(media: MediaDevice, spec: EntitySpec<'scaler'>) {
    const { name, exclusive, readOnly } = spec;
    this.subdev = new Subdev(media, {
      name,
      exclusive,
      readOnly,
      function: EntityFunction.PROC_VIDEO_SCALER,
      pads: [sinkFlags(spec), PadFlag.SOURCE],
      padOperations,
    });
  }

  process(picture: Picture): Promise<Picture> {
    const { format, crop } = this.subdev.active.pad(SINK);
    const output = pictureFormat(this.subdev.active.pad(SOURCE).format);
    const cropped = crop && (crop.width < format.width || crop.height < format.height);
    return convert(picture, pictureFormat(format), cropped ? { ...output, crop } : output);
  }
}
