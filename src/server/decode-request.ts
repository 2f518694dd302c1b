import { BinaryReader, type WireType } from '@bufbuild/protobuf/wire';
import { ErrnoError } from '../core/errors.js';
import { checkLimit, type Limits } from '../core/limits.js';
import type { Codec } from '../core/services.js';

/** Two bytes make an element of a list, which takes a hundred once decoded. So fields are counted as they are read. */
class CountingReader extends BinaryReader {
  private fields = 0;

  constructor(
    bytes: Uint8Array,
    private readonly limits: Limits,
  ) {
    super(bytes);
  }

  override tag(): [number, WireType] {
    checkLimit(this.limits, 'messageFields', ++this.fields);
    return super.tag();
  }
}

/** Returns the refusal in place of the request, since grpc-js would hide one that is thrown here. */
export function decodeRequest(codec: Codec, bytes: Buffer, limits: Limits): object {
  try {
    return codec.decode(bytes.length > limits.messageFields ? new CountingReader(bytes, limits) : bytes);
  } catch (error) {
    return error instanceof ErrnoError ? error : new ErrnoError('EINVAL', 'the request is not a message of this RPC');
  }
}

/** Throws what `decodeRequest` refused. */
export function accepted(request: object): object {
  if (request instanceof ErrnoError) throw request;
  return request;
}
