import { finished, type Readable } from 'node:stream';

/**
 * A stream's chunks, read from now on and up to `most` bytes ahead of their use. A stream's own iterator stops and
 * starts the socket for each chunk, which costs a turn of the event loop for every 64 KiB.
 */
export function readAhead(stream: Readable, most: number): AsyncIterable<Uint8Array> {
  const waiting: Uint8Array[] = [];
  let bytes = 0;
  let wake = (): void => {};
  let outcome: 'ended' | Error | undefined;
  stream.on('data', (chunk: Uint8Array) => {
    waiting.push(chunk);
    bytes += chunk.length;
    if (bytes >= most) stream.pause();
    wake();
  });
  finished(stream, { writable: false }, (error) => {
    outcome = error ?? 'ended';
    wake();
  });

  async function* chunks(): AsyncGenerator<Uint8Array> {
    for (;;) {
      if (outcome instanceof Error) throw outcome;
      const chunk = waiting.shift();
      if (chunk) {
        bytes -= chunk.length;
        if (bytes < most) stream.resume();
        yield chunk;
      } else if (outcome) return;
      else await new Promise<void>((resolve) => (wake = resolve));
    }
  }
  return chunks();
}
