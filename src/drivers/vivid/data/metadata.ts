/** The metadata nodes. Both work only while the current input is a webcam. */
import {
  BufferType,
  Capability,
  Cid,
  ControlSet,
  ErrnoError,
  Field,
  QueuePart,
  type Format,
  type FramePlan,
  type Operations,
} from '../../../driver-kit/index.js';
import type { VideoCapture } from '../capture/video.js';
import type { Chassis, NodePlan } from '../chassis.js';
import { toggle, VividCid } from '../controls.js';
import { at } from '../lists.js';
import type { VideoOutput } from '../output/video.js';
import { noParameters } from './no-parameters.js';

/** struct uvc_meta_buf, with room for both times. */
const HEADER: Format = { type: BufferType.META_CAPTURE, meta: { dataFormat: 'UVCH', bufferSize: 22 } };
/** Brightness, contrast, saturation and hue, in 16 bits each. */
const SETTINGS: Format = { type: BufferType.META_OUTPUT, meta: { dataFormat: 'VIVD', bufferSize: 8 } };
/** bmHeaderInfo. */
const Info = { FRAME_ID: 0x1, END_OF_FRAME: 0x2, PTS: 0x4, SCR: 0x8, END_OF_HEADER: 0x80 };
/** The camera's clock ticks every this many nanoseconds. */
const TICK = 10n;

export function metadataCapture(chassis: Chassis, capture: VideoCapture): NodePlan {
  const { inputs } = capture;
  const { geometry } = capture.formats;
  const controls = new ControlSet(
    [toggle(VividCid.GENERATE_PTS, 'Generate PTS', 1), toggle(VividCid.GENERATE_SCR, 'Generate SCR', 1)],
    {
      include: chassis.streamingSets,
    },
  );
  const header = ({ timestamp }: FramePlan, sequence: number): Buffer => {
    const [hasPts, hasScr] = [VividCid.GENERATE_PTS, VividCid.GENERATE_SCR].map((id) => controls.get(id).value === 1);
    const { numerator, denominator } = geometry.interval;
    const exposure = (BigInt(numerator) * 900_000_000n) / BigInt(denominator);
    const ticks = (time: bigint) => Number(BigInt.asUintN(32, time / TICK));
    const bytes = Buffer.alloc(22, 1);
    bytes.writeBigInt64LE(timestamp);
    bytes.writeUInt16LE((sequence * 30) % 0x1_0000, 8);
    bytes[10] = 12;
    bytes[11] =
      Info.END_OF_HEADER |
      Info.END_OF_FRAME |
      (sequence % 2 ? 0 : Info.FRAME_ID) |
      (hasPts ? Info.PTS : 0) |
      (hasScr ? Info.SCR : 0);
    const next = hasPts ? bytes.writeUInt32LE(ticks(timestamp - exposure), 12) : 12;
    if (hasScr) bytes.writeUInt16LE((sequence * 30) % 1000, bytes.writeUInt32LE(ticks(timestamp), next));
    return bytes;
  };
  const queue = (inputs.queues.metadata = chassis.streams.capture(
    {
      format: () => HEADER,
      interval: () => geometry.interval,
      setup: () => checkWebcam(capture),
      start: () => void geometry.hold(true),
      stop: () => void geometry.hold(false),
      frame(plan, buffer) {
        buffer.field = Field.ANY;
        return [[header(plan, buffer.sequence)]];
      },
    },
    { survives: true },
  ));
  const operations = { ...formatOperations(capture, HEADER, 'UVC Payload Header Metadata'), S_PARM: noParameters };
  return inputs.node({
    kind: 'video',
    name: 'meta-cap',
    capabilities: Capability.META_CAPTURE,
    parts: [{ operations }, controls, new QueuePart(queue)],
  });
}

/** Each of its buffers sets four controls of the capture node. */
export function metadataOutput(chassis: Chassis, capture: VideoCapture, output: VideoOutput): NodePlan {
  const queue = (output.outputs.queues.metadata = chassis.streams.output(
    {
      format: () => SETTINGS,
      interval: () => output.geometry.interval,
      setup: () => checkWebcam(capture),
      start: () => output.hold(true),
      stop: () => output.hold(false),
      played(buffer) {
        const bytes = Buffer.concat(buffer.payload()[0] ?? [], 8);
        [Cid.BRIGHTNESS, Cid.CONTRAST, Cid.SATURATION].forEach((id, index) =>
          capture.controls.assign(id, bytes.readUInt16LE(2 * index)),
        );
        capture.controls.assign(Cid.HUE, bytes.readInt16LE(6));
      },
    },
    { survives: true },
  ));
  return output.outputs.node({
    kind: 'video',
    name: 'meta-out',
    capabilities: Capability.META_OUTPUT,
    parts: [
      { operations: formatOperations(capture, SETTINGS, 'Vivid Metadata') },
      new ControlSet([], { include: chassis.streamingSets }),
      new QueuePart(queue),
    ],
  });
}

function formatOperations(capture: VideoCapture, format: Format, description: string): Operations {
  const get = () => {
    checkWebcam(capture);
    return { format };
  };
  return {
    ENUM_FMT: ({ index }) => ({ pixelFormat: at([get().format], index, 'format').meta?.dataFormat, description }),
    G_FMT: get,
    TRY_FMT: get,
    S_FMT: get,
    G_PARM: noParameters,
  };
}

function checkWebcam({ inputs }: VideoCapture): void {
  if (inputs.kind !== 'webcam') throw new ErrnoError('EINVAL', 'only a webcam input has metadata');
}
