import { lengthOf, slice } from '../core/bytes.js';
import type { Machine } from '../core/machine.js';
import { FrameChunk } from '../gen/v4l2d/v1/buffer.js';
import type { PumpedFrame } from '../videobuf/frame-pump.js';
import type { Send } from './binding.js';
import { EncodedMessage } from './encoded-message.js';

const CHUNK_SIZE = 1 << 20;
/** `chunk` in both StreamFramesResponse and CaptureResponse. */
const CHUNK_FIELD = 1;
const DATA_FIELD = 7;
const EMPTY_CHUNK = FrameChunk.create();

/** Sends a frame in chunks. `extra` is more fields of the first response, already encoded. */
export async function sendFrame(machine: Machine, send: Send<never>, frame: PumpedFrame, extra?: Uint8Array): Promise<void> {
  const { buffer, format, planes } = frame;
  const { counters } = machine.host;
  const messages: EncodedMessage[] = [];
  let size = 0;
  for (const [plane, bytes] of planes.entries()) {
    const total = lengthOf(bytes);
    size += total;
    for (let offset = 0; offset === 0 || offset < total; offset += CHUNK_SIZE) {
      const first = messages.length === 0;
      const chunk = { ...EMPTY_CHUNK, plane, offset, total, last: plane === planes.length - 1 && offset + CHUNK_SIZE >= total };
      if (first) Object.assign(chunk, { buffer, format, sentNs: machine.clock.now() });
      const data = EncodedMessage.field(DATA_FIELD, slice(bytes, offset, offset + CHUNK_SIZE));
      const field = EncodedMessage.field(CHUNK_FIELD, [FrameChunk.encode(chunk).finish(), ...data]);
      messages.push(new EncodedMessage(first && extra ? [extra, ...field] : field));
    }
  }
  await send(messages);
  counters.bytesSent += size;
  counters.framesSent++;
}
