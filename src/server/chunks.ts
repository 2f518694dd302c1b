import { lengthOf, slice } from '../core/bytes.js';
import type { Host } from '../core/host.js';
import { FrameChunk } from '../gen/v4l2d/v1/buffer.js';
import type { PumpedFrame } from '../videobuf/frame-pump.js';
import type { Send } from './binding.js';
import { EncodedMessage } from './encoded-message.js';

const CHUNK_SIZE = 1 << 20;
/** `chunk` in both StreamFramesResponse and CaptureResponse. */
const CHUNK_FIELD = 1;
const DATA_FIELD = 7;
const NO_DATA = Buffer.alloc(0);
const NO_HEAD = { buffer: undefined, format: undefined };

/** Sends a frame in chunks. `extra` is more fields of the first response, already encoded. */
export async function sendFrame(host: Host, send: Send<never>, frame: PumpedFrame, extra?: Uint8Array): Promise<void> {
  const { buffer, format, planes } = frame;
  for (const [plane, bytes] of planes.entries()) {
    const total = lengthOf(bytes);
    for (let offset = 0; offset === 0 || offset < total; offset += CHUNK_SIZE) {
      const first = plane === 0 && offset === 0;
      const last = plane === planes.length - 1 && offset + CHUNK_SIZE >= total;
      const head = FrameChunk.encode({
        ...(first ? { buffer, format } : NO_HEAD),
        plane,
        offset,
        total,
        last,
        data: NO_DATA,
      }).finish();
      const data = EncodedMessage.field(DATA_FIELD, slice(bytes, offset, offset + CHUNK_SIZE));
      await send(
        new EncodedMessage([...(first && extra ? [extra] : []), ...EncodedMessage.field(CHUNK_FIELD, [head, ...data])]),
      );
    }
    host.counters.bytesSent += total;
  }
  host.counters.framesSent++;
}
