/*
 * Node makes a buffer for each read from a socket, and gives out the HTTP/2 payloads in it as views. Left to the garbage
 * collector, a stream of frames piles up so many that V8 runs a full collection every few frames. So we free each one
 * as soon as we know that nobody else has a view of it: when all of its payloads have been given to us, and copied.
 */
import { MessageChannel, type MessagePort } from 'node:worker_threads';

/** The header of an HTTP/2 frame. A gap of no more than this between two payloads has no room for a third. */
const HEADER_LENGTH = 9;
/** A smaller buffer is not worth freeing early. */
const LEAST_LENGTH = 8192;
/** Freeing has a cost for each time, whatever the number of buffers. */
const BATCH = 16;

/** The buffer whose payloads have all been copied, up to `copiedTo`. A thread takes one read at a time. */
let current: ArrayBufferLike | undefined;
let copiedTo = 0;
let spent: ArrayBuffer[] = [];
let closedPort: MessagePort | undefined;

/** Notes that the data of a `data` event of an HTTP/2 stream is of no more use. It may be empty afterwards. */
export function release({ buffer, byteOffset, length }: Buffer): void {
  if (buffer !== current) copiedTo = 0;
  const follows = byteOffset >= copiedTo && byteOffset <= copiedTo + HEADER_LENGTH;
  current = follows ? buffer : undefined;
  copiedTo = byteOffset + length;
  // Node may have yet to parse whatever follows the last payload.
  if (!follows || copiedTo < buffer.byteLength) return;
  current = undefined;
  if (copiedTo >= LEAST_LENGTH && spent.push(buffer as ArrayBuffer) >= BATCH) free();
}

/** What is transferred to a closed port is freed at once. */
function free(): void {
  if (!closedPort) (closedPort = new MessageChannel().port1).close();
  try {
    closedPort.postMessage(undefined, spent);
  } catch {
    // This Node keeps its buffers from being transferred, so they are left to the garbage collector.
  }
  spent = [];
}
