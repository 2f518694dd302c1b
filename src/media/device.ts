import { Mutex } from '../base/mutex.js';
import type { Device } from '../core/device.js';
import { truncate, type DeviceNode, type NodeOptions } from '../core/node.js';
import type { NodePart } from '../core/part.js';
import { MediaRequest, type RequestRules } from '../core/request.js';
import { openAnonymous } from '../core/syscalls.js';
import { EntityFunction, InterfaceType, LinkFlag, PadFlag } from '../uapi/media.js';
import { Poll } from '../uapi/videodev.js';
import type { Entity, Interface, InterfaceLink, Pad } from './entity.js';
import { graphOperations } from './graph-operations.js';
import { Graph, type LinkObserver } from './graph.js';
import { Pipeline } from './pipeline.js';

export interface MediaDeviceOptions {
  /** Default: the device's card. */
  model?: string | undefined;
  /** Default: that of its USB device, if any. */
  serial?: string | undefined;
  hardwareRevision?: number | undefined;
  /** Makes it take requests. `validate` may refuse one that is being queued. */
  requests?: Omit<RequestRules, 'lock'>;
  observer?: LinkObserver;
  /** The bytes to charge for a graph whose size a profile decides. */
  memoryCost?: number;
}

const interfaceTypes: Partial<Record<DeviceNode['kind'], number>> = {
  video: InterfaceType.V4L_VIDEO,
  vbi: InterfaceType.V4L_VBI,
  radio: InterfaceType.V4L_RADIO,
  swradio: InterfaceType.V4L_SWRADIO,
  touch: InterfaceType.V4L_TOUCH,
  subdev: InterfaceType.V4L_SUBDEV,
  pcm: InterfaceType.ALSA_PCM_CAPTURE,
};

const owners = new WeakMap<DeviceNode, MediaDevice>();

/** A device's graph, and the /dev/mediaN that shows it (struct media_device). */
export class MediaDevice {
  readonly graph: Graph;
  /** graph_mutex, which is also the lock of the media node. */
  readonly lock = new Mutex('graph');
  /** Set while it is registered. */
  node: DeviceNode | undefined;
  private readonly requests: RequestRules | undefined;

  constructor(
    readonly device: Device,
    private readonly options: MediaDeviceOptions = {},
  ) {
    this.graph = new Graph(options.observer);
    this.requests = options.requests && { ...options.requests, lock: new Mutex('requests') };
    if (this.requests) device.requestQueueLock = this.requests.lock;
  }

  /** Undefined unless it is a media node. */
  static of(node: DeviceNode): MediaDevice | undefined {
    return owners.get(node);
  }

  /** Makes the media node, unless it is there. Entities may be added before or after. */
  register(options: Pick<NodeOptions, 'numberedLast'> = {}): DeviceNode {
    if (!this.node) this.graph.version = 0;
    this.node ??= this.device.addNode({
      ...options,
      kind: 'media',
      name: this.model,
      lock: this.lock,
      parts: [this.part()],
    });
    owners.set(this.node, this);
    return this.node;
  }

  async unregister(): Promise<void> {
    const { node } = this;
    this.node = undefined;
    await node?.unregister();
  }

  /** The part that puts a node in the graph, as the interface of `entity`. */
  interfaceOf(entity: Entity): EntityNode {
    return new EntityNode(this.graph, entity);
  }

  /** The part that puts a node in the graph with no entity and no link, which is how Linux shows a radio node. */
  loneInterface(): NodePart {
    let added: Interface | undefined;
    return {
      attach: (node) => void (added = this.graph.addLoneInterface(interfaceTypeOf(node), node)),
      unregister: () => added && this.graph.removeInterface(added),
    };
  }

  /** The part that puts a memory-to-memory node in the graph: a source, a unit with this function, and a sink. */
  converterInterface(unit: number): NodePart {
    const { graph } = this;
    const fixed = LinkFlag.ENABLED | LinkFlag.IMMUTABLE;
    return {
      attach(node) {
        const add = (role: string, kind: number, pads: number[]) =>
          graph.addEntity({ name: `${node.name}-${role}`, function: kind, pads });
        const source = add('source', EntityFunction.IO_V4L, [PadFlag.SOURCE]);
        const middle = add('proc', unit, [PadFlag.SINK, PadFlag.SOURCE]);
        const sink = add('sink', EntityFunction.IO_V4L, [PadFlag.SINK]);
        graph.link(source.pad(0), middle.pad(0), fixed);
        graph.link(middle.pad(1), sink.pad(0), fixed);
        const link = graph.addInterface(InterfaceType.V4L_VIDEO, node, source);
        graph.linkInterface(link.source, sink, fixed);
        sink.deviceNumber = link.source;
      },
    };
  }

  /** Validates and starts the pipeline around a pad (media_pipeline_start). */
  startPipeline(origin: Pad): Promise<Pipeline> {
    return this.lock.run(origin, () => Pipeline.start(origin));
  }

  private get model(): string {
    return truncate(this.options.model ?? this.device.card, 31);
  }

  private part(): NodePart {
    const { device, requests } = this;
    return {
      memoryCost: this.options.memoryCost ?? 0,
      poll: () => Poll.IN | Poll.OUT | Poll.RDNORM | Poll.WRNORM,
      operations: {
        ...graphOperations(this.graph),
        MEDIA_IOC_DEVICE_INFO: () => ({
          driver: device.driver,
          model: this.model,
          serial: truncate(this.options.serial ?? device.usb?.serial ?? '', 39),
          busInfo: device.busInfo,
          mediaVersion: device.version,
          hardwareRevision: this.options.hardwareRevision ?? 0,
          driverVersion: device.version,
        }),
        MEDIA_IOC_REQUEST_ALLOC:
          requests &&
          (async () => {
            const { token, id } = await openAnonymous(device, 'request', new MediaRequest(requests));
            return { request: token, id };
          }),
      },
    };
  }
}

/** Ties a node to its entity: opens count as uses, and the entity leaves the graph when the node does. */
export class EntityNode implements NodePart {
  /** From the node's interface to the entity. Set once the node is made. */
  link: InterfaceLink | undefined;

  constructor(
    private readonly graph: Graph,
    readonly entity: Entity,
  ) {}

  attach(node: DeviceNode): void {
    this.link = this.graph.addInterface(interfaceTypeOf(node), node, this.entity);
  }

  open(): void {
    if (!this.entity.subdevice) this.graph.power.get(this.entity);
  }

  release(): void {
    if (!this.entity.subdevice) this.graph.power.put(this.entity);
  }

  unregister(): void {
    if (this.link) this.graph.removeInterface(this.link.source);
    this.graph.removeEntity(this.entity);
  }
}

function interfaceTypeOf({ kind }: DeviceNode): number {
  return interfaceTypes[kind] ?? InterfaceType.V4L_VIDEO;
}
