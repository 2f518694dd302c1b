import { ErrnoError } from '../base/errors.js';
import type { ControlSet } from '../controls/set.js';
import type { DeviceNode } from '../core/node.js';
import type { Fraction, Rect } from '../gen/v4l2d/v1/common.js';
import { Field } from '../gen/v4l2d/v1/format.js';
import type { BusFormat, EnumPadFrameSizesResponse, SubdevRoute } from '../gen/v4l2d/v1/subdev.js';
import { busCodeName } from '../uapi/media-bus.js';
import type { MediaDevice } from './device.js';
import { describeLink, type DataLink, type Entity, type EntityOptions, type Pad } from './entity.js';
import { SubdevFile } from './subdev-file.js';
import { SubdevState, type PadState } from './subdev-state.js';

/** What a driver does for a sub-device whose pads carry several streams (V4L2_SUBDEV_FL_STREAMS). */
export interface Routing {
  /** The table after the probe. */
  readonly routes: readonly SubdevRoute[];
  /** What one end of an active route starts with, then and after each new table. */
  initialState(pad: number, stream: number, routes: readonly SubdevRoute[]): PadState;
  /** Refuses a table that the hardware cannot have. Without it, the routes are fixed. */
  check?(routes: readonly SubdevRoute[]): void;
}

/**
 * What a driver does for its pads (struct v4l2_subdev_pad_ops). It sees only pads and streams that exist, and cannot tell a
 * trial from the real thing. An ioctl whose operation is absent is ENOTTY.
 */
export interface PadOperations {
  /** The state of the hardware after its probe, and of each new handle's trials. With `routing`, it is not asked. */
  initialState(): PadState[];
  routing?: Routing | undefined;
  codes(pad: number, stream: number, state: SubdevState): readonly number[];
  /** The sizes of one of its codes. */
  sizes(pad: number, code: number, stream: number, state: SubdevState): readonly EnumPadFrameSizesResponse[];
  /** Stores the nearest format. From a sink, it carries the change on to the sources. */
  setFormat(state: SubdevState, pad: number, requested: BusFormat, stream: number): void;
  /** The frame intervals that the pads with an `interval` take. */
  intervals?: readonly Fraction[] | undefined;
  /** A pad's `interval` was set. */
  intervalChanged?(state: SubdevState, pad: number, stream: number): void;
  /** Undefined if the pad lacks the target. */
  getSelection?(state: SubdevState, pad: number, target: number, stream: number): Rect | undefined;
  /** Stores the nearest rectangle for V4L2_SEL_TGT_CROP, on a pad that has a `crop`. */
  setCrop?(state: SubdevState, pad: number, requested: Rect, stream: number): void;
  /** The same for V4L2_SEL_TGT_COMPOSE, on a pad that has a `compose`. */
  setCompose?(state: SubdevState, pad: number, requested: Rect, stream: number): void;
}

export interface SubdevOptions extends Omit<EntityOptions, 'subdevice'> {
  padOperations?: PadOperations | undefined;
  controls?: ControlSet | undefined;
  /** Programs may only read and try its formats. */
  readOnly?: boolean | undefined;
  /** Grants the client capability STREAMS even without `routing`, as a kernel that has the streams API does. */
  streamsApi?: boolean | undefined;
}

const subdevs = new WeakMap<Entity, Subdev>();

/** An entity that is configured through a node of its own, if it is registered (struct v4l2_subdev). */
export class Subdev {
  readonly entity: Entity;
  readonly active: SubdevState;
  /** How many streams pass through it. While any does, its active state cannot be set. */
  streams = 0;

  constructor(
    readonly media: MediaDevice,
    readonly options: SubdevOptions,
  ) {
    const operations = {
      validateLink,
      connects: (a: Pad, b: Pad) => this.active.joins(a.index, b.index),
      ...options.operations,
    };
    this.entity = media.graph.addEntity({ ...options, operations, subdevice: true });
    this.active = this.newState();
    subdevs.set(this.entity, this);
  }

  /** The active format of a sub-device's pad. */
  static formatOf({ entity, index }: Pad, stream = 0): BusFormat | undefined {
    return subdevs.get(entity)?.active.find(index, stream)?.format;
  }

  /** The streams that a pad carries now. Without routing, that is stream 0. */
  static streamsOf({ entity, index }: Pad): number[] {
    return subdevs.get(entity)?.active.streamsOf(index) ?? [0];
  }

  newState(): SubdevState {
    const { padOperations } = this.options;
    const routing = padOperations?.routing;
    const state = new SubdevState(routing ? [] : (padOperations?.initialState() ?? []));
    if (routing) state.route(routing.routes, (pad, stream) => routing.initialState(pad, stream, routing.routes));
    return state;
  }

  /** Makes its /dev/v4l-subdevN, with that N if it is free. Unregistering that node takes the entity out of the graph. */
  register(number?: number): DeviceNode {
    const { name, controls } = this.options;
    const parts = [new SubdevFile(this), this.media.interfaceOf(this.entity), ...(controls ? [controls] : [])];
    return this.media.device.addNode({ kind: 'subdev', name, parts, ...(number !== undefined && { number }) });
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

/** Each stream that the sink expects must come, and the source may send more (v4l2_subdev_link_validate). */
function validateLink(link: DataLink): void {
  if (!link.source.entity.subdevice) return;
  const [sent, expected] = [Subdev.streamsOf(link.source), Subdev.streamsOf(link.sink)];
  const dangling = expected.find((stream) => !sent.includes(stream));
  if (dangling !== undefined) {
    throw new ErrnoError('EINVAL', `the link ${describeLink(link)} lacks stream ${dangling}, which its sink expects`);
  }
  for (const stream of expected) validateStream(link, stream, expected.length > 1 || stream > 0);
}

/** v4l2_subdev_link_validate_default. A progressive sink takes any field order. */
function validateStream(link: DataLink, stream: number, isNamed: boolean): void {
  const source = Subdev.formatOf(link.source, stream);
  const sink = Subdev.formatOf(link.sink, stream);
  if (!source || !sink) return;
  const same = (['width', 'height', 'code'] as const).every((key) => source[key] === sink[key]);
  if (same && (source.field === sink.field || sink.field === Field.NONE)) return;
  throw mismatch(link, describeFormat(source) + (isNamed ? ` in stream ${stream}` : ''), describeFormat(sink));
}
