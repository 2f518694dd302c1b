import { quote } from '../../base/errors.js';
import { HandleControls } from '../../controls/per-handle.js';
import { ControlSet } from '../../controls/set.js';
import { formatId } from '../../controls/spec.js';
import type { Device } from '../../core/device.js';
import type { DeviceNode } from '../../core/node.js';
import { BufferType } from '../../gen/v4l2d/v1/common.js';
import { NodeDirection } from '../../gen/v4l2d/v1/file.js';
import type { Format } from '../../gen/v4l2d/v1/format.js';
import { pixelFormat } from '../../imaging/index.js';
import { isOutput, isVideo, streamTypes } from '../../protocol/buffer-type.js';
import { ioctls, type IoctlName, type IoctlRow } from '../../protocol/ioctls.js';
import { Capability } from '../../uapi/videodev.js';
import { planeSizes } from '../../videobuf/plane-sizes.js';
import { QueuePart } from '../../videobuf/queue-part.js';
import { StatefulCodec } from '../../videobuf/stateful-codec.js';
import { cannotCut } from './fault.js';
import type { Quirks } from './quirks.js';
import { hasTarget, type FaultSpec } from './schema.js';
import { Survey } from '../survey.js';
import { hasBufferType, placeOf } from './when.js';

const NO_FRAMES = 'it has no capture stream that the framework paces';
/** A program can ask these for a format that the device does not have. */
const NAMING_FORMATS: readonly IoctlName[] = [
  'S_FMT',
  'TRY_FMT',
  'CREATE_BUFS',
  'ENUM_FRAMESIZES',
  'ENUM_FRAMEINTERVALS',
  'SUBDEV_S_FMT',
];
/** A node with one of these has other sizes with another signal. */
const CHANGING_SIGNALS: readonly IoctlName[] = ['S_STD', 'S_DV_TIMINGS'];

interface Stream {
  readonly node: DeviceNode;
  readonly type: BufferType;
}

/** What faults and quirks can reach on a device. Ask it while the device has all the nodes of its probe. */
export class Reach {
  constructor(
    private readonly device: Device,
    private readonly nodes: readonly DeviceNode[] = [...device.nodes],
  ) {}

  get hasPictures(): boolean {
    return this.nodes.some((node) => streamTypes(node.capabilities).some((type) => isVideo(type) && !isOutput(type)));
  }

  /** Those of the nodes that the fault's `when` names. */
  placesOf({ when }: FaultSpec): Set<string> {
    return new Set(when?.node?.flatMap((name) => this.named(name).map(placeOf)));
  }

  /** Why the fault could never strike, if it could not. */
  async whyNotFault(fault: FaultSpec): Promise<string | undefined> {
    for (const name of fault.when?.node ?? [undefined]) {
      const nodes = name === undefined ? this.nodes : this.named(name);
      if (name !== undefined && nodes.length === 0)
        return `it has no node ${quote(name)}, only ${this.nodes.map(({ path }) => path).join(', ')}`;
      const part = new Reach(this.device, nodes);
      const why = part.whyNotTarget(fault) ?? part.whyNotQueue(fault) ?? (await part.whyNotFormats(fault));
      if (why) return name === undefined ? why : `as far as ${quote(name)} goes, ${why}`;
    }
    return undefined;
  }

  /** Why the quirk would change nothing, if it would not. */
  async whyNotQuirk(name: keyof Quirks): Promise<string | undefined> {
    const pictures = this.streams.filter(({ type }) => isVideo(type));
    if (name === 'intervalFactor') return this.hasIoctl('G_PARM') ? undefined : 'none of its nodes has G_PARM';
    if (this.streams.length === 0) return NO_FRAMES;
    if ((name === 'padRows' || name === 'padImage') && pictures.length === 0) return 'it captures no pictures';
    if (name !== 'jpeg') return undefined;
    for (const { node, type } of pictures) {
      const listed = await Survey.of(node, type, (survey) => survey.fourccs());
      if (listed?.some((fourcc) => pixelFormat(fourcc)?.kind === 'jpeg')) return undefined;
    }
    return 'it has no JPEG format';
  }

  /** Why it could not keep time with other cameras, if it could not. */
  whyNotSync(): string | undefined {
    if (this.streams.length === 0) return NO_FRAMES;
    if (this.nodes.some((node) => node.capabilities & (Capability.VIDEO_M2M | Capability.VIDEO_M2M_MPLANE)))
      return 'it converts frames when a program gives them';
    return this.device.clock.kind === 'unpaced' ? 'on the unpaced clock each stream has a time of its own' : undefined;
  }

  private named(name: string): DeviceNode[] {
    const path = name.startsWith('/') ? name : `/dev/${name}`;
    if (name.toLowerCase() !== 'metadata') return this.nodes.filter((node) => node.path === path || node.name === name);
    return this.nodes.filter(({ capabilities }) => capabilities & (Capability.META_CAPTURE | Capability.META_OUTPUT));
  }

  /** Refuses only where the nodes' answers are certain: they are plugged, and no signal changes them. */
  private async whyNotFormats(fault: FaultSpec): Promise<string | undefined> {
    const { when: { fourcc, size } = {}, bytes, ioctl } = fault;
    if ((!fourcc && !size && bytes === undefined) || ioctl?.some((name) => NAMING_FORMATS.includes(name)))
      return undefined;
    const { pictureSize } = this.device.limits;
    const listed: string[] = [];
    const formats: Format[] = [];
    // A decoder's stream decides its sizes.
    let isCertain = !this.nodes.some((node) => node.part(StatefulCodec));
    const isAnyQueue = hasTarget(fault) || !isCertain;
    for (const { node, type } of isAnyQueue ? this.queues : this.streams) {
      if (!node.registered) return undefined;
      if (CHANGING_SIGNALS.some((name) => node.operations[name])) isCertain = false;
      const answered = await Survey.of(node, type, async (survey) => {
        const own = await survey.fourccs();
        listed.push(...own);
        for (const each of isVideo(type) ? own.filter((code) => fourcc?.includes(code) ?? true) : [])
          for (const tried of size ?? [{ width: pictureSize, height: pictureSize }])
            formats.push(await survey.nearest(each, tried));
        return true;
      });
      if (!answered) return undefined;
    }
    const noFourcc = fourcc?.find((each) => !listed.includes(each));
    if (noFourcc) return `it has no format ${quote(noFourcc)}, only ${[...new Set(listed)].join(', ') || 'none'}`;
    if (!isCertain) return undefined;
    const noSize = size?.find(
      (each) => !formats.some(({ pix }) => pix?.width === each.width && pix.height === each.height),
    );
    if (noSize) return `it has no size ${noSize.width}x${noSize.height}${fourcc ? ` in ${fourcc.join(' or ')}` : ''}`;
    const longest = Math.max(0, ...formats.flatMap(planeSizes));
    return bytes !== undefined && longest > 0 && bytes >= longest ? cannotCut(longest) : undefined;
  }

  private whyNotTarget(fault: FaultSpec): string | undefined {
    const { ioctl, call, control, access, allocation, afterFrames, eachStream } = fault;
    if (ioctl && !ioctl.some((name) => this.hasIoctl(name))) return `none of its nodes has ${ioctl.join(' or ')}`;
    if (call && call !== 'open' && !this.nodes.some((node) => hasTransfer(node, call)))
      return `none of its nodes has ${call}()`;
    if (allocation && !this.nodes.some((node) => node.part(QueuePart))) return 'it has no buffers';
    if (control !== undefined) {
      const found = this.nodes.flatMap(
        (node) => (node.part(ControlSet) ?? node.part(HandleControls)?.model)?.find(control) ?? [],
      );
      const barred = access === 'set' ? 'read-only' : access === 'get' ? 'write-only' : undefined;
      if (found.length === 0) return `it has no control ${formatId(control)}`;
      if (barred && found.every((each) => each.has(barred))) return `the control is ${barred}`;
    }
    const counted = hasTarget(fault) ? (afterFrames || eachStream) && new Reach(this.device) : this;
    return counted && counted.streams.length === 0 ? NO_FRAMES : undefined;
  }

  private whyNotQueue(fault: FaultSpec): string | undefined {
    const { when: { queue, draining } = {}, ioctl, allocation } = fault;
    const hasCodec = this.nodes.some((node) => node.part(StatefulCodec));
    if (draining && !hasCodec) return 'only a codec drains';
    if (!queue) return undefined;
    if (!this.queues.some(({ type }) => isOutput(type) === (queue === 'output'))) return `it has no ${queue} queue`;
    if (!hasTarget(fault))
      return queue === 'output' && !hasCodec ? "only a codec's output frames can be struck" : undefined;
    return allocation || ioctl?.some(hasBufferType) ? undefined : 'that call names no queue';
  }

  private get queues(): Stream[] {
    return this.nodes.flatMap((node) => streamTypes(node.capabilities).map((type) => ({ node, type })));
  }

  /** Those whose frames a fault can strike. */
  private get streams(): Stream[] {
    return this.queues.filter(
      ({ node, type }) => node.part(QueuePart)?.isPaced && !isOutput(type) && type !== BufferType.META_CAPTURE,
    );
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
