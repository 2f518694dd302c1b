import { Readable, type Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  Client as Channel,
  status as Code,
  type CallOptions,
  type ChannelOptions,
  type Metadata,
  type ServiceError,
} from '@grpc/grpc-js';
import { join, type Segments } from '../base/bytes.js';
import { ErrnoError } from '../base/errors.js';
import type { DeepPartial, Heartbeat } from '../gen/v4l2d/v1/common.js';
import { isLocal } from '../protocol/address.js';
import { LONGEST_STREAMED_REQUEST, streamedMethods } from '../protocol/call-stream.js';
import { STILL_WAITING } from '../protocol/continuity.js';
import { pathOf, services, type Method, type RequestOf, type ResponseOf } from '../protocol/services.js';
import { decodeStatus } from '../protocol/status.js';
import { isErrno } from '../uapi/errno.js';
import { CallStream } from './call-stream.js';
import type { Cancels } from './cancels.js';
import { Channels } from './channels.js';
import {
  clientClosed,
  Connection,
  encodeRequest,
  TransportError,
  type AbortOptions,
  type FollowOptions,
  type Many,
  type UnaryOptions,
} from './connection.js';
import type { Attempts, Continuity } from './continuity.js';
import { decodeResponse } from './decode.js';
import { Inbox, type MessageReader } from './inbox.js';
import { Keepalive } from './keepalive.js';
import { causeOf, transportOf, type TlsOptions } from './tls.js';

export interface ConnectOptions {
  /** A bearer token. */
  token?: string | undefined;
  /** True trusts the system's authorities. Certificates and keys are PEM. */
  tls?: boolean | TlsOptions | undefined;
  /** More options for grpc-js. */
  channelOptions?: ChannelOptions;
}

const NO_BYTES = Buffer.alloc(0);
const KEEPALIVE_MS = 10_000;
/** How long a server that has let a keepalive go unanswered gets to answer on a new connection. */
const LAST_CHANCE_MS = 1000;
const RETRY_MS = 100;
const LEAVE_MS = 2000;
const STREAM_RETRY_MS = 30_000;
/** In a row. A call that fails this often although the server can be reached is itself the cause. */
const MAX_FAILURES = 20;
/** How a broken connection, a reset stream and a proxy's 502 or 504 show. */
const BREAKS = new Set([Code.UNAVAILABLE, Code.INTERNAL, Code.CANCELLED]);

/** One HTTP/2 connection to a server, made at its first call, and again when it has ended. */
export class GrpcConnection extends Connection {
  readonly usesTls: boolean;
  private readonly channels: Channels;
  private readonly calls = new Set<{ cancel(): void }>();
  private readonly keepalive = new Keepalive(this.calls);
  private recovery: Promise<boolean> | undefined;
  private callStream: CallStream | undefined;
  private streamOpenedAt = 0;
  private closed = false;

  constructor(
    readonly address: string,
    { tls, channelOptions }: ConnectOptions,
    private readonly continuity: Continuity,
    private readonly cancels: Cancels,
  ) {
    super();
    this.usesTls = Boolean(tls);
    const transport = transportOf(address, tls);
    const options: ChannelOptions = {
      'grpc.use_local_subchannel_pool': 1,
      'grpc.max_receive_message_length': -1,
      'grpc.enable_channelz': 0,
      'grpc.enable_retries': 0,
      'grpc.enable_http_proxy': isLocal(address) ? 0 : 1,
      // A TXT query that DNS leaves unanswered would keep the process alive for half a minute.
      'grpc.service_config_disable_resolution': 1,
      'grpc.initial_reconnect_backoff_ms': RETRY_MS,
      'grpc.max_reconnect_backoff_ms': 1000,
      'grpc-node.flow_control_window': 8 << 20,
      // A server that vanishes without a FIN would otherwise leave calls waiting for ever.
      ...(!address.startsWith('unix:') && {
        'grpc.keepalive_time_ms': KEEPALIVE_MS,
        'grpc.keepalive_timeout_ms': KEEPALIVE_MS,
      }),
      ...transport.options,
      ...channelOptions,
    };
    this.channels = new Channels(() => new Channel(address, transport.credentials, options));
  }

  /** It is sent again where that is safe, and takes effect once. */
  async unary<M extends Method>(method: M, request: object, options: UnaryOptions = {}): Promise<ResponseOf<M>> {
    const { continuity } = this;
    const { signal, sharesStream } = options;
    const bytes = encodeRequest(method, request);
    const fitsStream = sharesStream && streamedMethods.has(method) && bytes.length <= LONGEST_STREAMED_REQUEST;
    if (this.cancels.pending) await this.cancels.pending;
    const attempts = continuity.begin();
    try {
      for (;;) {
        const resumes = continuity.isNumbered(attempts);
        const stream = fitsStream ? this.readyStream(signal) : undefined;
        const { reply, failure } = await (stream
          ? stream.send({ ...continuity.fieldsOf(attempts), method: pathOf(method), request: bytes })
          : this.unaryOnce(method, bytes, continuity.unaryHeaders(attempts), { signal }));
        if (!failure) return (stream ? decodeResponse(method, reply as Buffer) : reply) as ResponseOf<M>;
        await this.recover(method, attempts, failure, { signal, resumes });
      }
    } finally {
      this.continuity.finish(attempts);
    }
  }

  async send<M extends Method>(
    method: M,
    requests: Many<object>,
    { signal }: AbortOptions = {},
  ): Promise<ResponseOf<M>> {
    if (this.cancels.pending) await this.cancels.pending;
    return new Promise((resolve, reject) => {
      const [path, serialize, deserialize] = this.begin(method, signal);
      const call = this.channels.current.makeClientStreamRequest(
        path,
        serialize,
        deserialize,
        this.continuity.plain,
        (error, response) => {
          end();
          call.destroy();
          if (error) reject(this.convert(method, error, signal));
          else resolve(response as ResponseOf<M>);
        },
      );
      const end = this.track(call, signal);
      async function* encoded(): AsyncGenerator<Buffer> {
        for await (const request of requests) yield encodeRequest(method, request);
      }
      const source = Readable.from(encoded(), { highWaterMark: 1 });
      source.on('error', (error) => {
        reject(error);
        this.cancels.add(call);
      });
      call.on('close', () => source.destroy());
      source.pipe(call as Writable);
    });
  }

  stream<M extends Method>(method: M, request: object, options?: AbortOptions): AsyncGenerator<ResponseOf<M>, void> {
    const read = (pieces: Segments) => decodeResponse(method, join(pieces)) as ResponseOf<M>;
    return this.streamAs(method, request, { skims: false, read }, options);
  }

  /** @internal As `stream`, for a caller that decodes the messages itself. */
  async *streamAs<T>(
    method: Method,
    request: object,
    reader: MessageReader<T>,
    { signal }: AbortOptions = {},
  ): AsyncGenerator<T, void> {
    for (const attempts = this.continuity.begin(); ;) {
      const failure = yield* this.streamOnce(method, request, this.continuity.plain, signal, reader);
      if (!failure) return;
      await this.recover(method, attempts, failure, { signal, resumes: false });
    }
  }

  /** It asks for heartbeats, and hides them. */
  async *follow<M extends Method>(
    method: M,
    remaining: () => DeepPartial<RequestOf<M>> | undefined,
    { signal, resumes = true }: FollowOptions = {},
  ): AsyncGenerator<ResponseOf<M>, void> {
    const { continuity } = this;
    const attempts = continuity.begin();
    for (let request; (request = remaining());) {
      let heard = false;
      const read = (pieces: Segments): ResponseOf<M> | undefined => {
        const message: { heartbeat?: Heartbeat | undefined } = decodeResponse(method, join(pieces));
        const { heartbeat } = message;
        if (heard) attempts.failures = 0;
        else [continuity.isPlain, continuity.graceMs] = [!heartbeat, heartbeat?.graceMs ?? 0];
        heard = true;
        return heartbeat ? undefined : (message as ResponseOf<M>);
      };
      const asked = { ...request, heartbeats: true };
      const headers = continuity.streamHeaders(attempts);
      const failure = yield* this.streamOnce(method, asked, headers, signal, { skims: false, read });
      if (!failure) return;
      await this.recover(method, attempts, failure, { signal, resumes: resumes || !heard });
    }
  }

  close({ leave = false } = {}): void {
    if (this.closed) return;
    for (const call of this.calls) call.cancel();
    if (leave && this.continuity.graceMs > 0) {
      const headers = this.continuity.streamHeaders(this.continuity.begin());
      const deadline = Date.now() + LEAVE_MS;
      void this.unaryOnce(services.file.methods.leave, NO_BYTES, headers, { deadline }).then(() =>
        this.channels.close(),
      );
    } else this.channels.close();
    this.closed = true;
  }

  /** Until a Calls stream has been answered, calls go on their own: the server or a proxy may not take one. */
  private readyStream(signal: AbortSignal | undefined): CallStream | undefined {
    const state = this.callStream?.state ?? 'spent';
    if (state === 'ready' && !this.closed && !signal?.aborted) return this.callStream;
    if (state === 'opening' || (state === 'refused' && performance.now() < this.streamOpenedAt + STREAM_RETRY_MS))
      return undefined;
    const [path, same] = this.begin(services.file.methods.calls, signal);
    const call = this.channels.current.makeBidiStreamRequest(path, same, same, this.continuity.plain);
    this.callStream = new CallStream(call, this.cancels, this.track(call, signal));
    this.streamOpenedAt = performance.now();
    return undefined;
  }

  private unaryOnce(
    method: Method,
    bytes: Buffer,
    headers: Metadata,
    { signal, ...options }: AbortOptions & CallOptions,
  ): Promise<{ reply: object | undefined; failure: ServiceError | null }> {
    return new Promise((resolve) => {
      const call = this.channels.current.makeUnaryRequest(
        ...this.begin(method, signal),
        bytes,
        headers,
        options,
        (failure, reply) => {
          end();
          resolve({ reply, failure });
        },
      );
      const end = this.track(call, signal);
    });
  }

  /** Gives the call's messages, and returns its failure. */
  private async *streamOnce<T>(
    method: Method,
    request: object,
    headers: Metadata,
    signal: AbortSignal | undefined,
    reader: MessageReader<T>,
  ): AsyncGenerator<T, ServiceError | undefined> {
    if (this.cancels.pending) await this.cancels.pending;
    const [path, same] = this.begin(method, signal);
    const call = this.channels.current.makeServerStreamRequest(
      path,
      same,
      same,
      encodeRequest(method, request),
      headers,
    );
    const end = this.track(call, signal);
    const inbox = new Inbox(call, reader);
    try {
      for (;;) {
        const message = await inbox.next();
        signal?.throwIfAborted();
        if (message === undefined) return inbox.failure;
        yield message;
      }
    } finally {
      end({ isCancelled: !inbox.finished && !signal?.aborted });
      await this.cancels.pending;
    }
  }

  /** Returns when a failed call is to be sent again, and otherwise throws its error. */
  private async recover(
    method: Method,
    attempts: Attempts,
    failure: ServiceError | ErrnoError,
    { signal, resumes }: FollowOptions,
  ): Promise<void> {
    const error = failure instanceof ErrnoError ? failure : this.convert(method, failure, signal);
    if (error instanceof ErrnoError) {
      if (error.errno === 'ESHUTDOWN') this.continuity.graceMs = 0;
      if (error.reason !== STILL_WAITING) throw error;
      attempts.isRepeat = true;
      attempts.failures = 0;
      return;
    }
    const { code, details } = failure as ServiceError;
    if (signal?.aborted || this.closed || ++attempts.failures > MAX_FAILURES) throw error;
    if (attempts.failures > 1) await sleep(RETRY_MS);
    // It crossed a GOAWAY, and so never reached the server.
    if (details === 'Stream refused by server') return;
    if (!resumes || !BREAKS.has(code) || this.continuity.graceMs === 0) throw error;
    this.recovery ??= this.reachAgain().finally(() => (this.recovery = undefined));
    if (!(await unlessAborted(this.recovery, signal))) throw error;
    attempts.isRepeat = true;
  }

  /** Whether the server answers within the grace time. If not, later calls fail without waiting for it. */
  private async reachAgain(): Promise<boolean> {
    const { continuity, keepalive } = this;
    const deadline = Date.now() + (keepalive.silenceMs > KEEPALIVE_MS * 0.9 ? LAST_CHANCE_MS : continuity.graceMs);
    keepalive.heard();
    while (!this.closed && continuity.graceMs > 0 && Date.now() < deadline) {
      const { failure } = await this.unaryOnce(services.file.methods.ping, NO_BYTES, continuity.plain, { deadline });
      if (!failure) return true;
      if (!BREAKS.has(failure.code)) break;
      await sleep(RETRY_MS);
    }
    if (!this.closed) continuity.graceMs = 0;
    return false;
  }

  private begin(method: Method, signal: AbortSignal | undefined) {
    signal?.throwIfAborted();
    if (this.closed) throw clientClosed();
    return [pathOf(method), (same: Buffer) => same, (reply: Buffer) => decodeResponse(method, reply)] as const;
  }

  private track(
    call: { cancel(): void },
    signal: AbortSignal | undefined,
  ): (options?: { isCancelled: boolean }) => void {
    const use = this.channels.use();
    const cancel = (): void => {
      use.cancelled();
      this.cancels.add(call);
    };
    this.calls.add(call);
    this.keepalive.watch();
    signal?.addEventListener('abort', cancel);
    return (options) => {
      if (options?.isCancelled) cancel();
      use.ended();
      this.calls.delete(call);
      signal?.removeEventListener('abort', cancel);
    };
  }

  private convert(method: Method, { code, details, metadata }: ServiceError, signal: AbortSignal | undefined): Error {
    const [errno] = metadata.get('errno');
    const [status] = metadata.get('grpc-status-details-bin');
    if (typeof errno === 'string' && isErrno(errno))
      return decodeStatus(errno, details, typeof status === 'string' ? undefined : status);
    if (signal?.aborted) return signal.reason as Error;
    if (code === Code.UNIMPLEMENTED)
      return new TransportError(
        code,
        `UNIMPLEMENTED: the server at ${this.address} is an older release that lacks the call ${method.name}`,
      );
    if (details.endsWith('HTTP status code 413'))
      return new TransportError(
        code,
        `the proxy at ${this.address} refused ${method.name} as too large (HTTP 413): in nginx, set client_max_body_size 0`,
      );
    if (code !== Code.UNAVAILABLE) return new TransportError(code, `${Code[code]}: ${details}`);
    return new TransportError(code, `cannot reach the server at ${this.address}: ${causeOf(details, this.usesTls)}`);
  }
}

function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => reject(signal?.reason as Error);
    signal?.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}
