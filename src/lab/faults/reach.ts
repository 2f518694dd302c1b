import { Call } from '../../core/call.js';
import { ControlSet } from '../../controls/set.js';
import { formatId } from '../../controls/spec.js';
import type { Device } from '../../core/device.js';
import { Handle } from '../../core/handle.js';
import type { DeviceNode } from '../../core/node.js';
import { BufferType } from '../../gen/v4l2d/v1/common.js';
import { NodeDirection } from '../../gen/v4l2d/v1/file.js';
import { pixelFormat } from '../../imaging/index.js';
import { isOutput, isVideo, streamTypes } from '../../protocol/buffer-type.js';
import { ioctls, type IoctlName, type IoctlRow } from '../../protocol/ioctls.js';
import { Capability } from '../../uapi/videodev.js';
import { QueuePart } from '../../videobuf/queue-part.js';
import type { Quirks } from './quirks.js';
import { hasTarget, type FaultSpec } from './schema.js';

const NO_FRAMES = 'it has no capture stream that the framework paces';
/** More than any driver lists. It ends the search in one whose ENUM_FMT never does. */
const MAX_FORMATS = 1024;

/** What faults and quirks can reach on a device. Ask it while the device has all the nodes of its probe. */
export class Reach {
  private readonly nodes: readonly DeviceNode[];

  constructor(private readonly device: Device) {
    this.nodes = [...device.nodes];
  }

  get hasPictures(): boolean {
    return this.nodes.some((node) => streamTypes(node.capabilities).some((type) => isVideo(type) && !isOutput(type)));
  }

  /** Why the fault could never strike, if it could not. */
  whyNotFault(fault: FaultSpec): string | undefined {
    const { ioctl, call, control, access, allocation, afterFrames, eachStream } = fault;
    if (ioctl && !ioctl.some((name) => this.hasIoctl(name))) return `none of its nodes has ${ioctl.join(' or ')}`;
    if (call && call !== 'open' && !this.nodes.some((node) => hasTransfer(node, call)))
      return `none of its nodes has ${call}()`;
    if (allocation && !this.nodes.some((node) => node.part(QueuePart))) return 'it has no buffers';
    if (control !== undefined) {
      const found = this.nodes.flatMap((node) => node.part(ControlSet)?.find(control) ?? []);
      const barred = access === 'set' ? 'read-only' : access === 'get' ? 'write-only' : undefined;
      if (found.length === 0) return `it has no control ${formatId(control)}`;
      if (barred && found.every((each) => each.has(barred))) return `the control is ${barred}`;
    }
    return (!hasTarget(fault) || afterFrames || eachStream) && this.streams.length === 0 ? NO_FRAMES : undefined;
  }

  /** Why the quirk would change nothing, if it would not. */
  async whyNotQuirk(name: keyof Quirks): Promise<string | undefined> {
    const pictures = this.streams.filter(({ type }) => isVideo(type));
    if (this.streams.length === 0) return NO_FRAMES;
    if (name === 'padRows' && pictures.length === 0) return 'it captures no pictures';
    if (name !== 'jpeg') return undefined;
    for (const { node, type } of pictures) if (await listsJpeg(node, type)) return undefined;
    return 'it has no JPEG format';
  }

  /** Why it could not keep time with other cameras, if it could not. */
  whyNotSync(): string | undefined {
    if (this.streams.length === 0) return NO_FRAMES;
    if (this.nodes.some((node) => node.capabilities & (Capability.VIDEO_M2M | Capability.VIDEO_M2M_MPLANE)))
      return 'it converts frames when a program gives them';
    return this.device.clock.kind === 'unpaced' ? 'on the unpaced clock each stream has a time of its own' : undefined;
  }

  private get streams(): { node: DeviceNode; type: BufferType }[] {
    return this.nodes
      .filter((node) => node.part(QueuePart)?.isPaced)
      .flatMap((node) => streamTypes(node.capabilities).map((type) => ({ node, type })))
      .filter(({ type }) => !isOutput(type) && type !== BufferType.META_CAPTURE);
  }

  private hasIoctl(name: IoctlName): boolean {
    const row: IoctlRow = ioctls[name];
    if (row.on.includes('request')) return this.device.requestQueueLock !== undefined;
    return this.nodes.some((node) => node.operations[name]);
  }
}

function hasTransfer(node: DeviceNode, call: 'read' | 'write'): boolean {
  const wrongWay = call === 'read' ? NodeDirection.TRANSMIT : NodeDirection.RECEIVE;
  return (node.capabilities & Capability.READWRITE) !== 0 && node.direction !== wrongWay;
}

/** Asks the driver itself, so that no fault strikes and nothing is traced. */
async function listsJpeg(node: DeviceNode, type: BufferType): Promise<boolean> {
  const { debug } = node;
  const handle = new Handle(node);
  node.debug = 0;
  try {
    await handle.openParts();
    for (let index = 0; index < MAX_FORMATS; index++) {
      const entry = await node.operations.ENUM_FMT?.({ type, index, mbusCode: 0 }, new Call('ENUM_FMT', handle));
      if (pixelFormat(entry?.pixelFormat ?? '')?.kind === 'jpeg') return true;
    }
  } catch {
    // The list ends with EINVAL.
  } finally {
    await handle.close();
    node.debug = debug;
  }
  return false;
}
