import type { EventEmitter } from 'node:events';
import type {
  MethodDefinition,
  sendUnaryData,
  Server,
  ServerReadableStream,
  ServerUnaryCall,
  ServerWritableStream,
  UntypedHandleCall,
} from '@grpc/grpc-js';
import { Cancellation } from '../core/cancellation.js';
import { ErrnoError } from '../core/errors.js';
import type { Host } from '../core/host.js';
import { Quota, type Limits } from '../core/limits.js';
import { encodeMessage, pathOf, type Method, type RequestOf, type ResponseOf, type Service } from '../core/services.js';
import { accepted, decodeRequest } from './decode-request.js';
import { directWriter, type DirectWrite } from './direct-write.js';
import { EncodedMessage } from './encoded-message.js';
import { toStatus } from './status.js';

type Reply<M extends Method> = ResponseOf<M> | EncodedMessage;

/** Settles once the message has left. Throws the call's cancellation, after which grpc-js never calls back. */
export type Send<T> = (message: T | EncodedMessage[]) => Promise<void>;

export type MethodHandler<M extends Method> = M['responseStream'] extends true
  ? (request: RequestOf<M>, cancellation: Cancellation, send: Send<ResponseOf<M>>) => Promise<void>
  : M['requestStream'] extends true
    ? (requests: AsyncIterable<RequestOf<M>>, cancellation: Cancellation) => Promise<Reply<M>>
    : (request: RequestOf<M>, cancellation: Cancellation) => Reply<M> | Promise<Reply<M>>;

export type Handlers<S extends Service> = { [K in keyof S['methods']]: MethodHandler<S['methods'][K]> };

type AnyCall = EventEmitter & { cancelled: boolean };
type UnaryHandler = (request: object, cancellation: Cancellation) => object | Promise<object>;
type StreamHandler = (request: object, cancellation: Cancellation, send: Send<object>) => Promise<void>;

const CANCELLED = new ErrnoError('EINTR', 'the call was cancelled');

/** Puts plain async functions behind gRPC methods, and is the one place where errors become statuses. */
export class Binding {
  readonly streams: Quota;
  private readonly active = new Set<Cancellation>();
  private refusal: ErrnoError | undefined;

  constructor(
    private readonly server: Server,
    private readonly host: Host,
  ) {
    this.streams = new Quota(host.limits, 'streams');
  }

  add<S extends Service>(service: S, handlers: Handlers<S>): void {
    const definition: Record<string, MethodDefinition<object, object>> = {};
    const implementation: Record<string, UntypedHandleCall> = {};
    for (const [key, method] of Object.entries(service.methods)) {
      const handler = handlers[key] as UnaryHandler & StreamHandler;
      definition[key] = definitionOf(method, this.host.limits);
      implementation[key] = this.adapt(method, handler);
    }
    this.server.addService(definition, implementation);
  }

  /** Ends every wait with `reason`, and refuses later calls with it. */
  shutDown(reason: ErrnoError): void {
    this.refusal = reason;
    for (const cancellation of this.active) cancellation.cancel(reason);
  }

  private adapt(method: Method, handler: UnaryHandler & StreamHandler): UntypedHandleCall {
    if (method.responseStream) return (call: ServerWritableStream<object, object>) => void this.stream(call, handler);
    if (method.requestStream) {
      return (call: ServerReadableStream<object, object>, reply: sendUnaryData<object>) =>
        void this.answer(call, reply, (cancellation) =>
          this.counted(() => handler(messagesOf(call, cancellation), cancellation)),
        );
    }
    return (call: ServerUnaryCall<object, object>, reply: sendUnaryData<object>) =>
      void this.answer(call, reply, (cancellation) => handler(accepted(call.request), cancellation));
  }

  private async answer(
    call: AnyCall,
    reply: sendUnaryData<object>,
    work: (cancellation: Cancellation) => object | Promise<object>,
  ): Promise<void> {
    const cancellation = this.enter(call);
    try {
      cancellation.check();
      reply(null, await work(cancellation));
    } catch (error) {
      reply(this.statusOf(error));
    } finally {
      this.active.delete(cancellation);
    }
  }

  /** Runs a streaming call within the limit on those. */
  private async counted<T>(work: () => T | Promise<T>): Promise<T> {
    this.streams.take();
    try {
      return await work();
    } finally {
      this.streams.give();
    }
  }

  private async stream(call: ServerWritableStream<object, object>, handler: StreamHandler): Promise<void> {
    const cancellation = this.enter(call);
    let direct: DirectWrite | undefined;
    const send: Send<object> = (message) =>
      cancellation.wait((sent) => {
        if (!Array.isArray(message)) call.write(message, sent);
        else if ((direct ??= directWriter(call))) direct(message, sent);
        else
          message.forEach((each: object, index) => call.write(each, index === message.length - 1 ? sent : undefined));
        return () => undefined;
      });
    try {
      cancellation.check();
      await this.counted(() => handler(accepted(call.request), cancellation, send));
      call.end();
    } catch (error) {
      call.emit('error', this.statusOf(error));
    } finally {
      this.active.delete(cancellation);
    }
  }

  private enter(call: AnyCall): Cancellation {
    const cancellation = new Cancellation();
    this.active.add(cancellation);
    if (this.refusal ?? call.cancelled) cancellation.cancel(this.refusal ?? CANCELLED);
    call.on('cancelled', () => cancellation.cancel(CANCELLED));
    return cancellation;
  }

  private statusOf(thrown: unknown): ReturnType<typeof toStatus> {
    if (!(thrown instanceof ErrnoError)) this.host.log.error({ err: thrown }, 'a call failed unexpectedly');
    return toStatus(this.refusal ?? ErrnoError.from(thrown));
  }
}

/** Reads no faster than it is asked to, so flow control holds the client back. Node's iterator could not be cancelled. */
async function* messagesOf(
  call: ServerReadableStream<object, object>,
  cancellation: Cancellation,
): AsyncGenerator<object> {
  for (;;) {
    cancellation.check();
    const message = call.read() as object | null;
    if (message !== null) yield accepted(message);
    else if (call.readableEnded) return;
    else {
      await cancellation.wait((done) => {
        const withdraw = (): void => void call.off('readable', wake).off('end', wake);
        const wake = (): void => {
          withdraw();
          done();
        };
        call.on('readable', wake).on('end', wake);
        return withdraw;
      });
    }
  }
}

function definitionOf(method: Method, limits: Limits): MethodDefinition<object, object> {
  const { requestType, responseType, requestStream, responseStream } = method;
  return {
    path: pathOf(method),
    requestStream,
    responseStream,
    requestSerialize: (message) => encodeMessage(requestType, message),
    requestDeserialize: (bytes) => decodeRequest(requestType, bytes, limits),
    responseSerialize: (message) =>
      message instanceof EncodedMessage ? message.asBuffer() : encodeMessage(responseType, message),
    responseDeserialize: (bytes) => responseType.decode(bytes),
  };
}
