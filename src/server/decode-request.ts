import { readFileSync } from 'node:fs';
import { ErrnoError } from '../base/errors.js';
import { checkLimit, type Limits } from '../core/limits.js';
import { pathOf, type Method } from '../protocol/services.js';
import { wireFields } from '../protocol/wire-fields.js';

/** Written by the build, from the protocol's descriptors. */
interface Shapes {
  /** The type of each RPC's request, by its path. */
  requests: Record<string, string>;
  /** By type and field number: the type of a message, or the width of a packed list's elements, where 0 is a varint. */
  messages: Record<string, Record<number, string | number>>;
}

let shapes: Shapes | undefined;

/** Returns the refusal in place of the request, since grpc-js would hide one that is thrown here. */
export function decodeRequest(method: Method, bytes: Buffer, limits: Limits): object {
  try {
    // A field takes at least a byte, so a shorter request is within the limit.
    if (bytes.length > limits.messageFields) checkFieldCount(method, bytes, limits);
    return method.requestType.decode(bytes);
  } catch (error) {
    return error instanceof ErrnoError ? error : new ErrnoError('EINVAL', 'the request is not a message of this RPC');
  }
}

/** Throws what `decodeRequest` refused. */
export function accepted(request: object): object {
  if (request instanceof ErrnoError) throw request;
  return request;
}

/** Two bytes make an element of a list, which takes a hundred once decoded. So fields are counted before that. */
function checkFieldCount(method: Method, request: Buffer, limits: Limits): void {
  shapes ??= JSON.parse(readFileSync(new URL('../message-shapes.json', import.meta.url), 'utf8')) as Shapes;
  const { requests, messages } = shapes;
  let fields = 0;
  const count = (amount: number): void => checkLimit(limits, 'messageFields', (fields += amount));
  const walk = (message: Buffer, type = ''): void => {
    for (const { number, content } of wireFields(message)) {
      count(1);
      const shape = messages[type]?.[number];
      if (!content || shape === undefined) continue;
      if (typeof shape === 'string') walk(content, shape);
      else count(elementsOf(content, shape));
    }
  };
  walk(request, requests[pathOf(method)]);
}

/** Throws if the last is cut short, since the decoder would read on into the fields after it. */
function elementsOf(list: Buffer, width: number): number {
  // Only the last byte of a varint has its top bit clear.
  const isWhole = width > 0 ? list.length % width === 0 : (list.at(-1) ?? 0) < 0x80;
  if (!isWhole) throw new RangeError('a packed list is cut short');
  if (width > 0) return list.length / width;
  let elements = 0;
  for (let index = 0; index < list.length; index++) if ((list[index] ?? 0) < 0x80) elements++;
  return elements;
}
