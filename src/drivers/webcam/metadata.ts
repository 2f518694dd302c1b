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
  type Format,
  type Fraction,
  type FramePlan,
  type Operations,
  type QueueBuffer,
} from '../../driver-kit/index.js';

const FORMAT: Format = { type: BufferType.META_CAPTURE, meta: { dataFormat: 'UVCH', bufferSize: 10240 } };
/** In bmHeaderInfo: end of header, a source clock, a presentation time, and end of frame. */
const HEADER_FLAGS = 0x8e;
const DEVICE_CLOCK_MHZ = 48n;

/**
 * The node that gives each frame's timing, as uvcvideo's does. While the video node streams, each of its frames
 * has a buffer here with the same sequence and timestamp. On its own, the node keeps the camera's rate.
 */
export class MetadataNode {
  private readonly queue: CaptureQueue;
  private videoStreaming = false;

  constructor(device: Device, interval: () => Fraction) {
    this.queue = captureQueue(
      device,
      {
        format: () => FORMAT,
        interval,
        // The video node's frames then fill the buffers, by way of `captured`.
        waiting: () => (this.videoStreaming ? 'none' : undefined),
        frame: (plan, buffer) => this.describe(plan, buffer),
      },
      { lock: new Mutex('queue') },
    );
    const operations: Operations = {
      // uvcvideo's has no inputs, but v4l2-compliance allows that only on a device with a media node.
      ...singleInput('Camera'),
      ENUM_FMT({ index }) {
        if (index > 0) throw new ErrnoError('EINVAL', 'there is one format');
        return { pixelFormat: 'UVCH', description: 'UVC Payload Header Metadata' };
      },
      G_FMT: () => ({ format: FORMAT }),
      TRY_FMT: () => ({ format: FORMAT }),
      S_FMT: () => {
        this.queue.checkIdle();
        return { format: FORMAT };
      },
    };
    device.addNode({
      kind: 'video',
      capabilities: Capability.META_CAPTURE | Capability.STREAMING,
      parts: [{ operations }, new QueuePart(this.queue)],
    });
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

  /** One struct uvc_meta_buf, with a 12-byte payload header. */
  private describe({ sequence, timestamp }: FramePlan, buffer: QueueBuffer): Buffer[][] {
    Object.assign(buffer, { sequence, timestamp, field: Field.NONE });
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
    return [[block]];
  }
}
