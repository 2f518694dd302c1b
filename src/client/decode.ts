import { FrameChunk } from '../gen/v4l2d/v1/buffer.js';
import { CHUNK_DATA_FIELD, CHUNK_FIELD, READ_DATA_FIELD } from '../protocol/frame-fields.js';
import type { Method } from '../protocol/services.js';
import { wireFields } from '../protocol/wire-fields.js';

/** Below this size, a copy costs less than avoiding it does. */
const LARGE = 16 * 1024;
const NOTHING = Buffer.alloc(0);

/**
 * Decodes a response. The generated decoders copy every bytes field, so a frame's bytes are taken out first, and stay
 * where they were received.
 */
export function decodeResponse({ name, responseType }: Method, bytes: Buffer): object {
  if (bytes.length < LARGE) return responseType.decode(bytes);
  if (name === 'Read' || name === 'ReadBuffer') {
    const { taken: data = NOTHING, rest } = takeField(bytes, READ_DATA_FIELD);
    return { ...responseType.decode(rest), data };
  }
  if (name === 'Capture' || name === 'StreamFrames') {
    const response = takeField(bytes, CHUNK_FIELD);
    if (response.taken) {
      const { taken: data = NOTHING, rest } = takeField(response.taken, CHUNK_DATA_FIELD);
      return { ...responseType.decode(response.rest), chunk: { ...FrameChunk.decode(rest), data } };
    }
  }
  return responseType.decode(bytes);
}

/** The content of a field, and the message without it. Of a field that comes twice the last counts, as in a decoder. */
function takeField(message: Buffer, wanted: number): { taken: Buffer | undefined; rest: Buffer } {
  let taken;
  const others = [];
  for (const { number, start, end, content } of wireFields(message)) {
    if (number === wanted && content) taken = content;
    else others.push(message.subarray(start, end));
  }
  return { taken, rest: Buffer.concat(others) };
}
