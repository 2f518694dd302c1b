import { lengthOf, slice } from '../base/bytes.js';
import type { Machine } from '../core/machine.js';
import { FrameChunk } from '../gen/v4l2d/v1/buffer.js';
import { chunkPlaces } from '../protocol/chunks.js';
import { CHUNK_DATA_FIELD, CHUNK_FIELD } from '../protocol/frame-fields.js';
import { encodeMessage } from '../protocol/services.js';
import type { PumpedFrame } from '../videobuf/frame-pump.js';
import type { Send } from './handlers.js';
import { EncodedMessage } from './encoded-message.js';

const DEFAULT_CHUNK_SIZE = 1 << 20;
const LEAST_CHUNK_SIZE = 4096;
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
    await send(encodedChunks(frame, size, machine.clock.now(), extra));
    extra = undefined;
    counters.framesSent++;
    for (const plane of frame.planes) counters.bytesSent += lengthOf(plane);
  };
}

function encodedChunks(
  { buffer, format, planes }: PumpedFrame,
  size: number,
  sentNs: bigint,
  extra?: Uint8Array,
): EncodedMessage[] {
  return chunkPlaces(planes.map(lengthOf), size).map(({ plane, offset, total, last }, index) => {
    const chunk: FrameChunk =
      index === 0
        ? { buffer, format, sentNs, plane, offset, total, last, data: NO_DATA }
        : { buffer: undefined, format: undefined, sentNs: 0n, plane, offset, total, last, data: NO_DATA };
    const data = EncodedMessage.field(CHUNK_DATA_FIELD, slice(planes[plane] ?? [], offset, offset + size));
    const field = EncodedMessage.field(CHUNK_FIELD, [encodeMessage(FrameChunk, chunk), ...data]);
    return new EncodedMessage(index === 0 && extra ? [extra, ...field] : field);
  });
}
