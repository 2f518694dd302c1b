import type { Device } from '../../core/device.js';
import { ErrnoError } from '../../core/errors.js';
import type { FramePlan } from '../../core/interference.js';
import type { Operations } from '../../core/ioctls.js';
import { Mutex } from '../../core/mutex.js';
import { singleInput } from '../../core/signal-rules.js';
import { BufferType, type Fraction } from '../../gen/v4l2d/v1/common.js';
import { Field, type Format } from '../../gen/v4l2d/v1/format.js';
import { Capability } from '../../uapi/videodev.js';
import type { QueueBuffer } from '../../videobuf/buffer.js';
import { CaptureStream } from '../../videobuf/capture-stream.js';
import { QueuePart } from '../../videobuf/queue-part.js';
import { BufferQueue } from '../../videobuf/queue.js';

const FORMAT: Format = { type: BufferType.META_CAPTURE, meta: { dataFormat: 'UVCH', bufferSize: 10240 } };
/** In bmHeaderInfo: end of header, a source clock, a presentation time, and end of frame. */
const HEADER_FLAGS = 0x8e;
const DEVICE_CLOCK_MHZ = 48n;

/**
 * The node that gives each frame's timing, as uvcvideo's does. While the video node streams, each of its frames
 * has a buffer here with the same sequence and timestamp. On its own, the node keeps the camera's rate.
 */
export class MetadataNode {
  private readonly queue: BufferQueue;
  private streaming = false;
  private videoStreaming = false;
  private alone: CaptureStream | undefined;

  constructor(
    device: Device,
    private readonly interval: () => Fraction,
  ) {
    const setStreaming = (streaming: boolean): void => {
      this.streaming = streaming;
      this.choosePace();
    };
    this.queue = new BufferQueue(
      device,
      {
        format: () => FORMAT,
        start: () => setStreaming(true),
        stop: () => setStreaming(false),
        queued: () => this.alone?.bufferQueued(),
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
    this.choosePace();
  }

  /** The video node took a frame. */
  captured(plan: FramePlan): void {
    const buffer = plan.outcome === 'deliver' ? this.queue.take() : undefined;
    if (!buffer) return;
    buffer.fill(this.describe(plan, buffer));
    this.queue.finish(buffer);
  }

  private choosePace(): void {
    this.alone?.stop();
    this.alone = undefined;
    if (!this.streaming || this.videoStreaming) return;
    const frame = (plan: FramePlan, buffer: QueueBuffer) => this.describe(plan, buffer);
    this.alone = new CaptureStream(this.queue, { format: () => FORMAT, interval: this.interval, frame });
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
