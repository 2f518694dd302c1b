import { lengthOf, slice } from '../core/bytes.js';
import type { Machine } from '../core/machine.js';
import { encodeMessage } from '../core/services.js';
import { FrameChunk } from '../gen/v4l2d/v1/buffer.js';
import type { PumpedFrame } from '../videobuf/frame-pump.js';
import type { Send } from './binding.js';
import { EncodedMessage } from './encoded-message.js';

const DEFAULT_CHUNK_SIZE = 1 << 20;
const LEAST_CHUNK_SIZE = 4096;
/** `chunk` in both StreamFramesResponse and CaptureResponse. */
const CHUNK_FIELD = 1;
const DATA_FIELD = 7;
const NO_DATA = Buffer.alloc(0);

/** Sends frames in chunks of a call's `chunk_size`. `extra` is more fields of the first response, already encoded. */
export function frameSender(
  machine: Machine,
  send: Send<never>,
  chunkSize: number,
  extra?: Uint8Array,
): (frame: PumpedFrame) => Promise<void> {
  const size = Math.max(chunkSize || DEFAULT_CHUNK_SIZE, LEAST_CHUNK_SIZE);
  const { counters } = machine.host;
  return async (frame) => {
    await send(chunksOf(frame, size, machine.clock.now(), extra));
    extra = undefined;
    counters.framesSent++;
    for (const plane of frame.planes) counters.bytesSent += lengthOf(plane);
  };
}

function chunksOf(
  { buffer, format, planes }: PumpedFrame,
  size: number,
  sentNs: bigint,
  extra?: Uint8Array,
): EncodedMessage[] {
  const messages: EncodedMessage[] = [];
  for (const [plane, bytes] of planes.entries()) {
    const total = lengthOf(bytes);
    for (let offset = 0; offset === 0 || offset < total; offset += size) {
      const first = messages.length === 0;
      const last = plane === planes.length - 1 && offset + size >= total;
      const chunk: FrameChunk = first
        ? { buffer, format, sentNs, plane, offset, total, last, data: NO_DATA }
        : { buffer: undefined, format: undefined, sentNs: 0n, plane, offset, total, last, data: NO_DATA };
      const data = EncodedMessage.field(DATA_FIELD, slice(bytes, offset, offset + size));
      const field = EncodedMessage.field(CHUNK_FIELD, [encodeMessage(FrameChunk, chunk), ...data]);
      messages.push(new EncodedMessage(first && extra ? [extra, ...field] : field));
    }
  }
  return messages;
}
