/*
 * grpc-js keeps every piece of a message until it has the last, and passes the message up through several promises and
 * a stream. For large frames that makes V8 run full collections, and for small ones it is most of their cost. So we take
 * the place of a call's decoder. If that is not as we expect it, messages come the ordinary way.
 */
import type { Readable } from 'node:stream';
import type { ClientReadableStream, ServiceError } from '@grpc/grpc-js';
import type { Segments } from '../base/bytes.js';
import { lowestLayerOf } from './call-layers.js';
import { MessageSplitter } from './message-splitter.js';
import { release } from './read-buffers.js';

/** With this many unread, the server has to wait. It is as many as a stream of grpc-js holds. */
const MOST_UNREAD = 16;
/** The `readState` of grpc-js's decoder between two messages. */
const NO_DATA = 0;

/** The undecoded messages of a streaming call. Those that came before a failure can still be read after it. */
export class Inbox {
  /** Whether the call's status has come. */
  finished = false;
  failure: ServiceError | undefined;
  private readonly unread: Segments[] = [];
  private paused: Readable | undefined;
  private wake: (() => void) | undefined;

  /** With `skims`, the middle of a long message may come as zeros. */
  constructor(
    private readonly call: ClientReadableStream<Buffer>,
    skims: boolean,
  ) {
    call.on('metadata', () => this.replaceDecoder(skims));
    call.on('readable', () => this.wake?.());
    call.on('error', (error: ServiceError) => (this.failure = error));
    call.on('status', () => {
      this.finished = true;
      this.wake?.();
    });
  }

  /** The pieces of the next message, if it has come. */
  read(): Segments | undefined {
    const pieces = this.unread.shift();
    if (this.paused && this.unread.length < MOST_UNREAD) {
      this.paused.resume();
      this.paused = undefined;
    }
    if (pieces) return pieces;
    const message = this.call.read() as Buffer | null;
    return message ? [message] : undefined;
  }

  /** Resolves when a message or the status may have come. */
  news(): Promise<void> {
    return new Promise((resolve) => (this.wake = resolve));
  }

  private replaceDecoder(skims: boolean): void {
    const layer = lowestLayerOf(this.call) ?? {};
    const { http2Stream, decoder } = layer;
    const limit = decoder?.maxReadMessageLength;
    if (!http2Stream || !decoder?.write || decoder.readState !== NO_DATA || typeof limit !== 'number') return;
    const splitter = new MessageSplitter({ skims, maxLength: limit < 0 ? Infinity : limit }, (pieces) => {
      if (this.unread.push(pieces) >= MOST_UNREAD) this.paused = http2Stream.pause();
      this.wake?.();
    });
    layer.decoder = {
      write: (data) => {
        const rest = splitter.write(data);
        release(data);
        if (!rest) return [];
        // grpc-js decompresses it or refuses it, and reads all that follows.
        layer.decoder = decoder;
        return decoder.write?.(rest) ?? [];
      },
    };
  }
}
