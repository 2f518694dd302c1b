import { finished, type Readable } from 'node:stream';
import type { ChunkSource } from './byte-reader.js';

/**
 * A stream's chunks, read from now on and up to `most` bytes ahead of their use. A stream's own iterator stops and
 * starts the socket for each chunk, which costs a turn of the event loop for every 64 KiB.
 */
export function readAhead(stream: Readable, most: number): ChunkSource {
  let waiting: Uint8Array[] = [];
  let bytes = 0;
  let reader: { wanted: number; wake: () => void } | undefined;
  let outcome: 'ended' | Error | undefined;
  stream.on('data', (chunk: Uint8Array) => {
    waiting.push(chunk);
    bytes += chunk.length;
    if (bytes >= (reader?.wanted ?? 0) + most) stream.pause();
    if (reader && bytes >= reader.wanted) reader.wake();
  });
  finished(stream, { writable: false }, (error) => {
    outcome = error ?? 'ended';
    reader?.wake();
  });

  return async (wanted) => {
    if (bytes < wanted && !outcome) {
      stream.resume();
      await new Promise<void>((wake) => (reader = { wanted, wake }));
    }
    if (outcome instanceof Error) throw outcome;
    const chunks = waiting;
    [waiting, bytes, reader] = [[], 0, undefined];
    stream.resume();
    return chunks.length > 0 ? chunks : undefined;
  };
}
