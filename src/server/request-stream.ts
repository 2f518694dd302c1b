import type { ServerReadableStream } from '@grpc/grpc-js';
import type { Cancellation } from '../base/cancellation.js';
import { WaitQueue } from '../base/wait-queue.js';
import { PREFIX_LENGTH } from '../protocol/framing.js';
import { accepted } from './decode-request.js';
import { lowestLayerOf } from './direct-write.js';

/** Reads no faster than it is asked to, so flow control holds the client back. Node's iterator could not be cancelled. */
export async function* requestsOf(
  call: ServerReadableStream<object, object>,
  cancellation: Cancellation,
  decode: (bytes: Buffer) => object,
): AsyncGenerator<object> {
  // It would read sixteen messages ahead, and has no option for that.
  Object.assign(Reflect.get(call, '_readableState') as object, { highWaterMark: 1 });
  const changed = new WaitQueue();
  const wake = (): void => changed.wake();
  call.on('readable', wake).on('end', wake);
  let isWaiting = false;
  const early: Buffer[] = [];
  takeEarly(call, (bytes) => {
    if (!isWaiting || early.length > 0) return false;
    early.push(bytes);
    wake();
    return true;
  });
  for (;;) {
    cancellation.check();
    const bytes = early.pop();
    const message = bytes ? decode(bytes) : (call.read() as object | null);
    if (message !== null) yield accepted(message);
    else if (call.readableEnded) return;
    else {
      isWaiting = true;
      await changed.wait(cancellation);
      isWaiting = false;
    }
  }
}

/**
 * grpc-js pauses the stream at each message, and passes the message up through promises and another stream. So one that
 * nothing is ahead of is offered to `take` first. If grpc-js is not as we expect it, all go the ordinary way.
 */
function takeEarly(call: ServerReadableStream<object, object>, take: (bytes: Buffer) => boolean): void {
  const layer = lowestLayerOf(call);
  const decoder = layer?.decoder;
  const write = decoder?.write?.bind(decoder);
  if (!decoder || !write) return;
  decoder.write = (data) => {
    const messages = write(data);
    const [only] = messages;
    const isNext = messages.length === 1 && layer.readQueue?.length === 0 && call.readableLength === 0;
    const isPlain = only?.[0] === 0;
    return isNext && isPlain && take(only.subarray(PREFIX_LENGTH)) ? [] : messages;
  };
}
