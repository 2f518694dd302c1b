import { VideoBuffer, type FrameChunk } from '../gen/v4l2d/v1/buffer.js';
import type { CaptureRequest } from '../gen/v4l2d/v1/capture.js';
import type { DeepPartial, Fraction } from '../gen/v4l2d/v1/common.js';
import { Format } from '../gen/v4l2d/v1/format.js';
import { chunkPlaces } from '../protocol/chunks.js';
import { services } from '../protocol/services.js';
import { BufferFlag } from '../uapi/videodev.js';
import type { Endpoint } from './endpoint.js';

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

/** A Capture has its handle only while its call lasts, so a broken connection ends it. */
export function captureFrames(
  { frames }: Endpoint,
  request: DeepPartial<CaptureRequest>,
  signal: AbortSignal | undefined,
): AsyncGenerator<Frame, void> {
  const { capture } = services.capture.methods;
  return joinChunks(frames.follow(capture, () => ({ ...request, chunkSize }), { signal, resumes: false }));
}

/** Joins the chunks of StreamFrames or Capture. It drops a frame that a broken connection has cut short. */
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
    if (chunk.buffer) [first, planes] = [chunk, []];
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

/** The messages of PushFrames for one frame. */
export function outgoingChunks(frame: OutgoingFrame): DeepPartial<FrameChunk>[] {
  const { planes, format, buffer } = 'planes' in frame ? frame : { planes: [frame] };
  const lengths = planes.map((bytes) => bytes.length);
  return chunkPlaces(lengths, CHUNK_SIZE).map((place, index) => ({
    ...(index === 0 && { format, buffer }),
    ...place,
    data: planes[place.plane]?.subarray(place.offset, place.offset + CHUNK_SIZE),
  }));
}
