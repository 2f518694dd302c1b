import {
  BufferType,
  CAP_TIMEPERFRAME,
  Capability,
  Cid,
  Colorspace,
  ControlSet,
  ErrnoError,
  Field,
  PixFormat,
  planeSizes,
  Quantization,
  QueuePart,
  type BufferQueue,
  type ControlSpec,
  type Format,
  type Operations,
  type QueueBuffer,
} from '../../../driver-kit/index.js';
import type { Chassis, NodePlan } from '../chassis.js';
import { at, placesOf } from '../lists.js';
import { Geometry } from '../video/geometry.js';
import { dataOffsetOf, onlyFor } from '../video/planes.js';
import { colorspaceOf, pixelAspectOf } from '../video/signal.js';
import type { Outputs } from './outputs.js';

/** What a program may choose for high definition. */
const HD_COLORSPACES = [Colorspace.SMPTE170M, Colorspace.REC709, Colorspace.OPRGB, Colorspace.BT2020, Colorspace.SRGB];
const SENSED = [Cid.DV_TX_HOTPLUG, Cid.DV_TX_RXSENSE, Cid.DV_TX_EDID_PRESENT];

/** The video output node. What it shows goes nowhere, unless an input is connected to it. */
export class VideoOutput {
  readonly geometry: Geometry;
  readonly queue: BufferQueue;
  colorspace: Colorspace;
  private readonly controls: ControlSet;

  constructor(
    private readonly chassis: Chassis,
    readonly outputs: Outputs,
  ) {
    const reset = () => {
      this.geometry.reset();
      this.colorspace = this.colorspaceNear(Colorspace.DEFAULT);
    };
    this.geometry = new Geometry(chassis, 'output', {
      signal: () => outputs.signal,
      checkIdle: () => outputs.checkIdle('video'),
      abilitiesChanged: reset,
    });
    const ports = placesOf(outputs.kinds, 'hdmi');
    this.controls = new ControlSet(ports.length > 0 ? hdmiControls(ports.length) : [], {
      include: [...chassis.streamingSets, chassis.audioControls, this.geometry.controls],
    });
    this.colorspace = this.colorspaceNear(Colorspace.DEFAULT);
    this.queue = outputs.queues.video = this.makeQueue();
    outputs.listeners.push(reset);
    outputs.cablesChanged = () => {
      const bits = ports.reduce(
        (all, port, bit) => all | (outputs.destinations.get(port)?.edid().length ? 1 << bit : 0),
        0,
      );
      if (ports.length > 0) for (const id of SENSED) this.controls.assign(id, bits);
    };
  }

  get pix(): PixFormat {
    return this.geometry.current({ colorspace: this.colorspace });
  }

  node(): NodePlan {
    const { geometry, outputs } = this;
    const operations = { ...this.formatOperations(), ...geometry.selectionOperations() };
    return outputs.node({
      kind: 'video',
      name: 'vid-out',
      capabilities: this.chassis.settings.multiplanar ? Capability.VIDEO_OUTPUT_MPLANE : Capability.VIDEO_OUTPUT,
      otherTypes: [geometry.otherType, BufferType.VIDEO_OUTPUT_OVERLAY],
      disabled: outputs.uselessIoctls,
      pixelAspect: () => pixelAspectOf(outputs.signal.size),
      parts: [onlyFor(geometry.type, { operations }), this.controls, new QueuePart(this.queue)],
    });
  }

  /** Any of the output nodes starts or stops streaming. */
  hold(isHeld: boolean): void {
    const grabbed = this.geometry.hold(isHeld);
    for (const id of [Cid.DV_TX_MODE, Cid.DV_TX_RGB_RANGE]) this.controls.find(id)?.grab(grabbed);
  }

  private get format(): Format {
    return { type: this.geometry.type, pix: this.pix };
  }

  private makeQueue(): BufferQueue {
    return this.chassis.streams.output({
      keepsLast: true,
      format: () => this.format,
      interval: () => this.geometry.interval,
      setup: () => this.geometry.checkSetup(),
      validate: (buffer) => this.checkField(buffer),
      prepare: (buffer) => this.checkPayload(buffer),
      start: () => {
        if (this.queue.fileIo) this.geometry.checkFileIo();
        this.hold(true);
      },
      stop: () => this.hold(false),
      played: (buffer) => {
        if (this.geometry.field === Field.ALTERNATE) buffer.sequence >>>= 1;
      },
    });
  }

  private checkField(buffer: QueueBuffer): void {
    const { field } = this.geometry;
    if (field !== Field.ALTERNATE) buffer.field = field;
    else if (buffer.field !== Field.TOP && buffer.field !== Field.BOTTOM)
      throw new ErrnoError('EINVAL', 'with alternating fields, a buffer must say TOP or BOTTOM');
  }

  private checkPayload(buffer: QueueBuffer): void {
    planeSizes(this.format).forEach((whole, index) => {
      const size = whole - dataOffsetOf(this.geometry.pixelFormat, index);
      const { bytesUsed, dataOffset } = buffer.plane(index);
      if (bytesUsed < size + dataOffset)
        throw new ErrnoError('EINVAL', `plane ${index} needs ${size} bytes of picture`);
    });
  }

  private formatOperations(): Operations {
    const { geometry, outputs } = this;
    const { type } = geometry;
    const nearest = (requested = PixFormat.create()) => {
      const shape = geometry.nearest(requested);
      const colours = { colorspace: this.colorspaceNear(requested.colorspace), quantization: Quantization.DEFAULT };
      return { shape, pix: geometry.describe(shape, { ...colours, flags: requested.flags }) };
    };
    return {
      ENUM_FMT({ index }) {
        const { fourcc, description } = at(geometry.offered, index, 'format');
        return { pixelFormat: fourcc, description };
      },
      G_FMT: () => ({ format: this.format }),
      TRY_FMT: ({ format }) => ({ format: { type, pix: nearest(format?.pix).pix } }),
      S_FMT: ({ format }) => {
        const { shape, pix } = nearest(format?.pix);
        // HDMI can change its colorspace alone while there are buffers.
        const isSame = (['width', 'height', 'pixelFormat', 'field'] as const).every(
          (key) => pix[key] === this.pix[key],
        );
        if (outputs.isAnalogue || !isSame) this.queue.checkIdle();
        if (!this.queue.busy) geometry.set(shape);
        this.colorspace = pix.colorspace;
        outputs.destinations.get(outputs.index)?.formatChanged();
        return { format: { type, pix } };
      },
      G_PARM: () => ({
        parameters: { capability: CAP_TIMEPERFRAME, timePerFrame: outputs.signal.interval, buffers: 1 },
      }),
    };
  }

  private colorspaceNear(requested: Colorspace): Colorspace {
    const own = this.outputs.isAnalogue ? Colorspace.SMPTE170M : colorspaceOf(this.outputs.timings);
    return own === Colorspace.REC709 && HD_COLORSPACES.includes(requested) ? requested : own;
  }
}

/** As on Linux, Transmit Mode and the range only hold their values. */
function hdmiControls(ports: number): ControlSpec[] {
  return [
    ...SENSED.map((id) => ({ id, max: 2 ** ports - 1 })),
    { id: Cid.DV_TX_MODE, default: 1 },
    { id: Cid.DV_TX_RGB_RANGE },
  ];
}
