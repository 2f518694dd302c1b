import { setImmediate as nextTurn } from 'node:timers/promises';
import { ErrnoError } from '../base/errors.js';
import { Mutex } from '../base/mutex.js';
import { WaitQueue } from '../base/wait-queue.js';
import type { BufferType } from '../gen/v4l2d/v1/common.js';
import type { DeepPartial, Event } from '../gen/v4l2d/v1/event.js';
import { NodeDirection, NodeType, type NodeInfo } from '../gen/v4l2d/v1/file.js';
import type { IoctlName } from '../protocol/ioctls.js';
import type { Errno } from '../uapi/errno.js';
import { Capability } from '../uapi/videodev.js';
import { listAttributes, type Attributes } from './attributes.js';
import type { CallRecord } from './call.js';
import type { Device } from './device.js';
import type { Handle } from './handle.js';
import type { Machine } from './machine.js';
import { nodeOperations } from './node-operations.js';
import type { Operations } from './operations.js';
import type { NodePart } from './part.js';
import type { PriorityState } from './priority.js';

const VIDEO_MAJOR = 81;
/** Linux allocates this one at boot; ours is a typical result. */
const MEDIA_MAJOR = 238;
const SOUND_MAJOR = 116;

const deviceFiles = {
  video: { prefix: 'video', type: NodeType.VIDEO, major: VIDEO_MAJOR },
  vbi: { prefix: 'vbi', type: NodeType.VBI, major: VIDEO_MAJOR },
  radio: { prefix: 'radio', type: NodeType.RADIO, major: VIDEO_MAJOR },
  swradio: { prefix: 'swradio', type: NodeType.SWRADIO, major: VIDEO_MAJOR },
  touch: { prefix: 'v4l-touch', type: NodeType.TOUCH, major: VIDEO_MAJOR },
  subdev: { prefix: 'v4l-subdev', type: NodeType.SUBDEV, major: VIDEO_MAJOR },
  media: { prefix: 'media', type: NodeType.MEDIA, major: MEDIA_MAJOR },
  pcm: { prefix: 'snd/pcmC', suffix: 'D0c', type: NodeType.PCM, major: SOUND_MAJOR },
} as const;

/** Files with no name in /dev: a media request, and an exported buffer. */
export type AnonymousKind = 'request' | 'dmabuf';
export type NodeKind = keyof typeof deviceFiles | AnonymousKind;

export interface NodeOptions {
  kind: NodeKind;
  /** Default: receive. */
  direction?: NodeDirection;
  /** Default: the device's card. */
  name?: string;
  /** What QUERYCAP calls the model here. Default: the device's card. */
  card?: string | undefined;
  /** device_caps. */
  capabilities?: number;
  /** Buffer types that reach its handlers although `capabilities` lacks them, as where one driver has both planar APIs. */
  otherTypes?: readonly BufferType[];
  /** The device_caps that lists of nodes show now, where QUERYCAP gives only some of `capabilities` at a time. */
  announced?: () => number;
  /** Files in its sysfs folder, by name. */
  attributes?: Attributes;
  /** The kernel module that makes it without hardware. The node must be its device's only one. */
  module?: { name: string; attributes: Attributes };
  parts: readonly NodePart[];
  /** The N in /dev/videoN, if it is free. Default: the device's `requestedNumber`, for its video nodes. */
  number?: number;
  /** In a rig that is being opened, it takes its number after the nodes of all other devices, and so moves none. */
  numberedLast?: boolean;
  /** Default: a lock of its own. With null, ioctls are not serialised. */
  lock?: Mutex | null;
  /** Default: the device's. */
  priorities?: PriorityState;
  /** Ioctls that are ENOTTY although a part has them (v4l2_disable_ioctl). */
  disabled?: readonly IoctlName[];
  /** ENUM_FRAMESIZES and ENUM_FRAMEINTERVALS always give the same answers, at once, so clients may keep them. */
  fixedModes?: boolean;
  /** The TV standards that it supports now (tvnorms). Having this gives ENUMSTD. */
  standards?: () => bigint;
  /** pixelaspect for CROPCAP. Default: square. */
  pixelAspect?: () => { numerator: number; denominator: number };
}

/** One device file (struct video_device, or struct media_devnode). */
export class DeviceNode {
  readonly machine: Machine;
  readonly kind: NodeKind;
  readonly direction: NodeDirection;
  readonly name: string;
  /** device_caps. A driver may change READWRITE later. */
  capabilities: number;
  readonly parts: readonly NodePart[];
  readonly lock: Mutex | undefined;
  /** Sub-device and media nodes have none. */
  readonly priorities: PriorityState | undefined;
  /** These and `number` do not change once the node can be opened. */
  path: string;
  readonly major: number;
  minor = 0;
  number = 0;
  /** Its place among the device's nodes of its major. */
  readonly index: number;
  readonly handles = new Set<Handle>();
  /** Wakes pollers, who then ask the parts again. */
  readonly changed = new WaitQueue();
  registered = true;
  /** dev_debug. */
  debug: number;
  /** @internal Somebody has chosen the bits. Until then sysfs shows Linux's 0, whatever the trace keeps. */
  isDebugSet: boolean;
  private table: Operations | undefined;
  private state: 'live' | 'unregistered' | 'freed' = 'live';

  /** Use `Device.addNode`, or `openAnonymous`. */
  constructor(
    readonly device: Device,
    readonly options: NodeOptions,
  ) {
    const { machine } = device;
    const { kind } = options;
    this.machine = machine;
    this.kind = kind;
    this.debug = device.debug;
    this.isDebugSet = device.isDebugSet;
    this.direction = options.direction ?? NodeDirection.RECEIVE;
    this.name = truncate(options.name ?? device.card, kind === 'subdev' ? 63 : 31);
    this.parts = options.parts;
    this.lock = options.lock === null ? undefined : (options.lock ?? new Mutex('node'));
    this.priorities = this.isVideoDevice ? (options.priorities ?? device.priorities) : undefined;
    this.capabilities = this.isVideoDevice ? (options.capabilities ?? 0) | Capability.EXT_PIX_FORMAT : 0;
    this.path = `[${kind}]`;
    const file = this.file;
    this.index = device.nodes.filter((node) => node.major === file?.major).length;
    this.major = file?.major ?? 0;
    this.takeNumbers();
    if (!options.numberedLast || !machine.unnumbered) return;
    this.giveNumbers();
    machine.unnumbered.add(this);
  }

  /** @internal */
  takeNumbers(): void {
    const { file, options, kind, device, machine } = this;
    if (!file) return;
    const requested = options.number ?? (kind === 'video' ? device.requestedNumber : undefined);
    this.number = machine.numbers(file.prefix).take(requested);
    this.path = `/dev/${file.prefix}${this.number}${'suffix' in file ? file.suffix : ''}`;
    this.minor = machine.numbers(`major ${file.major}`).take();
    const inherited = options.number === undefined && device.nodes.some((node) => node !== this && node.kind === kind);
    if (requested !== undefined && requested !== this.number && !inherited) {
      device.log('warn', `/dev/${file.prefix}${requested} is taken, so the node is ${this.path}`);
    }
  }

  /** True for the kinds that have QUERYCAP and priorities. */
  get isVideoDevice(): boolean {
    return this.file?.major === VIDEO_MAJOR && this.kind !== 'subdev';
  }

  /** The ioctls that are valid here (valid_ioctls), with their handlers. */
  get operations(): Operations {
    return (this.table ??= nodeOperations(this));
  }

  info(): NodeInfo {
    const { path, direction, name, index, major, minor, capabilities } = this;
    const debug = this.isDebugSet ? this.debug : 0;
    const type = this.file?.type ?? NodeType.UNSPECIFIED;
    const { attributes, module, announced } = this.options;
    return {
      ...{ path, type, direction, name, index, major, minor, debug },
      capabilities: announced?.() ?? capabilities,
      attributes: listAttributes(attributes),
      module: module && { name: module.name, attributes: listAttributes(module.attributes) },
    };
  }

  /** The first part of a class. */
  part<T>(type: abstract new (...args: never[]) => T): T | undefined {
    return this.parts.find((part) => part instanceof type) as T | undefined;
  }

  /** The lock of queue ioctls, and of read, write and poll. */
  queueLock(handle: Handle): Mutex | undefined {
    for (const part of this.parts) {
      const lock = part.queueLock?.(handle);
      if (lock) return lock;
    }
    return this.lock;
  }

  /** Gives an event to each handle that subscribes to it (v4l2_event_queue). */
  emit(event: DeepPartial<Event>): void {
    for (const handle of this.handles) handle.events.queue(event);
  }

  checkRegistered(): void {
    if (this.registered) return;
    const errno: Errno = this.kind === 'media' ? 'EIO' : 'ENODEV';
    throw new ErrnoError(errno, `${this.device.toString()} was unplugged`);
  }

  report(record: CallRecord): void {
    this.machine.observer?.(record);
    for (const observer of this.machine.host.observers) observer(record);
  }

  /** The node is gone as soon as this is called. The promise settles once its parts have let go. */
  async unregister(): Promise<void> {
    if (!this.registered) return;
    this.registered = false;
    this.machine.withdraw(this);
    for (const part of this.parts) void this.device.guard('disconnect', () => part.disconnect?.());
    this.changed.wake();
    // A sleeper that the disconnect woke gets its lock back before the queue is released, as with uvcvideo.
    if (this.handles.size > 0) await nextTurn();
    const locks = new Set([
      ...[...this.handles].map((handle) => this.queueLock(handle)).filter((lock) => lock !== this.lock),
      this.lock,
    ]);
    for (const lock of locks) await lock?.lock(this);
    for (const part of this.parts) await this.device.guard('unregister', () => part.unregister?.());
    for (const lock of locks) lock?.unlock();
    this.state = 'unregistered';
    this.freeIfUnused();
  }

  /** An unregistered node keeps its number until its last handle closes. */
  freeIfUnused(): void {
    if (this.state !== 'unregistered' || this.handles.size > 0) return;
    this.state = 'freed';
    if (!this.file) return;
    if (!this.machine.unnumbered?.delete(this)) this.giveNumbers();
    this.device.forget(this);
    for (const part of this.parts) void this.device.guard('freed', () => part.freed?.());
  }

  private giveNumbers(): void {
    const { file, machine } = this;
    if (!file) return;
    machine.numbers(file.prefix).give(this.number);
    machine.numbers(`major ${file.major}`).give(this.minor);
  }

  private get file(): (typeof deviceFiles)[keyof typeof deviceFiles] | undefined {
    return this.kind === 'request' || this.kind === 'dmabuf' ? undefined : deviceFiles[this.kind];
  }
}

/** Cuts text to what a C array holds, at a whole character. */
export function truncate(text: string, bytes: number): string {
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(bytes));
  return text.slice(0, read);
}
