import {
  BufferType,
  Capability,
  captureQueue,
  ErrnoError,
  Field,
  Mutex,
  QueuePart,
  singleInput,
  type CaptureQueue,
  type Device,
  type DeviceNode,
  type Format,
  type Fraction,
  type FramePlan,
  type Operations,
  type QueueBuffer,
  type QueueOptions,
} from '../../driver-kit/index.js';
import type { MetadataSettings } from './settings.js';

/** The bytes of zeros in a buffer of a format that we do not know. */
const UNKNOWN_SIZE = 32;
/** In bmHeaderInfo: end of header, a source clock, a presentation time, and end of frame. */
const HEADER_FLAGS = 0x8e;
const DEVICE_CLOCK_MHZ = 48n;

const DESCRIPTIONS: Record<string, string> = { UVCH: 'UVC Payload Header Metadata', SENS: 'Sensor Ancillary Metadata' };
const CONTENTS: Record<string, (plan: FramePlan) => Buffer> = { UVCH: payloadHeader, SENS: embeddedData };

/** Adds a node that has only metadata. */
export function addMetadataNode(
  device: Device,
  settings: MetadataSettings,
  interval: () => Fraction,
  card = device.card,
): { node: DeviceNode; stream: MetadataStream } {
  const stream = new MetadataStream(device, settings, interval, { lock: new Mutex('queue') });
  const node = device.addNode({
    kind: 'video',
    name: settings.name ?? card,
    card,
    capabilities:
      Capability.META_CAPTURE |
      Capability.STREAMING |
      (settings.ioMc ? Capability.IO_MC : 0) |
      (settings.read ? Capability.READWRITE : 0),
    // uvcvideo's has no inputs, but v4l2-compliance allows that only on a device with a media node.
    parts: [
      { operations: { ...(settings.hasInput && singleInput(settings.name ?? 'Camera')), ...stream.operations } },
      new QueuePart(stream.queue),
    ],
  });
  return { node, stream };
}

/**
 * Data about each frame. While the video node streams, each of its frames has a buffer here with the same sequence
 * and timestamp. On its own, it keeps the camera's rate.
 */
export class MetadataStream {
  readonly queue: CaptureQueue;
  readonly operations: Operations;
  private readonly content: (plan: FramePlan) => Buffer;
  private videoStreaming = false;

  constructor(device: Device, settings: MetadataSettings, interval: () => Fraction, options: QueueOptions) {
    const { fourcc, bufferSize, description = DESCRIPTIONS[fourcc] ?? fourcc } = settings;
    const format: Format = { type: BufferType.META_CAPTURE, meta: { dataFormat: fourcc, bufferSize } };
    this.content = CONTENTS[fourcc] ?? (() => Buffer.alloc(UNKNOWN_SIZE));
    this.queue = captureQueue(
      device,
      {
        format: () => format,
        interval,
        // The video node's frames then fill the buffers, by way of `captured`.
        waiting: () => (this.videoStreaming ? 'none' : undefined),
        frame: (plan, buffer) => this.describe(plan, buffer),
      },
      options,
    );
    this.operations = {
      ENUM_FMT({ index }) {
        if (index > 0) throw new ErrnoError('EINVAL', 'there is one format');
        return { pixelFormat: fourcc, description };
      },
      G_FMT: () => ({ format }),
      TRY_FMT: () => ({ format }),
      S_FMT: () => {
        this.queue.checkIdle();
        return { format };
      },
    };
  }

  setVideoStreaming(streaming: boolean): void {
    this.videoStreaming = streaming;
    this.queue.sourceChanged();
  }

  /** The video node took a frame. */
  captured(plan: FramePlan): void {
    const buffer = plan.outcome === 'deliver' ? this.queue.take() : undefined;
    if (!buffer) return;
    buffer.fill(this.describe(plan, buffer));
    this.queue.finish(buffer);
  }

  private describe(plan: FramePlan, buffer: QueueBuffer): Buffer[][] {
    Object.assign(buffer, { sequence: plan.sequence, timestamp: plan.timestamp, field: Field.NONE });
    return [[this.content(plan)]];
  }
}

/** One struct uvc_meta_buf, with a 12-byte payload header. */
function payloadHeader({ sequence, timestamp }: FramePlan): Buffer {
  const usbFrame = Number((timestamp / 1_000_000n) & 0x7ffn);
  const deviceTime = Number(BigInt.asUintN(32, (timestamp * DEVICE_CLOCK_MHZ) / 1000n));
  const block = Buffer.alloc(22);
  block.writeBigInt64LE(timestamp, 0);
  block.writeUInt16LE(usbFrame, 8);
  block.writeUInt8(12, 10);
  block.writeUInt8(HEADER_FLAGS | (sequence & 1), 11);
  block.writeUInt32LE(deviceTime, 12);
  block.writeUInt32LE(deviceTime, 16);
  block.writeUInt16LE(usbFrame, 20);
  return block;
}

/** A line of embedded data as MIPI CCS tags it: a start code, the address of the frame counter, its value, and an end. */
function embeddedData({ sequence }: FramePlan): Buffer {
  return Buffer.of(0x0a, 0xaa, 0x00, 0xa5, 0x05, 0x5a, sequence & 0xff, 0x07, 0x07);
}
