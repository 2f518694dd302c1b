/** How a client calls a server in its own process. */
import type { Segments } from '../base/bytes.js';
import type { ReadBufferRequest } from '../gen/v4l2d/v1/file.js';
import type { Method } from './services.js';

export interface DirectCall {
  /** The reply, which for a stream of responses is empty. It rejects with an ErrnoError. */
  readonly ended: Promise<Buffer>;
  cancel(): void;
}

/** One client of a server, with its own account. */
export interface DirectSession {
  /**
   * Any RPC. Messages are encoded as for gRPC, so the two sides share no memory. `receive` takes each message of a
   * stream of responses, and calls `more` when it has room for the next.
   */
  start(
    method: Method,
    request: Buffer | AsyncIterable<Buffer>,
    receive?: (message: Buffer, more: () => void) => void,
  ): DirectCall;
  /** WriteBuffer or one of the `streamedMethods`, unencoded. The request has every field, and neither side changes it. */
  call(method: Method, request: object): Promise<object>;
  /**
   * ReadBuffer of a dequeued frame, for a caller that keeps a copy and asks only once. These are the buffer's own
   * pieces: do not write to them.
   */
  takeFrame(request: ReadBufferRequest): Segments;
}
