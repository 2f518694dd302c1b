import {
  BufferFlag,
  Capability,
  captureQueue,
  Cid,
  Colorspace,
  ControlSet,
  EntityFunction,
  ErrnoError,
  EventType,
  Field,
  MediaDevice,
  PadFlag,
  planeSizes,
  QueuePart,
  queueSetup,
  sourceChangeRules,
  Standard,
  type BufferQueue,
  type Control,
  type Device,
  type DeviceNode,
  type FrameSize,
  type NodePart,
  type Pictures,
} from '../../driver-kit/index.js';
import { Capture, type CardParts } from './capture.js';
import { COLORSPACES, controlSpecs, VividCid } from './controls.js';
import { Formats } from './formats.js';
import { Inputs } from './inputs.js';
import { offeredFormats, type VividSettings } from './settings.js';

const ABILITIES: readonly number[] = [VividCid.CAN_CROP, VividCid.CAN_COMPOSE, VividCid.CAN_SCALE];
/** Each input's range of brightness starts this far above the one before, so that programs meet a range that changes. */
const BRIGHTNESS_STEP = 128;
/** The pixel array stops growing here, to stay within what a control may hold. */
const LARGEST_PIXEL_ARRAY = { width: 1280, height: 720 };
/** V4L2_EVENT_SRC_CH_RESOLUTION. */
const RESOLUTION_CHANGED = 0x1;

/** One card: it ties the controls, inputs, formats and queue together, and owns the video node. */
export class Card implements CardParts {
  readonly controls: ControlSet;
  readonly inputs: Inputs;
  readonly formats: Formats;
  private readonly media: MediaDevice;
  private readonly queue: BufferQueue;
  private readonly setup: ReturnType<typeof queueSetup>;
  /** The buttons that have been pressed, and have yet to cause their error. */
  private readonly pressed = new Set<number>();
  /** By input, above the least of its range. */
  private readonly brightness = new Map<number, number>();
  private node: DeviceNode;

  /** `label` is the card's number, as three digits. */
  constructor(
    private readonly device: Device,
    readonly pictures: Pictures,
    private readonly settings: VividSettings,
    private readonly label: string,
  ) {
    const checkIdle = () => this.queue.checkIdle();
    this.controls = new ControlSet(controlSpecs, {
      apply(changes) {
        if ([...changes.keys()].some(({ id }) => ABILITIES.includes(id))) checkIdle();
      },
      changed: (control) => this.controlChanged(control),
      // Automatic gain counts seconds, so that programs meet a value that changes by itself.
      read: () => Number((device.clock.now() / 1_000_000_000n) % 256n),
    });
    this.inputs = new Inputs(settings.inputs, label, this.controls, {
      checkIdle,
      switched: (previous) => this.inputSwitched(previous),
      standardChanged: () => this.formats.reset(),
    });
    this.formats = new Formats(offeredFormats(settings), settings.multiplanar, {
      controls: this.controls,
      pictures,
      checkIdle,
      standard: () => this.inputs.standard,
      resized: (size) => this.resizePixelArray(size),
    });
    this.setup = queueSetup(device, { ...settings, readIdleAfter: Infinity });
    this.queue = this.makeQueue();
    this.media = new MediaDevice(device, {
      model: 'vivid',
      requests: { validate: () => this.failIfPressed(VividCid.REQUEST_ERROR) },
    });
    this.inputSwitched(0);
    this.node = this.addNode();
    this.media.register();
  }

  private addNode(number?: number): DeviceNode {
    const { inputs, media, setup } = this;
    const name = `vivid-${this.label}-vid-cap`;
    const entity = media.graph.addEntity({ name, function: EntityFunction.IO_V4L, pads: [PadFlag.SINK] });
    const own: NodePart = {
      subscribe: ({ type }) => (type === EventType.SOURCE_CHANGE ? sourceChangeRules : undefined),
      freed: () => {
        if (this.device.isPlugged) this.node = this.addNode(this.node.number);
      },
    };
    const video = this.settings.multiplanar ? Capability.VIDEO_CAPTURE_MPLANE : Capability.VIDEO_CAPTURE;
    return this.device.addNode({
      kind: 'video',
      name,
      number,
      capabilities: video | setup.capabilities | inputs.capabilities,
      lock: setup.nodeLock,
      standards: () => (inputs.standard ? Standard.ALL : 0n),
      pixelAspect: () =>
        inputs.standard & Standard.LINES_525_60
          ? { numerator: 11, denominator: 10 }
          : { numerator: 54, denominator: 59 },
      parts: [own, inputs, this.formats, this.controls, new QueuePart(this.queue), media.interfaceOf(entity)],
    });
  }

  private makeQueue(): BufferQueue {
    const { controls, formats } = this;
    const grab = (grabbed: boolean) => ABILITIES.forEach((id) => controls.get(id).grab(grabbed));
    let capture: Capture;
    return captureQueue(
      this.device,
      {
        format: () => formats.format,
        interval: () => Capture.interval(formats),
        setup: () => this.failIfPressed(VividCid.REQBUFS_ERROR),
        prepare: ({ planes }) => {
          this.failIfPressed(VividCid.QBUF_ERROR);
          // Linux's vivid says how much a buffer will hold as soon as it is prepared.
          const sizes = planeSizes(formats.format);
          planes.forEach((plane, index) => (plane.bytesUsed = sizes[index] ?? 0));
        },
        start: () => {
          if (this.queue.fileIo && formats.field === Field.ALTERNATE) {
            throw new ErrnoError('EINVAL', 'read() cannot tell alternating fields apart');
          }
          this.failIfPressed(VividCid.STREAMON_ERROR);
          capture = new Capture(this, this.device.clock.now());
          grab(true);
          return capture.warmUp();
        },
        preview: () => {
          const own = new Capture(this, 0n);
          return { frame: (shot) => own.draw(shot), close: () => own.close() };
        },
        sequenceOf: (count) => capture.sequenceOf(count),
        captured: (plan) => capture.plan(plan),
        frame: (plan, buffer) => {
          if (this.pressed.delete(VividCid.BUFFER_ERROR)) plan.error = true;
          return capture.frame(plan, buffer);
        },
        stop() {
          capture.close();
          grab(false);
        },
      },
      {
        ...this.setup.options,
        removable: true,
        requests: true,
        get timestamps() {
          return (
            BufferFlag.TIMESTAMP_MONOTONIC |
            (controls.get(VividCid.TIMESTAMP_SOURCE).value && BufferFlag.TSTAMP_SRC_SOE)
          );
        },
      },
    );
  }

  private failIfPressed(button: number): void {
    if (this.pressed.delete(button)) throw new ErrnoError('EINVAL', `"${this.controls.get(button).name}" was pressed`);
  }

  private controlChanged(control: Control): void {
    const { id } = control;
    if (id === VividCid.DISCONNECT) {
      // Not awaited: it needs the lock that this call holds. The node comes back when its last handle has closed.
      void this.node.unregister();
    } else if (id === VividCid.QUEUE_ERROR) {
      if (this.queue.streaming) this.queue.fail(`"${control.name}" was pressed`);
    } else if (id === VividCid.SIGNAL_MODE) {
      this.inputs.kinds.forEach((kind, input) => {
        if (kind !== 'webcam')
          this.node.emit({ type: EventType.SOURCE_CHANGE, id: input, sourceChanges: RESOLUTION_CHANGED });
      });
    } else if (ABILITIES.includes(id)) this.formats.reset();
    else if (control.type === 'button') this.pressed.add(id);
    else this.formats.colorimetry.follow(control);
  }

  private inputSwitched(previous: number): void {
    const { controls, inputs } = this;
    const analogue = inputs.standard !== 0n;
    this.formats.reset();
    controls.assign(
      VividCid.COLORSPACE,
      [...COLORSPACES.keys()].indexOf(analogue ? Colorspace.SMPTE170M : Colorspace.SRGB),
    );
    controls.get(VividCid.SIGNAL_MODE).activate(analogue);

    const brightness = controls.get(Cid.BRIGHTNESS);
    this.brightness.set(previous, brightness.value - previous * BRIGHTNESS_STEP);
    const min = inputs.index * BRIGHTNESS_STEP;
    brightness.setRange({ min, max: min + 255, default: min + 128 });
    controls.assign(Cid.BRIGHTNESS, min + (this.brightness.get(inputs.index) ?? 128));
  }

  private resizePixelArray(size: FrameSize): void {
    const side = (name: keyof FrameSize) => Math.ceil(Math.min(size[name], LARGEST_PIXEL_ARRAY[name]) / 16) * 16;
    this.controls.get(VividCid.PIXEL_ARRAY).setDimensions([side('width'), side('height')]);
  }
}
