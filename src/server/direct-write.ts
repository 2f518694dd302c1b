/*
 * grpc-js copies each message into a new buffer to put five bytes in front of it. For frames that copy, and the
 * garbage that it makes, cost more than everything else we do. So we write them to the call's HTTP/2 stream ourselves.
 * grpc-js does not export that stream: if it is not where we expect it, messages go the ordinary way.
 */
import { Duplex } from 'node:stream';
import { Metadata, type ServerWritableStream } from '@grpc/grpc-js';
import type { EncodedMessage } from './encoded-message.js';

/** Pieces below this size are joined, since each write has a cost of its own. */
const SMALL = 2048;

interface Layer {
  call?: Layer;
  nextCall?: Layer;
  stream?: unknown;
}

export type DirectWrite = (messages: readonly EncodedMessage[], done: () => void) => void;

/** The HTTP/2 stream under a call of grpc-js. */
export function streamOf(call: object): Duplex | undefined {
  let layer = (call as Layer).call;
  while (layer?.nextCall) layer = layer.nextCall;
  return layer?.stream instanceof Duplex ? layer.stream : undefined;
}

/** Sends the response headers. Ordinary writes may follow or precede, but each must have called back first. */
export function directWriter(call: ServerWritableStream<object, object>): DirectWrite | undefined {
  const stream = streamOf(call);
  if (!stream || !('headersSent' in stream)) return undefined;
  if (!stream.headersSent) call.sendMetadata(new Metadata());
  if (!stream.headersSent) return undefined;

  return (messages, done) => {
    // The call's cancellation follows, and ends the sender's wait.
    if (!stream.writable) return;
    const pieces = joinSmall(messages.flatMap((message) => [prefixOf(message), ...message.segments]));
    stream.cork();
    for (const piece of pieces.slice(0, -1)) stream.write(piece);
    stream.write(pieces.at(-1), (error) => error ?? done());
    stream.uncork();
  };
}

/** Not compressed, and the length. */
function prefixOf({ byteLength }: EncodedMessage): Buffer {
  const prefix = Buffer.allocUnsafe(5);
  prefix[0] = 0;
  prefix.writeUInt32BE(byteLength, 1);
  return prefix;
}

function joinSmall(pieces: readonly Uint8Array[]): Uint8Array[] {
  const result: Uint8Array[] = [];
  let run: Uint8Array[] = [];
  const flush = (): void => {
    if (run.length > 0) result.push(Buffer.concat(run));
    run = [];
  };
  for (const piece of pieces) {
    if (piece.length < SMALL) run.push(piece);
    else {
      flush();
      result.push(piece);
    }
  }
  flush();
  return result;
}
