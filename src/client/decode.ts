import { BinaryReader } from '@bufbuild/protobuf/wire';
import type { Method } from '../core/services.js';

/** A message this big is one of those that carry a frame's bytes. */
const LARGE = 16 * 1024;
const NOTHING = new Uint8Array();
const carriers = new Set(['Capture', 'StreamFrames', 'Read', 'ReadBuffer']);

/** The generated decoders copy every bytes field. This keeps the large one from them. */
class WithholdingReader extends BinaryReader {
  withheld: Uint8Array | undefined;

  override bytes(): Uint8Array<ArrayBuffer> {
    const bytes = super.bytes() as Uint8Array<ArrayBuffer>;
    if (bytes.length < LARGE) return bytes;
    this.withheld = bytes;
    return NOTHING;
  }
}

/** Decodes a response. A frame's bytes stay where they were received. */
export function decodeResponse({ name, responseType }: Method, bytes: Buffer): object {
  if (bytes.length < LARGE || !carriers.has(name)) return responseType.decode(bytes);
  const reader = new WithholdingReader(bytes);
  const message: { data?: Buffer; chunk?: { data: Buffer } } = responseType.decode(reader);
  const { withheld } = reader;
  if (withheld) (message.chunk ?? message).data = Buffer.from(withheld.buffer, withheld.byteOffset, withheld.length);
  return message;
}
