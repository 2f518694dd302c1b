import { ErrnoError } from '../base/errors.js';
import type { ControlSet } from '../controls/set.js';
import type { DeviceNode } from '../core/node.js';
import type { Fraction, Rect } from '../gen/v4l2d/v1/common.js';
import { Field } from '../gen/v4l2d/v1/format.js';
import type { BusFormat, EnumPadFrameSizesResponse } from '../gen/v4l2d/v1/subdev.js';
import { busCodeName } from '../uapi/media-bus.js';
import type { MediaDevice } from './device.js';
import { describeLink, type DataLink, type Entity, type EntityOptions, type Pad } from './entity.js';
import { SubdevFile } from './subdev-file.js';

/** What is set on one pad. Its members are replaced, never changed. */
export interface PadState {
  format: BusFormat;
  crop?: Rect;
  cropBounds?: Rect;
  compose?: Rect;
  composeBounds?: Rect;
  interval?: Fraction | undefined;
}

/** The pads of a sub-device, as the hardware has them or as one handle tries them (struct v4l2_subdev_state). */
export class SubdevState {
  constructor(private readonly pads: readonly PadState[]) {}

  pad(index: number): PadState {
    const pad = this.pads[index];
    if (!pad) throw new ErrnoError('EINVAL', `there is no pad ${index}`);
    return pad;
  }
}

/**
 * What a driver does for its pads (struct v4l2_subdev_pad_ops). It sees only pads that exist, and cannot tell a
 * trial from the real thing. An ioctl whose operation is absent is ENOTTY.
 */
export interface PadOperations {
  /** The state of the hardware after its probe, and of each new handle's trials. */
  initialState(): PadState[];
  codes(pad: number): readonly number[];
  /** The sizes of one of its codes. */
  sizes(pad: number, code: number): readonly EnumPadFrameSizesResponse[];
  /** Stores the nearest format. From a sink, it carries the change on to the sources. */
  setFormat(state: SubdevState, pad: number, requested: BusFormat): void;
  /** The frame intervals that the pads with an `interval` take. */
  intervals?: readonly Fraction[] | undefined;
  /** Undefined if the pad lacks the target. */
  getSelection?(state: SubdevState, pad: number, target: number): Rect | undefined;
  /** Stores the nearest rectangle for V4L2_SEL_TGT_CROP, on a pad that has a `crop`. */
  setCrop?(state: SubdevState, pad: number, requested: Rect): void;
}

export interface SubdevOptions extends Omit<EntityOptions, 'subdevice'> {
  padOperations?: PadOperations;
  controls?: ControlSet;
  /** Programs may only read and try its formats. */
  readOnly?: boolean | undefined;
}

const subdevs = new WeakMap<Entity, Subdev>();

/** An entity that is configured through a node of its own (struct v4l2_subdev). */
export class Subdev {
  readonly entity: Entity;
  readonly active: SubdevState;
  /** How many streams pass through it. While any does, its active state cannot be set. */
  streams = 0;

  constructor(
    private readonly media: MediaDevice,
    readonly options: SubdevOptions,
  ) {
    const operations = { validateLink, ...options.operations };
    this.entity = media.graph.addEntity({ ...options, operations, subdevice: true });
    this.active = this.newState();
    subdevs.set(this.entity, this);
  }

  /** The active format of a sub-device's pad. */
  static formatOf({ entity, index }: Pad): BusFormat | undefined {
    return subdevs.get(entity)?.active.pad(index).format;
  }

  newState(): SubdevState {
    return new SubdevState(this.options.padOperations?.initialState() ?? []);
  }

  /** Makes its /dev/v4l-subdevN. Unregistering that node takes the entity out of the graph. */
  register(): DeviceNode {
    const { name, controls } = this.options;
    const parts = [new SubdevFile(this), this.media.interfaceOf(this.entity), ...(controls ? [controls] : [])];
    return this.media.device.addNode({ kind: 'subdev', name, parts });
  }
}

/** The error of a link whose two ends disagree. */
export function mismatch(link: DataLink, sent: string, expected: string): ErrnoError {
  return new ErrnoError('EPIPE', `the link ${describeLink(link)} carries ${sent}, but its sink is set to ${expected}`);
}

/** As media-ctl writes it. */
export function describeFormat({ code, width, height, field }: BusFormat): string {
  return `${busCodeName(code)}/${width}x${height}${field === Field.NONE ? '' : ` field:${Field[field]?.toLowerCase() ?? field}`}`;
}

/** v4l2_subdev_link_validate_default. A progressive sink takes any field order. */
function validateLink(link: DataLink): void {
  const source = Subdev.formatOf(link.source);
  const sink = Subdev.formatOf(link.sink);
  if (!source || !sink) return;
  const same = (['width', 'height', 'code'] as const).every((key) => source[key] === sink[key]);
  if (same && (source.field === sink.field || sink.field === Field.NONE)) return;
  throw mismatch(link, describeFormat(source), describeFormat(sink));
}
