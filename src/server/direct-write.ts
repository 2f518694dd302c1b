/*
 * grpc-js copies each message into a new buffer to put five bytes in front of it. For frames that copy, and the
 * garbage that it makes, cost more than everything else we do. So we write them to the call's HTTP/2 stream ourselves.
 * grpc-js does not export that stream: if it is not where we expect it, messages go the ordinary way.
 */
import { Duplex } from 'node:stream';
import { Metadata, type ServerWritableStream } from '@grpc/grpc-js';
import { framed, PREFIX_LENGTH, writePrefix } from '../protocol/framing.js';
import type { EncodedMessage } from './encoded-message.js';

/** Pieces below this size are joined, since each write has a cost of its own. */
const SMALL = 2048;
/** A frame up to this size is copied into one piece, in memory that is used again once it has left. */
const PARCEL = 32 << 10;
const MOST_SPARE = 64;

const spare: Buffer[] = [];

/** One of the objects that grpc-js wraps a call in. */
interface Layer {
  call?: Layer;
  nextCall?: Layer;
  stream?: unknown;
  decoder?: { write?: (data: Buffer) => Buffer[] };
  readQueue?: unknown[];
}

export type DirectWrite = (messages: readonly EncodedMessage[], done: () => void) => void;

export function lowestLayerOf(call: object): Layer | undefined {
  let layer = (call as Layer).call;
  while (layer?.nextCall) layer = layer.nextCall;
  return layer;
}

/** The HTTP/2 stream under a call of grpc-js. */
export function streamOf(call: object): Duplex | undefined {
  const stream = lowestLayerOf(call)?.stream;
  return stream instanceof Duplex ? stream : undefined;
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
    const only = messages.length === 1 ? messages[0] : undefined;
    if (only && only.byteLength < SMALL) return void stream.write(framed(only.segments), (error) => error ?? done());
    if (only && only.segments.length > 1 && PREFIX_LENGTH + only.byteLength <= PARCEL)
      return writeParcel(stream, only, done);
    const pieces = joinSmall(
      messages.flatMap(({ byteLength, segments }) => [
        writePrefix(Buffer.allocUnsafe(PREFIX_LENGTH), byteLength),
        ...segments,
      ]),
    );
    stream.cork();
    for (const piece of pieces.slice(0, -1)) stream.write(piece);
    stream.write(pieces.at(-1), (error) => error ?? done());
    stream.uncork();
  };
}

function writeParcel(stream: Duplex, message: EncodedMessage, done: () => void): void {
  const parcel = spare.pop() ?? Buffer.allocUnsafeSlow(PARCEL);
  stream.write(framed(message.segments, parcel), (error) => {
    if (error) return;
    // A stream that is closing calls back for writes that the socket may still have.
    if (spare.length < MOST_SPARE && stream.writable && !stream.closed) spare.push(parcel);
    done();
  });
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
