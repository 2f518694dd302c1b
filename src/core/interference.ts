import type { Segments } from '../base/bytes.js';
import type { Fraction } from '../gen/v4l2d/v1/common.js';
import type { Format } from '../gen/v4l2d/v1/format.js';
import type { Call } from './call.js';
import type { Handle } from './handle.js';
import type { DeviceNode } from './node.js';

/**
 * Where faults and quirks get at a device. The frameworks call these, so that drivers need not. A hook fails its
 * call by throwing, and slows it with `call.delay`.
 */
export interface Interference {
  /** Before the handler of an ioctl, open, read or write, with the call's lock held. It may replace an ioctl's members. */
  call?(call: Call, argument?: object): void | Promise<void>;
  /** @internal After an ioctl has succeeded. It may change the result. */
  answered?(call: Call, result: object): void;
  /** @internal Whether `call` would do anything now. Whoever has that has this. */
  hindersCalls?(): boolean;
  /** Before one control is queried, read or set. */
  control?(id: number, access: ControlAccess, call: Call): void | Promise<void>;
  /** Before buffers are allocated. */
  allocate?(queue: QueueInfo): void;
  /** When a stream starts. */
  stream?(stream: StreamInfo): StreamInterference;
}

export type ControlAccess = 'query' | 'get' | 'set';

export interface QueueInfo {
  readonly node: DeviceNode;
  /** The handle that has the buffers, or asks for them. */
  readonly owner?: Handle | undefined;
  readonly format: Format;
}

export interface StreamInfo extends QueueInfo {
  readonly interval: Fraction;
  /** For either queue of a codec: whether it holds pictures, and whether its handle drains now. */
  readonly codec?: { readonly isRaw: boolean; isDraining(): boolean } | undefined;
}

/** Makes a stream's frames fall due at whole intervals from `epoch`, as other streams' do. */
export interface SharedTiming {
  readonly epoch: bigint;
  /** Hears when the first frame is due. */
  begins(due: bigint): void;
}

export interface StreamInterference {
  /** With it, `plan` also has to skip the frames that fall within an exposure. */
  readonly timing?: SharedTiming | undefined;
  /** Changes the plan of a frame that is due. */
  plan(frame: FramePlan): void;
  /** After a frame has been delivered or lost. */
  finished(frame: FramePlan): void;
  stop(): void;
}

/** What the hardware does in one frame period. Times are in nanoseconds. */
export interface FramePlan {
  readonly sequence: number;
  /**
   * `deliver` fills a buffer. `drop` loses the frame and its sequence number. `skip` takes no frame, and leaves no
   * gap. `fail` puts the queue in error.
   */
  outcome: 'deliver' | 'drop' | 'skip' | 'fail';
  timestamp: bigint;
  /** From this frame to the next. Unset: the stream's interval. */
  period?: bigint;
  /** How long the sensor takes over this frame. A driver may set it in `captured`, and the next frame waits for it. */
  exposure?: bigint;
  /** How late the buffer is done. Later frames wait behind it. */
  delay: bigint;
  /** The sequence number whose picture is shown. */
  picture: number;
  /** The share of the light that arrives: 1 is all. */
  light: number;
  /** Sets V4L2_BUF_FLAG_ERROR. */
  error: boolean;
  /** Applied in order to the frame's planes. */
  readonly edits: ((planes: readonly Segments[]) => readonly Segments[])[];
}

/** The plan of a frame that nothing interferes with. */
export function plainFrame(sequence: number, timestamp: bigint): FramePlan {
  return { sequence, outcome: 'deliver', timestamp, delay: 0n, picture: sequence, light: 1, error: false, edits: [] };
}

/** The planes of a frame after the edits of its plan. */
export function edited({ edits }: FramePlan, planes: readonly Segments[]): readonly Segments[] {
  return edits.reduce((result, edit) => edit(result), planes);
}
