import {
  ControlSet,
  EntityFunction,
  ErrnoError,
  EventType,
  MediaDevice,
  NodeDirection,
  PadFlag,
  queueSetup,
  SOURCE_CHANGE_RESOLUTION,
  sourceChangeRules,
  type Device,
  type DeviceNode,
  type NodeOptions,
  type NodePart,
  type Pictures,
} from '../../driver-kit/index.js';
import { audioControls, button, sampleControls, VividCid } from './controls.js';
import type { NodeType, VividSettings } from './settings.js';
import { Streams } from './streams.js';

/** `name` is what follows the card's number in the node's name. */
export type NodePlan = NodeOptions & { name: string };

const ENTITY_FUNCTIONS: Partial<Record<NodeOptions['kind'], number>> = {
  vbi: EntityFunction.IO_VBI,
  swradio: EntityFunction.IO_SWRADIO,
};

/** What all nodes of a card share: the lock, the media graph, some controls, and being disconnected. */
export class Chassis {
  readonly sampleControls: ControlSet;
  readonly audioControls = new ControlSet(audioControls);
  readonly streams: Streams;
  /** For this many more frames, the text says that the button was pressed. */
  buttonFrames = 0;
  private readonly setup: ReturnType<typeof queueSetup>;
  private readonly media: MediaDevice;
  private readonly nodes = new Map<NodePlan, DeviceNode>();

  /** `label` is the card's number, as three digits. */
  constructor(
    readonly device: Device,
    readonly pictures: Pictures,
    readonly settings: VividSettings,
    readonly label: string,
  ) {
    const disconnect = settings.errorInjection ? [button(VividCid.DISCONNECT, 'Disconnect')] : [];
    this.sampleControls = new ControlSet([...sampleControls, ...disconnect], {
      changed: ({ id }) => {
        if (id === VividCid.BUTTON) this.buttonFrames = 30;
        // Not awaited: it needs the lock that this call holds.
        if (id === VividCid.DISCONNECT) for (const node of this.nodes.values()) void node.unregister();
      },
    });
    this.setup = queueSetup(device, { ...settings, readIdleAfter: Infinity });
    this.streams = new Streams(device, settings, this.setup.options);
    this.media = new MediaDevice(device, {
      model: 'vivid',
      requests: { validate: () => this.streams.failIfPressed(VividCid.REQUEST_ERROR) },
    });
  }

  /** Whether the card has any of these. */
  has(...types: NodeType[]): boolean {
    return types.some((type) => this.settings.nodes.includes(type));
  }

  /** The controls of a node with a queue, besides its own. */
  get streamingSets(): ControlSet[] {
    return [this.sampleControls, this.streams.controls];
  }

  register(plans: readonly NodePlan[]): void {
    for (const plan of plans) this.add(plan);
    this.media.register();
  }

  /** Tells the video capture node, and for an analogue input the VBI one. */
  sourceChanged(input: number, isAnalogue: boolean): void {
    for (const [{ name }, node] of this.nodes) {
      if (name === 'vid-cap' || (name === 'vbi-cap' && isAnalogue))
        node.emit({ type: EventType.SOURCE_CHANGE, id: input, sourceChanges: SOURCE_CHANGE_RESOLUTION });
    }
  }

  private add(plan: NodePlan): void {
    const { kind, capabilities = 0, parts } = plan;
    const name = `vivid-${this.label}-${plan.name}`;
    const transmits = plan.direction === NodeDirection.TRANSMIT;
    const isTunable = parts.some(({ operations }) => operations?.G_TUNER ?? operations?.G_MODULATOR);
    const own: NodePart = {
      operations: isTunable && !plan.disabled?.includes('G_TUNER') ? {} : { ENUM_FREQ_BANDS: noBands },
      subscribe: ({ type }) => (type === EventType.SOURCE_CHANGE && !transmits ? sourceChangeRules : undefined),
      freed: () => this.reconnect(),
    };
    const node = this.device.addNode({
      ...plan,
      name,
      number: this.nodes.get(plan)?.number,
      capabilities: capabilities | (kind === 'radio' ? 0 : this.setup.capabilities),
      lock: this.setup.nodeLock,
      parts: [own, ...parts, this.interfaceOf(kind, name, transmits)],
    });
    this.nodes.set(plan, node);
  }

  private interfaceOf(kind: NodeOptions['kind'], name: string, transmits: boolean): NodePart {
    const { media } = this;
    if (kind === 'radio') return media.loneInterface();
    const pads = [transmits ? PadFlag.SOURCE : PadFlag.SINK];
    return media.interfaceOf(
      media.graph.addEntity({ name, function: ENTITY_FUNCTIONS[kind] ?? EntityFunction.IO_V4L, pads }),
    );
  }

  /** The nodes come back together, when the last handle of any of them has closed. */
  private reconnect(): void {
    const { device, nodes } = this;
    if (!device.isPlugged || [...nodes.values()].some((node) => device.nodes.includes(node))) return;
    for (const plan of [...nodes.keys()]) this.add(plan);
  }
}

/** Linux has this ioctl on every node, and so checks its tuner type first. */
function noBands(): never {
  throw new ErrnoError('ENOTTY', 'the node has no tuner');
}
