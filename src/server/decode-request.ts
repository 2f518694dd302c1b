import { BinaryReader } from '@bufbuild/protobuf/wire';
import { ErrnoError } from '../core/errors.js';
import { checkLimit, type Limits } from '../core/limits.js';
import type { Codec } from '../core/services.js';

/** Two bytes make an element of a list, which takes a hundred once decoded. So fields are counted as they are read. */
function countingReader(bytes: Uint8Array, limits: Limits): BinaryReader {
  const reader = new BinaryReader(bytes);
  const read = reader.uint32.bind(reader);
  let fields = 0;
  // The generated decoders call this twice for a field: for its tag, and for its length or value.
  reader.uint32 = () => {
    checkLimit(limits, 'messageFields', (fields += 0.5));
    return read();
  };
  return reader;
}

/** Returns the refusal in place of the request, since grpc-js would hide one that is thrown here. */
export function decodeRequest(codec: Codec, bytes: Buffer, limits: Limits): object {
  try {
    return codec.decode(bytes.length > limits.messageFields ? countingReader(bytes, limits) : bytes);
  } catch (error) {
    return error instanceof ErrnoError ? error : new ErrnoError('EINVAL', 'the request is not a message of this RPC');
  }
}

/** Throws what `decodeRequest` refused. */
export function accepted(request: object): object {
  if (request instanceof ErrnoError) throw request;
  return request;
}
