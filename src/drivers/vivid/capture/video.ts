import {
  BufferFlag,
  Capability,
  Cid,
  Colorspace,
  ControlSet,
  DvFlag,
  Field,
  InputStatus,
  QueuePart,
  type BufferQueue,
  type Control,
  type FrameSize,
} from '../../../driver-kit/index.js';
import type { Chassis, NodePlan } from '../chassis.js';
import { VividCid } from '../controls.js';
import type { VideoOutput } from '../output/video.js';
import { dataOffsetOf, onlyFor } from '../video/planes.js';
import { canReduce, colorspaceOf, is525, pixelAspectOf } from '../video/signal.js';
import { COLORSPACES, pictureControls } from './controls.js';
import { Formats } from './formats.js';
import type { Hardware } from './hardware.js';
import type { Inputs } from './inputs.js';
import type { Source } from './sources.js';
import { Stream } from './stream.js';
import { timecode } from './timecode.js';

/** Each input's range of brightness starts this far above the one before, so that programs meet a range that changes. */
const BRIGHTNESS_STEP = 128;
/** The pixel array stops growing here, to stay within what a control may hold. */
const LARGEST_PIXEL_ARRAY = { width: 1280, height: 720 };
const COLOUR_CONTROLS: readonly number[] = [
  VividCid.COLORSPACE,
  VividCid.TRANSFER_FUNCTION,
  VividCid.YCBCR_ENCODING,
  VividCid.HSV_ENCODING,
  VividCid.QUANTIZATION,
];

/** The video capture node: it ties the controls, inputs, formats and queue together. */
export class VideoCapture implements Hardware {
  readonly formats: Formats;
  readonly controls: ControlSet;
  private readonly queue: BufferQueue;

  constructor(
    readonly chassis: Chassis,
    readonly inputs: Inputs,
    readonly output: VideoOutput,
  ) {
    const { settings, pictures, device } = chassis;
    this.formats = new Formats(chassis, inputs, output);
    this.controls = new ControlSet(pictureControls(settings.rigSource, pictures.options.chosen === true), {
      include: [...chassis.streamingSets, chassis.audioControls, inputs.controls, this.formats.geometry.controls],
      changed: (control) => this.controlChanged(control),
      // Automatic gain counts seconds, so that programs meet a value that changes by itself.
      read: () => Number((device.clock.now() / 1_000_000_000n) % 256n),
    });
    this.queue = inputs.queues.video = this.makeQueue();
    inputs.listeners.push(() => this.signalChanged());
    inputs.switched = (previous) => this.inputSwitched(previous);
    inputs.flips = () =>
      (this.value(VividCid.SENSOR_HFLIP) && InputStatus.HFLIP) |
      (this.value(VividCid.SENSOR_VFLIP) && InputStatus.VFLIP);
    this.signalChanged();
  }

  /** Whether the output sends what the input is set to receive. */
  get isReceivingOutput(): boolean {
    const { inputs, output } = this;
    if (!inputs.cables.isLooped || !output.queue.streaming) return false;
    const [ours, theirs] = [this.formats.geometry, output.geometry];
    return (
      ours.window.signal.width === theirs.window.signal.width &&
      ours.window.signal.height === theirs.window.signal.height &&
      ours.pixelFormat === theirs.pixelFormat &&
      ours.field === theirs.field &&
      ours.field !== Field.SEQ_TB &&
      ours.field !== Field.SEQ_BT
    );
  }

  node(): NodePlan {
    const { formats, inputs } = this;
    return inputs.node({
      kind: 'video',
      name: 'vid-cap',
      capabilities: this.chassis.settings.multiplanar ? Capability.VIDEO_CAPTURE_MPLANE : Capability.VIDEO_CAPTURE,
      otherTypes: [formats.geometry.otherType],
      disabled: inputs.uselessIoctls,
      pixelAspect: () => pixelAspectOf(formats.signal.size),
      parts: [onlyFor(formats.geometry.type, formats), this.controls, new QueuePart(this.queue)],
    });
  }

  value(id: number): number {
    return this.controls.find(id)?.value ?? 0;
  }

  private makeQueue(): BufferQueue {
    const { formats, chassis } = this;
    const { geometry } = formats;
    const isStartOfExposure = () => this.value(VividCid.TIMESTAMP_SOURCE) === 1;
    let stream: Stream;
    return chassis.streams.capture(
      {
        format: () => formats.format,
        interval: () => geometry.interval,
        setup: () => geometry.checkSetup(),
        prepare: ({ planes }) =>
          planes.forEach((plane, index) => (plane.dataOffset = dataOffsetOf(geometry.pixelFormat, index))),
        finish: (buffer) => {
          if (!this.inputs.isAnalogue) return;
          buffer.flags |= BufferFlag.TIMECODE;
          buffer.timecode = timecode(buffer.sequence, is525(this.inputs.source.standard) ? 30 : 25);
        },
        start: () => {
          if (this.queue.fileIo) geometry.checkFileIo();
          stream = new Stream(this);
          geometry.hold(true);
          return stream.warmUp();
        },
        preview: () => {
          const own = new Stream(this);
          return { frame: (shot) => own.preview(shot), close: () => own.close() };
        },
        sequenceOf: (count) => (geometry.field === Field.ALTERNATE ? (count + 1) >>> 1 : count),
        captured(plan) {
          const { numerator, denominator } = geometry.interval;
          // Exposure takes nine tenths of the period.
          if (isStartOfExposure()) plan.timestamp -= (BigInt(numerator) * 900_000_000n) / BigInt(denominator);
        },
        frame: (plan, buffer) => stream.frame(plan, buffer),
        stop() {
          stream.close();
          geometry.hold(false);
        },
      },
      {
        maxBuffers: chassis.settings.buffers.max,
        get timestamps() {
          return BufferFlag.TIMESTAMP_MONOTONIC | (isStartOfExposure() ? BufferFlag.TSTAMP_SRC_SOE : 0);
        },
      },
    );
  }

  private controlChanged(control: Control): void {
    const { inputs } = this;
    if (control.id === Cid.BRIGHTNESS) inputs.source.brightness = control.value - inputs.index * BRIGHTNESS_STEP;
    else if (control.id === VividCid.REDUCED_RATE) this.reduceRate();
    else if (COLOUR_CONTROLS.includes(control.id)) {
      this.formats.colorimetry.follow(control);
      for (const kind of ['tv', 'svideo', 'hdmi', 'webcam']) inputs.announce((other) => other === kind);
    }
  }

  private signalChanged(): void {
    const { inputs, formats } = this;
    this.reduceRate();
    formats.geometry.reset();
    if (inputs.kind === 'hdmi') {
      this.setColorspace(colorspaceOf(inputs.source.timings));
      this.controls.assign(VividCid.LIMITED_RGB, inputs.source.timings.flags & DvFlag.IS_CE_VIDEO ? 1 : 0);
    }
    const side = (name: keyof FrameSize) =>
      Math.ceil(Math.min(formats.signal.size[name], LARGEST_PIXEL_ARRAY[name]) / 16) * 16;
    this.controls.get(VividCid.PIXEL_ARRAY).setDimensions([side('width'), side('height')]);
  }

  private reduceRate(): void {
    const { source, kind } = this.inputs;
    if (kind !== 'hdmi') return;
    const flag = this.value(VividCid.REDUCED_RATE) && canReduce(source.timings) ? DvFlag.REDUCED_FPS : 0;
    source.timings = { ...source.timings, flags: (source.timings.flags & ~DvFlag.REDUCED_FPS) | flag };
  }

  private inputSwitched(previous: Source): void {
    const { controls, inputs } = this;
    // Linux asks the previous input whether this one's timings are those of television.
    if (inputs.kind === 'hdmi')
      this.setColorspace(colorspaceOf({ ...inputs.source.timings, flags: previous.timings.flags }));
    else this.setColorspace(inputs.isAnalogue ? Colorspace.SMPTE170M : Colorspace.SRGB);
    const min = inputs.index * BRIGHTNESS_STEP;
    const value = min + inputs.source.brightness;
    controls.get(Cid.BRIGHTNESS).setRange({ min, max: min + 255, default: min + 128 });
    controls.assign(Cid.BRIGHTNESS, value);
  }

  private setColorspace(colorspace: Colorspace): void {
    this.controls.assign(VividCid.COLORSPACE, [...COLORSPACES.keys()].indexOf(colorspace));
  }
}
