import { lengthOf, slice } from '../base/bytes.js';
import type { Clock } from '../core/clock.js';
import { FrameChunk } from '../gen/v4l2d/v1/buffer.js';
import type { Format, PixFormat } from '../gen/v4l2d/v1/format.js';
import { chunkPlaces, type ChunkPlace } from '../protocol/chunks.js';
import { CHUNK_DATA_FIELD, CHUNK_FIELD } from '../protocol/frame-fields.js';
import { encodeMessage } from '../protocol/services.js';
import type { PumpedFrame } from '../videobuf/frame-pump.js';
import type { Send } from './handlers.js';
import { EncodedMessage, fieldHead } from './encoded-message.js';

const DEFAULT_CHUNK_SIZE = 1 << 20;
const LEAST_CHUNK_SIZE = 4096;
const BLANK = FrameChunk.create();
const NOTHING = new Uint8Array();

/** Sends frames in chunks of a call's `chunk_size`. `extra` is more fields of the first response, already encoded. */
export function frameSender(
  clock: Clock,
  send: Send<never>,
  chunkSize: number,
  extra: Uint8Array = NOTHING,
): (frame: PumpedFrame) => Promise<void> {
  const size = Math.max(chunkSize || DEFAULT_CHUNK_SIZE, LEAST_CHUNK_SIZE);
  /** A chunk with nothing but the last frame's format. Encoded messages that follow each other read as one. */
  let known: { format: Format; pix: Partial<PixFormat>; encoded: Uint8Array } | undefined;

  function encodeChunk(frame: PumpedFrame, { plane, offset, total, last }: ChunkPlace): EncodedMessage {
    const isFirst = plane === 0 && offset === 0;
    const buffer = isFirst ? frame.buffer : undefined;
    const sentNs = isFirst ? clock.now() : 0n;
    const head = encodeMessage(FrameChunk, {
      buffer,
      format: undefined,
      plane,
      offset,
      total,
      last,
      data: BLANK.data,
      sentNs,
    });
    const format = isFirst ? encodeFormat(frame.format) : NOTHING;
    const length = Math.min(size, total - offset);
    const dataHead = fieldHead(CHUNK_DATA_FIELD, length);
    const chunkHead = fieldHead(CHUNK_FIELD, head.length + format.length + dataHead.length + length);
    const whole = frame.planes[plane] ?? [];
    const data = length === total ? whole : slice(whole, offset, offset + size);
    const message = new EncodedMessage([extra, chunkHead, head, format, dataHead].concat(data));
    extra = NOTHING;
    return message;
  }

  function encodeFormat(format: Format): Uint8Array {
    // While it streams, a driver may still change the field or the colours, and do that in place.
    if (known?.format !== format || differs(format.pix, known.pix))
      known = {
        format,
        pix: { ...format.pix },
        encoded: Uint8Array.from(encodeMessage(FrameChunk, { ...BLANK, format })),
      };
    return known.encoded;
  }

  return (frame) => send(chunkPlaces(frame.planes.map(lengthOf), size).map((place) => encodeChunk(frame, place)));
}

function differs(pix: PixFormat | undefined, before: Partial<PixFormat>): boolean {
  for (const key in pix) if (pix[key as keyof PixFormat] !== before[key as keyof PixFormat]) return true;
  return false;
}
