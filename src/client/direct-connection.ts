import type { DeepPartial } from '../gen/v4l2d/v1/common.js';
import type { DirectCall, DirectSession } from '../protocol/direct.js';
import type { Method, RequestOf, ResponseOf } from '../protocol/services.js';
import { clientClosed, Connection, encodeRequest, type AbortOptions, type Many } from './connection.js';
import { decodeResponse } from './decode.js';

/** How far a stream may run ahead of its reader, as flow control lets it over gRPC. */
const WINDOW = 8 << 20;

/** Ends a call at once with `reason`, whatever the server makes of the cancel. */
type Abandon = (reason: unknown) => void;

/** Calls to a server in this process. They never touch a socket, and nothing can break in between. */
export class DirectConnection extends Connection {
  readonly usesTls = false;
  private readonly calls = new Set<Abandon>();
  private closed = false;

  constructor(override readonly session: DirectSession) {
    super();
  }

  async unary<M extends Method>(method: M, request: object, options?: AbortOptions): Promise<ResponseOf<M>> {
    const reply = await this.run(() => this.session.start(method, encodeRequest(method, request)), options?.signal);
    return decodeResponse(method, reply) as ResponseOf<M>;
  }

  async send<M extends Method>(method: M, requests: Many<object>, options?: AbortOptions): Promise<ResponseOf<M>> {
    async function* encoded(abandon: Abandon): AsyncGenerator<Buffer> {
      try {
        for await (const request of requests) yield encodeRequest(method, request);
      } catch (error) {
        abandon(error);
      }
    }
    const reply = await this.run((abandon) => this.session.start(method, encoded(abandon)), options?.signal);
    return decodeResponse(method, reply) as ResponseOf<M>;
  }

  async *stream<M extends Method>(
    method: M,
    request: object,
    { signal }: AbortOptions = {},
  ): AsyncGenerator<ResponseOf<M>, void> {
    const unread: Buffer[] = [];
    let unreadBytes = 0;
    let [wake, admit] = [nothing, nothing];
    const receive = (message: Buffer, more: () => void): void => {
      unread.push(message);
      unreadBytes += message.length;
      wake();
      if (unreadBytes < WINDOW) more();
      else admit = more;
    };
    let call: DirectCall | undefined;
    let hasEnded = false;
    const ended = this.run(() => (call = this.session.start(method, encodeRequest(method, request), receive)), signal);
    void ended.catch(nothing).then(() => {
      hasEnded = true;
      wake();
    });
    try {
      for (;;) {
        signal?.throwIfAborted();
        const message = unread.shift();
        if (message) {
          if ((unreadBytes -= message.length) < WINDOW) admit();
          yield decodeResponse(method, message) as ResponseOf<M>;
        } else if (hasEnded) return void (await ended);
        else await new Promise<void>((resolve) => (wake = resolve));
      }
    } finally {
      call?.cancel();
    }
  }

  async *follow<M extends Method>(
    method: M,
    remaining: () => DeepPartial<RequestOf<M>> | undefined,
    options?: AbortOptions,
  ): AsyncGenerator<ResponseOf<M>, void> {
    const request = remaining();
    if (request) yield* this.stream(method, request, options);
  }

  close(): void {
    this.closed = true;
    for (const abandon of this.calls) abandon(clientClosed());
  }

  private run(start: (abandon: Abandon) => DirectCall, signal: AbortSignal | undefined): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.closed) throw clientClosed();
      const abandon: Abandon = (reason) => {
        // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- a signal's reason can be anything
        reject(reason);
        call.cancel();
      };
      const abort = (): void => abandon(signal?.reason);
      const forget = (): void => {
        this.calls.delete(abandon);
        signal?.removeEventListener('abort', abort);
      };
      const call = start(abandon);
      this.calls.add(abandon);
      signal?.addEventListener('abort', abort);
      call.ended.then(resolve, reject);
      call.ended.then(forget, forget);
    });
  }
}

function nothing(): void {}
