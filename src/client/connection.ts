import type { status as Code } from '@grpc/grpc-js';
import type { DeepPartial } from '../gen/v4l2d/v1/common.js';
import type { DirectSession } from '../protocol/direct.js';
import { encodeMessage, type Method, type RequestOf, type ResponseOf, type Service } from '../protocol/services.js';

export interface AbortOptions {
  signal?: AbortSignal | undefined;
}

export interface UnaryOptions extends AbortOptions {
  /** @internal For a caller that makes many small calls on devices, all with one signal: they may share a stream. */
  sharesStream?: boolean;
}

export interface FollowOptions extends AbortOptions {
  /** False for a stream that cannot go on from where it broke. Default: true. */
  resumes?: boolean;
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

/** A service's RPCs as they are in the protocol, but for Calls, which only carries others. Aborting cancels the call. */
export type Stub<S extends Service> = {
  [K in Exclude<keyof S['methods'], 'calls'>]: (
    request?: S['methods'][K]['requestStream'] extends true
      ? Many<DeepPartial<RequestOf<S['methods'][K]>>>
      : DeepPartial<RequestOf<S['methods'][K]>>,
    options?: AbortOptions,
  ) => S['methods'][K]['responseStream'] extends true
    ? AsyncGenerator<ResponseOf<S['methods'][K]>, void>
    : Promise<ResponseOf<S['methods'][K]>>;
};

/** What carries a client's calls to one server: gRPC, or plain function calls if the server is in this process. */
export abstract class Connection {
  abstract readonly usesTls: boolean;
  /** @internal Set if the server is in this process. */
  readonly session?: DirectSession;

  abstract unary<M extends Method>(method: M, request: object, options?: UnaryOptions): Promise<ResponseOf<M>>;

  /** Takes each request when there is room for it. If `requests` throws, that cancels the call and is its error. */
  abstract send<M extends Method>(method: M, requests: Many<object>, options?: AbortOptions): Promise<ResponseOf<M>>;

  /** The messages as they come. Leaving the loop cancels the call. */
  abstract stream<M extends Method>(
    method: M,
    request: object,
    options?: AbortOptions,
  ): AsyncGenerator<ResponseOf<M>, void>;

  /**
   * A stream that starts again after a broken connection. `remaining` gives the request for what has yet to come, or
   * undefined if nothing has.
   */
  abstract follow<M extends Method>(
    method: M,
    remaining: () => DeepPartial<RequestOf<M>> | undefined,
    options?: FollowOptions,
  ): AsyncGenerator<ResponseOf<M>, void>;

  /** Cancels what is in progress. With `leave`, it tells the server not to wait for the client to come back. */
  abstract close(options?: { leave?: boolean }): void;

  /** An RPC as a member of a `Stub`. */
  callerOf(method: Method): (request?: never, options?: AbortOptions) => unknown {
    if (method.requestStream) return (requests: Many<object> = [], options) => this.send(method, requests, options);
    if (method.responseStream) return (request: object = {}, options) => this.stream(method, request, options);
    return (request: object = {}, options) => this.unary(method, request, options);
  }
}

// Two of gRPC's codes. Importing their names would load all of grpc-js.
const CANCELLED = 1 as Code;
export const UNIMPLEMENTED = 12 as Code;

export function clientClosed(): TransportError {
  return new TransportError(CANCELLED, 'the client is closed');
}

export function encodeRequest({ requestType }: Method, request: object): Buffer {
  return encodeMessage(requestType, requestType.fromPartial(request as never));
}
