import { VideoBuffer, type FrameChunk } from '../gen/v4l2d/v1/buffer.js';
import type { Fraction } from '../gen/v4l2d/v1/common.js';
import { Format } from '../gen/v4l2d/v1/format.js';
import { BufferFlag } from '../uapi/videodev.js';

export interface Frame {
  /** The frame's number since STREAMON. A gap is a lost frame. */
  readonly sequence: number;
  /** On the rig's clock. */
  readonly timestampNs: bigint;
  /** V4L2_BUF_FLAG_ERROR. */
  readonly error: boolean;
  /** The used bytes of the first plane, which for most formats is all. */
  readonly data: Buffer;
  readonly planes: readonly Buffer[];
  readonly format: Format;
  readonly buffer: VideoBuffer;
  /** The interval that was set, where the call set one up and the device says. */
  readonly interval: Fraction | undefined;
}

/** Joins the chunks of StreamFrames or Capture. */
export async function* joinChunks(
  messages: AsyncIterable<{ chunk?: FrameChunk | undefined; interval?: Fraction | undefined }>,
  knownInterval?: Fraction,
): AsyncGenerator<Frame, void> {
  let first: FrameChunk | undefined;
  let planes: Buffer[] = [];
  let interval = knownInterval;
  for await (const message of messages) {
    const { chunk } = message;
    interval ??= message.interval;
    if (!chunk) continue;
    first ??= chunk;
    if (chunk.data.length === chunk.total) planes[chunk.plane] = chunk.data;
    else chunk.data.copy((planes[chunk.plane] ??= Buffer.allocUnsafe(chunk.total)), chunk.offset);
    if (!chunk.last) continue;
    const { buffer = VideoBuffer.create(), format = Format.create() } = first;
    const { sequence, timestampNs, flags } = buffer;
    yield {
      sequence,
      timestampNs,
      error: (flags & BufferFlag.ERROR) !== 0,
      data: planes[0] ?? Buffer.alloc(0),
      planes,
      format,
      buffer,
      interval,
    };
    first = undefined;
    planes = [];
  }
}
