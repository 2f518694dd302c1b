import type { EventEmitter } from 'node:events';
import type {
  Metadata,
  MethodDefinition,
  sendUnaryData,
  Server,
  ServerReadableStream,
  ServerUnaryCall,
  ServerWritableStream,
  UntypedHandleCall,
} from '@grpc/grpc-js';
import type { Cancellation } from '../base/cancellation.js';
import { ErrnoError } from '../base/errors.js';
import { turnOf } from '../base/turns.js';
import { Account } from '../core/account.js';
import type { Host } from '../core/host.js';
import type { Limits } from '../core/limits.js';
import {
  encodeMessage,
  pathOf,
  type Method,
  type RequestOf,
  type ResponseOf,
  type Service,
} from '../protocol/services.js';
import { admissionOf } from './admission/gate.js';
import { Replies, REPLY_COPIES, SMALL_REPLY } from './admission/replies.js';
import { accepted, decodeRequest } from './decode-request.js';
import { directWriter, streamOf, type DirectWrite } from './direct-write.js';
import { EncodedMessage } from './encoded-message.js';
import { IncomingCall } from './incoming-call.js';
import { toStatus } from './status.js';

type Reply<M extends Method> = ResponseOf<M> | EncodedMessage;

/** Settles once the message has left. Throws the call's cancellation, after which grpc-js never calls back. */
export type Send<T> = (message: T | EncodedMessage[]) => Promise<void>;

export type MethodHandler<M extends Method> = M['responseStream'] extends true
  ? (request: RequestOf<M>, cancellation: IncomingCall, send: Send<ResponseOf<M>>) => Promise<void>
  : M['requestStream'] extends true
    ? (requests: AsyncIterable<RequestOf<M>>, cancellation: IncomingCall) => Promise<Reply<M>>
    : (request: RequestOf<M>, cancellation: IncomingCall) => Reply<M> | Promise<Reply<M>>;

export type Handlers<S extends Service> = { [K in keyof S['methods']]: MethodHandler<S['methods'][K]> };

type AnyCall = EventEmitter & { cancelled: boolean; metadata: Metadata };
type UnaryHandler = (request: object, cancellation: IncomingCall) => object | Promise<object>;
type StreamHandler = (request: object, cancellation: IncomingCall, send: Send<object>) => Promise<void>;

/**
 * Unary RPCs whose reply holds a frame. grpc-js is told that they stream, since only a stream's messages can be written
 * directly. On the wire, a stream of one message is a unary reply.
 */
const REPLIES_WITH_FRAME = new Set(['Read', 'ReadBuffer']);

/** A stream's message up to this size is sent even on a full server. */
const MODEST_MESSAGE = 32 << 10;

const CANCELLED = new ErrnoError('EINTR', 'the call was cancelled');

/** Puts plain async functions behind gRPC methods, and is the one place where errors become statuses. */
export class Binding {
  /** For calls that did not come through the gate. */
  private readonly strangers: Account;
  private readonly replies: Replies;
  private readonly active = new Set<Cancellation>();
  private refusal: ErrnoError | undefined;

  constructor(
    private readonly server: Server,
    private readonly host: Host,
  ) {
    this.strangers = new Account(host);
    this.replies = new Replies(host.limits);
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
    if (method.responseStream)
      return (call: ServerWritableStream<object, object>) => void this.stream(call, method, handler);
    if (method.requestStream) {
      return (call: ServerReadableStream<object, object>, reply: sendUnaryData<object>) =>
        void this.answer(call, method, reply, (cancellation) =>
          counted(cancellation, () => handler(messagesOf(call, cancellation), cancellation)),
        );
    }
    if (REPLIES_WITH_FRAME.has(method.name)) {
      return (call: ServerWritableStream<object, object>) =>
        void this.answer(call, method, replyOnStream(call), (cancellation) =>
          handler(accepted(call.request), cancellation),
        );
    }
    return (call: ServerUnaryCall<object, object>, reply: sendUnaryData<object>) =>
      void this.answer(call, method, reply, (cancellation) => handler(accepted(call.request), cancellation));
  }

  private async answer(
    call: AnyCall,
    method: Method,
    reply: sendUnaryData<object>,
    work: (cancellation: IncomingCall) => object | Promise<object>,
  ): Promise<void> {
    const cancellation = this.enter(call);
    try {
      // A client may send the headers of many calls, and then all of their requests.
      await turnOf(cancellation.account);
      const admitted = admissionOf(streamOf(call));
      const room = admitted && this.replies.room(admitted, cancellation);
      if (room) await room;
      cancellation.check();
      const message = encoded(method, await work(cancellation));
      if (admitted) this.replies.add(admitted, message.byteLength);
      reply(null, message);
    } catch (error) {
      reply(this.statusOf(error));
    } finally {
      this.active.delete(cancellation);
    }
  }

  private async stream(
    call: ServerWritableStream<object, object>,
    method: Method,
    handler: StreamHandler,
  ): Promise<void> {
    const cancellation = this.enter(call);
    let direct: DirectWrite | undefined;
    let largest = SMALL_REPLY;
    const charged = (message: EncodedMessage): EncodedMessage => {
      const more = REPLY_COPIES * (message.byteLength - largest);
      const admitted = more > 0 ? admissionOf(streamOf(call)) : undefined;
      if (admitted && message.byteLength <= MODEST_MESSAGE) admitted.hold(more);
      else if (admitted && !admitted.tryHold(more)) throw admitted.account.memory.refusal(more);
      largest = Math.max(largest, message.byteLength);
      return message;
    };
    const send: Send<object> = (message) =>
      cancellation.wait((sent) => {
        if (!Array.isArray(message)) call.write(charged(encoded(method, message)), sent);
        else if ((direct ??= directWriter(call))) direct(message, sent);
        else
          message.forEach((each: object, index) => call.write(each, index === message.length - 1 ? sent : undefined));
        return () => undefined;
      });
    try {
      await turnOf(cancellation.account);
      cancellation.check();
      await counted(cancellation, () => handler(accepted(call.request), cancellation, send));
      call.end();
    } catch (error) {
      call.emit('error', this.statusOf(error));
    } finally {
      this.active.delete(cancellation);
    }
  }

  private enter(call: AnyCall): IncomingCall {
    const cancellation = new IncomingCall(call.metadata, admissionOf(streamOf(call))?.account ?? this.strangers);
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

/** Runs a streaming call within the limit on those. */
async function counted<T>({ account }: IncomingCall, work: () => T | Promise<T>): Promise<T> {
  account.streams.take();
  try {
    return await work();
  } finally {
    account.streams.give();
  }
}

function encoded({ responseType }: Method, message: object): EncodedMessage {
  return message instanceof EncodedMessage ? message : new EncodedMessage([encodeMessage(responseType, message)]);
}

/** Ends a streaming call with one message, or with an error. */
function replyOnStream(call: ServerWritableStream<object, object>): sendUnaryData<object> {
  return (error, message) => {
    if (error) return void call.emit('error', error);
    const direct = message instanceof EncodedMessage && directWriter(call);
    if (direct) direct([message], () => call.end());
    else call.write(message ?? {}, () => call.end());
  };
}

/** Reads no faster than it is asked to, so flow control holds the client back. Node's iterator could not be cancelled. */
async function* messagesOf(
  call: ServerReadableStream<object, object>,
  cancellation: Cancellation,
): AsyncGenerator<object> {
  // It would read sixteen messages ahead, and has no option for that.
  Object.assign(Reflect.get(call, '_readableState') as object, { highWaterMark: 1 });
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
    responseStream: responseStream || REPLIES_WITH_FRAME.has(method.name),
    requestSerialize: (message) => encodeMessage(requestType, message),
    requestDeserialize: (bytes) => decodeRequest(method, bytes, limits),
    responseSerialize: (message) =>
      message instanceof EncodedMessage ? message.toBuffer() : encodeMessage(responseType, message),
    responseDeserialize: (bytes) => responseType.decode(bytes),
  };
}
