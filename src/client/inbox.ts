/*
 * grpc-js keeps every piece of a message until it has the last, and passes the message up through several promises and
 * a stream. For large frames that makes V8 run full collections, and for small ones it is most of their cost. So we take
 * the place of a call's decoder. If that is not as we expect it, messages come the ordinary way.
 */
import type { Readable } from 'node:stream';
import { status as Code, type ClientReadableStream, type ServiceError } from '@grpc/grpc-js';
import type { Segments } from '../base/bytes.js';
import { messageOf } from '../base/errors.js';
import { lowestLayerOf } from './call-layers.js';
import { TransportError } from './connection.js';
import { MessageSplitter } from './message-splitter.js';
import { release } from './read-buffers.js';

/** With this many unread, the server has to wait. It is as many as a stream of grpc-js holds. */
const MOST_UNREAD = 16;
/** The `readState` of grpc-js's decoder between two messages. */
const NO_DATA = 0;

/** @internal How a stream's messages are decoded. */
export interface MessageReader<T> {
  /** True if it keeps no view of a message, and has no use for the bytes of a frame, which may then come as zeros. */
  readonly skims: boolean;
  /** Called only while the stream's consumer waits. Undefined leaves it waiting, which costs no promise. */
  read(message: Segments): T | undefined;
}

/** The messages of a streaming call. Those that came before a failure can still be read after it. */
export class Inbox<T> {
  /** Whether the call's status has come. */
  finished = false;
  failure: ServiceError | undefined;
  private readonly unread: Segments[] = [];
  /** Whether messages come through grpc-js, after those in `unread`. */
  private isOrdinary = true;
  private paused: Readable | undefined;
  private waiter: { resolve(message: T | undefined): void; reject(error: Error): void } | undefined;

  constructor(
    private readonly call: ClientReadableStream<Buffer>,
    private readonly reader: MessageReader<T>,
  ) {
    call.on('metadata', () => this.replaceDecoder());
    call.on('readable', () => this.deliver());
    call.on('error', (error: ServiceError) => (this.failure = error));
    call.on('status', () => {
      this.finished = true;
      this.deliver();
    });
  }

  /** Undefined once the call has finished, and all is read. */
  next(): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      this.waiter = { resolve, reject };
      this.deliver();
    });
  }

  private deliver(): void {
    const { waiter } = this;
    if (!waiter) return;
    try {
      let result: T | undefined;
      for (let message; result === undefined && (message = this.take());) result = this.reader.read(message);
      if (result === undefined && !this.finished) return;
      waiter.resolve(result);
    } catch (error) {
      waiter.reject(new TransportError(Code.INTERNAL, `INTERNAL: Response message parsing error: ${messageOf(error)}`));
    }
    this.waiter = undefined;
  }

  private take(): Segments | undefined {
    const message = this.unread.shift();
    if (this.paused && this.unread.length < MOST_UNREAD) {
      this.paused.resume();
      this.paused = undefined;
    }
    if (message || !this.isOrdinary) return message;
    const bytes = this.call.read() as Buffer | null;
    return bytes ? [bytes] : undefined;
  }

  private replaceDecoder(): void {
    const layer = lowestLayerOf(this.call) ?? {};
    const { http2Stream, decoder } = layer;
    const limit = decoder?.maxReadMessageLength;
    if (!http2Stream || !decoder?.write || decoder.readState !== NO_DATA || typeof limit !== 'number') return;
    const { skims } = this.reader;
    const lends = (): boolean => skims && this.waiter !== undefined;
    const options = { skims, lends, maxLength: limit < 0 ? Infinity : limit };
    const splitter = new MessageSplitter(options, (message) => {
      if (this.unread.push(message) >= MOST_UNREAD) this.paused = http2Stream.pause();
      this.deliver();
    });
    this.isOrdinary = false;
    layer.decoder = {
      write: (data) => {
        const rest = splitter.write(data);
        release(data);
        if (!rest) return [];
        // grpc-js decompresses it or refuses it, and reads all that follows.
        layer.decoder = decoder;
        this.isOrdinary = true;
        return decoder.write?.(rest) ?? [];
      },
    };
  }
}
