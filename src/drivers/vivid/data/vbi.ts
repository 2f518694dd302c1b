import {
  Capability,
  ControlSet,
  Field,
  QueuePart,
  vbiFrame,
  VbiService,
  type Operations,
  type QueueBuffer,
  type VbiLine,
} from '../../../driver-kit/index.js';
import type { VideoCapture } from '../capture/video.js';
import type { Chassis, NodePlan } from '../chassis.js';
import { toggle, VividCid } from '../controls.js';
import type { VideoOutput } from '../output/video.js';
import { is525 } from '../video/signal.js';
import { captionLines, teletextLines } from './broadcast.js';
import { noParameters } from './no-parameters.js';
import { SLICES, VbiFormats } from './vbi-formats.js';

/** sizeof(struct v4l2_sliced_vbi_data). */
const SLICE_SIZE = 64;

/** The VBI nodes. Captions and the widescreen signal pass from one to the other along with looped video. */
export class Vbi {
  private readonly controls: ControlSet;
  /** What the output's last sliced buffer held. */
  private sent: VbiLine[] = [];

  constructor(
    private readonly chassis: Chassis,
    private readonly capture: VideoCapture,
    private readonly output: VideoOutput,
  ) {
    const specs = chassis.has('raw-vbi-capture') ? [toggle(VividCid.INTERLACED_VBI, 'Interlaced VBI Format')] : [];
    this.controls = new ControlSet(specs, { include: [...chassis.streamingSets, capture.inputs.signalControls] });
  }

  captureNode(): NodePlan {
    const { chassis, capture } = this;
    const { inputs } = capture;
    const formats = new VbiFormats(chassis, 'capture', inputs, () => this.state(inputs.source.standard));
    const queue = (inputs.queues.vbi = chassis.streams.capture(
      {
        format: () => formats.format(),
        interval: () => capture.formats.signal.interval,
        setup: () => inputs.checkAnalogue('EINVAL'),
        start: () => void capture.formats.geometry.hold(true),
        stop: () => void capture.formats.geometry.hold(false),
        frame: ({ picture, light }, buffer) => {
          buffer.field = Field.ANY;
          return [[vbiFrame(formats.format(), inputs.hasSignal && light === 1 ? this.received(picture) : [])]];
        },
      },
      formats.has.raw ? { maxBuffers: 32768 } : {},
    ));
    const part = new QueuePart(queue);
    const { REQBUFS, CREATE_BUFS } = part.operations;
    const retype = (type = formats.type) => {
      if (type !== formats.type) queue.checkIdle();
      formats.type = type;
    };
    const operations: Operations = {
      ...formats.operations,
      S_PARM: noParameters,
      REQBUFS: REQBUFS && ((argument, call) => (retype(argument.type), REQBUFS(argument, call))),
      CREATE_BUFS: CREATE_BUFS && ((argument, call) => (retype(argument.format?.type), CREATE_BUFS(argument, call))),
    };
    return inputs.node({
      kind: 'vbi',
      name: 'vbi-cap',
      capabilities:
        (formats.has.raw ? Capability.VBI_CAPTURE : 0) | (formats.has.sliced ? Capability.SLICED_VBI_CAPTURE : 0),
      otherTypes: formats.types,
      parts: [{ operations }, this.controls, part],
    });
  }

  outputNode(): NodePlan {
    const { chassis, output } = this;
    const { outputs } = output;
    const formats = new VbiFormats(chassis, 'output', outputs, () => this.state(outputs.standard));
    const queue = (outputs.queues.vbi = chassis.streams.output({
      format: () => formats.format(),
      interval: () => outputs.signal.interval,
      setup: () => outputs.checkAnalogue('EINVAL'),
      start: () => output.hold(true),
      stop: () => {
        output.hold(false);
        this.sent = [];
      },
      played: (buffer) => void (this.sent = formats.format().sliced ? slicesOf(buffer) : []),
    }));
    return outputs.node({
      kind: 'vbi',
      name: 'vbi-out',
      capabilities:
        (formats.has.raw ? Capability.VBI_OUTPUT : 0) | (formats.has.sliced ? Capability.SLICED_VBI_OUTPUT : 0),
      otherTypes: formats.types,
      parts: [
        { operations: formats.operations },
        new ControlSet([], { include: chassis.streamingSets }),
        new QueuePart(queue),
      ],
    });
  }

  private state(standard: bigint) {
    return { standard, isInterlaced: this.controls.find(VividCid.INTERLACED_VBI)?.value === 1 };
  }

  private received(frame: number): VbiLine[] {
    const { inputs } = this.capture;
    const lines = is525(inputs.source.standard) ? captionLines(frame) : teletextLines(frame, inputs.aspect);
    if (!this.capture.isReceivingOutput) return lines;
    return lines.flatMap((own) => {
      const isSame = ({ service, field, line }: VbiLine) =>
        service === own.service && field === own.field && line === own.line;
      return own.service === VbiService.TELETEXT_B ? own : (this.sent.findLast(isSame) ?? []);
    });
  }
}

/** The lines of a sliced buffer, with their first two bytes. */
function slicesOf(buffer: QueueBuffer): VbiLine[] {
  const bytes = Buffer.concat(buffer.payload()[0] ?? [], SLICES * SLICE_SIZE);
  return Array.from({ length: SLICES }, (_, index) => {
    const slice = bytes.subarray(index * SLICE_SIZE);
    return {
      service: slice.readUInt32LE(0),
      field: slice.readUInt32LE(4) ? 1 : 0,
      line: slice.readUInt32LE(8),
      data: [...slice.subarray(16, 18)],
    };
  });
}
