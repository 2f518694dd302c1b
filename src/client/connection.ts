import { Readable, type Writable } from 'node:stream';
import { Client as Channel, Metadata, status as Code, type ChannelOptions, type ServiceError } from '@grpc/grpc-js';
import { checkedToken } from '../core/bearer-token.js';
import { encodeMessage, pathOf, type Method, type RequestOf, type ResponseOf, type Service } from '../core/services.js';
import { decodeResponse } from './decode.js';
import { decodeStatus } from '../core/status.js';
import type { DeepPartial } from '../gen/v4l2d/v1/common.js';
import { isErrno } from '../uapi/errno.js';
import { causeOf, transportOf, type TlsOptions } from './transport.js';

export interface ConnectOptions {
  /** A bearer token. */
  token?: string | undefined;
  /** True trusts the system's authorities. Certificates and keys are PEM. */
  tls?: boolean | TlsOptions | undefined;
  /** More options for grpc-js. */
  channelOptions?: ChannelOptions;
}

export interface AbortOptions {
  signal?: AbortSignal | undefined;
}

/** A call that failed outside V4L2: the server is away, or refuses us. `code` is gRPC's. */
export class TransportError extends Error {
  override readonly name = 'TransportError';

  constructor(
    readonly code: Code,
    message: string,
  ) {
    super(message);
  }
}

export type Many<T> = Iterable<T> | AsyncIterable<T>;

/** A service's RPCs as they are in the protocol. Aborting cancels the call. */
export type Stub<S extends Service> = {
  [K in keyof S['methods']]: (
    request?: S['methods'][K]['requestStream'] extends true
      ? Many<DeepPartial<RequestOf<S['methods'][K]>>>
      : DeepPartial<RequestOf<S['methods'][K]>>,
    options?: AbortOptions,
  ) => S['methods'][K]['responseStream'] extends true
    ? AsyncGenerator<ResponseOf<S['methods'][K]>, void>
    : Promise<ResponseOf<S['methods'][K]>>;
};

/** One HTTP/2 connection to a server, made at its first call. */
export class Connection {
  readonly usesTls: boolean;
  private readonly channel: Channel;
  private readonly metadata = new Metadata();
  private readonly calls = new Set<{ cancel(): void }>();
  private closed = false;

  constructor(
    readonly address: string,
    { token, tls, channelOptions }: ConnectOptions,
  ) {
    this.usesTls = Boolean(tls);
    const transport = transportOf(address, tls);
    if (token) this.metadata.set('authorization', `Bearer ${checkedToken(token, 'the token')}`);
    this.channel = new Channel(address, transport.credentials, {
      'grpc.use_local_subchannel_pool': 1,
      'grpc.max_receive_message_length': -1,
      'grpc.enable_channelz': 0,
      'grpc.enable_retries': 0,
      'grpc.enable_http_proxy': /^(unix:|localhost:|127\.|\[::1\])/.test(address) ? 0 : 1,
      'grpc-node.flow_control_window': 8 << 20,
      // A server that vanishes without a FIN would otherwise leave calls waiting for ever.
      ...(!address.startsWith('unix:') && { 'grpc.keepalive_time_ms': 10_000, 'grpc.keepalive_timeout_ms': 10_000 }),
      ...transport.options,
      ...channelOptions,
    });
  }

  stub<S extends Service>(service: S): Stub<S> {
    const entries = Object.entries(service.methods).map(([key, method]) => [
      key,
      method.requestStream
        ? (requests: Many<object> = [], options?: AbortOptions) => this.send(method, requests, options)
        : (request: object = {}, options?: AbortOptions) =>
            method.responseStream ? this.stream(method, request, options) : this.unary(method, request, options),
    ]);
    return Object.fromEntries(entries) as Stub<S>;
  }

  unary<M extends Method>(method: M, request: object, { signal }: AbortOptions = {}): Promise<ResponseOf<M>> {
    return new Promise((resolve, reject) => {
      const call = this.channel.makeUnaryRequest(...this.begin(method, request, signal), (error, response) => {
        end();
        if (error) reject(this.convert(error, signal));
        else resolve(response as ResponseOf<M>);
      });
      const end = this.track(call, signal);
    });
  }

  /** Takes each request when there is room for it. If `requests` throws, that cancels the call and is its error. */
  send<M extends Method>(method: M, requests: Many<object>, { signal }: AbortOptions = {}): Promise<ResponseOf<M>> {
    return new Promise((resolve, reject) => {
      const [path, serialize, deserialize, , metadata] = this.begin(method, {}, signal);
      const call = this.channel.makeClientStreamRequest(path, serialize, deserialize, metadata, (error, response) => {
        end();
        call.destroy();
        if (error) reject(this.convert(error, signal));
        else resolve(response as ResponseOf<M>);
      });
      const end = this.track(call, signal);
      async function* encoded(): AsyncGenerator<Buffer> {
        for await (const request of requests) yield encodeRequest(method, request);
      }
      const source = Readable.from(encoded(), { highWaterMark: 1 });
      source.on('error', (error) => {
        reject(error);
        call.cancel();
      });
      call.on('close', () => source.destroy());
      source.pipe(call as Writable);
    });
  }

  /** Leaving the loop cancels the call. */
  async *stream<M extends Method>(
    method: M,
    request: object,
    { signal }: AbortOptions = {},
  ): AsyncGenerator<ResponseOf<M>, void> {
    const call = this.channel.makeServerStreamRequest(...this.begin(method, request, signal));
    const end = this.track(call, signal);
    // Node's own iterator would throw as soon as the status is in, and lose the messages before it.
    let failure: ServiceError | undefined;
    let finished = false;
    let wake = (): void => undefined;
    call.on('error', (error: ServiceError) => (failure = error));
    call.on('readable', () => wake());
    call.on('status', () => {
      finished = true;
      wake();
    });
    try {
      for (;;) {
        signal?.throwIfAborted();
        const message = call.read() as ResponseOf<M> | null;
        if (message !== null) yield message;
        else if (finished) break;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
      if (failure) throw this.convert(failure, signal);
    } finally {
      end();
      call.cancel();
    }
  }

  /** Cancels what is in progress. */
  close(): void {
    this.closed = true;
    for (const call of this.calls) call.cancel();
    this.channel.close();
  }

  private begin(method: Method, request: object, signal: AbortSignal | undefined) {
    signal?.throwIfAborted();
    if (this.closed) throw new TransportError(Code.CANCELLED, 'the client is closed');
    const bytes = encodeRequest(method, request);
    return [
      pathOf(method),
      (same: Buffer) => same,
      (reply: Buffer) => decodeResponse(method, reply),
      bytes,
      this.metadata,
    ] as const;
  }

  private track(call: { cancel(): void }, signal: AbortSignal | undefined): () => void {
    const cancel = (): void => call.cancel();
    this.calls.add(call);
    signal?.addEventListener('abort', cancel);
    return () => {
      this.calls.delete(call);
      signal?.removeEventListener('abort', cancel);
    };
  }

  private convert({ code, details, metadata }: ServiceError, signal: AbortSignal | undefined): Error {
    const [errno] = metadata.get('errno');
    const [status] = metadata.get('grpc-status-details-bin');
    if (typeof errno === 'string' && isErrno(errno))
      return decodeStatus(errno, details, typeof status === 'string' ? undefined : status);
    if (signal?.aborted) return signal.reason as Error;
    if (code !== Code.UNAVAILABLE) return new TransportError(code, `${Code[code]}: ${details}`);
    return new TransportError(code, `cannot reach the server at ${this.address}: ${causeOf(details, this.usesTls)}`);
  }
}

function encodeRequest({ requestType }: Method, request: object): Buffer {
  return encodeMessage(requestType, requestType.fromPartial(request as never));
}
