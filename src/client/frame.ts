import { VideoBuffer, type FrameChunk } from '../gen/v4l2d/v1/buffer.js';
import type { DeepPartial, Fraction } from '../gen/v4l2d/v1/common.js';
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

/** The chunk size that we ask for. A proxy with gRPC's usual 4 MiB limit passes it, and 1080p YUYV needs no joining. */
export const chunkSize = (4 << 20) - 4096;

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

/** What `Camera.push` takes: a frame's bytes, or its planes with what is known of them. A captured Frame is one. */
export type OutgoingFrame =
  Buffer | { planes: readonly Buffer[]; format?: DeepPartial<Format>; buffer?: DeepPartial<VideoBuffer> };

const CHUNK_SIZE = 1 << 20;

/** Cuts a frame into the chunks of PushFrames. */
export function* chunksOf(frame: OutgoingFrame): Generator<DeepPartial<FrameChunk>> {
  const { planes, format, buffer } = 'planes' in frame ? frame : { planes: [frame] };
  for (const [plane, bytes] of planes.entries()) {
    for (let offset = 0; offset === 0 || offset < bytes.length; offset += CHUNK_SIZE) {
      yield {
        ...(plane === 0 && offset === 0 && { format, buffer }),
        plane,
        offset,
        total: bytes.length,
        last: plane === planes.length - 1 && offset + CHUNK_SIZE >= bytes.length,
        data: bytes.subarray(offset, offset + CHUNK_SIZE),
      };
    }
  }
}
