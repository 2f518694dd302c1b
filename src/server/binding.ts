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
import { turnOf } from '../base/turns.js';
import { Account } from '../core/account.js';
import type { Limits } from '../core/limits.js';
import { encodeMessage, pathOf, type Method, type Service } from '../protocol/services.js';
import { admissionOf } from './admission/gate.js';
import { Replies, REPLY_COPIES, SMALL_REPLY } from './admission/replies.js';
import { accepted, decodeRequest } from './decode-request.js';
import { directWriter, streamOf, type DirectWrite } from './direct-write.js';
import { EncodedMessage } from './encoded-message.js';
import { counted, encoded, type AnyHandler, type Send, type StreamHandler } from './handlers.js';
import type { IncomingCall } from './incoming-call.js';
import { requestsOf } from './request-stream.js';
import { CANCELLED, type Rpcs } from './rpcs.js';
import { toStatus } from './status.js';

type AnyCall = EventEmitter & { cancelled: boolean; metadata: Metadata };

/**
 * Unary RPCs whose reply holds a frame. grpc-js is told that they stream, since only a stream's messages can be written
 * directly. On the wire, a stream of one message is a unary reply.
 */
const REPLIES_WITH_FRAME = new Set(['Read', 'ReadBuffer']);

/** A stream's message up to this size is sent even on a full server. */
const MODEST_MESSAGE = 32 << 10;

/** Puts a server's handlers behind gRPC methods, and is the one place where errors become statuses. */
export class Binding {
  /** For calls that did not come through the gate. */
  private readonly strangers: Account;
  private readonly replies: Replies;

  constructor(
    private readonly server: Server,
    private readonly rpcs: Rpcs,
  ) {
    this.strangers = new Account(rpcs.lab.host);
    this.replies = new Replies(rpcs.lab.host.limits);
  }

  add(service: Service): void {
    const definition: Record<string, MethodDefinition<object, object>> = {};
    const implementation: Record<string, UntypedHandleCall> = {};
    for (const [key, method] of Object.entries(service.methods)) {
      definition[key] = definitionOf(method, this.rpcs.lab.host.limits);
      implementation[key] = this.adapt(method, this.rpcs.handlerOf(method));
    }
    this.server.addService(definition, implementation);
  }

  private adapt(method: Method, handler: AnyHandler): UntypedHandleCall {
    if (method.responseStream)
      return (call: ServerWritableStream<object, object>) => void this.stream(call, method, handler);
    if (method.requestStream) {
      return (call: ServerReadableStream<object, object>, reply: sendUnaryData<object>) =>
        void this.answer(call, method, reply, (cancellation) =>
          counted(cancellation, () => handler(this.requestsOf(call, method, cancellation), cancellation)),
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
      reply(toStatus(this.rpcs.errorOf(error)));
    } finally {
      this.rpcs.leave(cancellation);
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
      // Calls stands for unary calls, which the limit on streams does not count.
      if (method.requestStream) await handler(this.requestsOf(call as never, method, cancellation), cancellation, send);
      else await counted(cancellation, () => handler(accepted(call.request), cancellation, send));
      call.end();
    } catch (error) {
      call.emit('error', toStatus(this.rpcs.errorOf(error)));
    } finally {
      this.rpcs.leave(cancellation);
    }
  }

  private requestsOf(call: ServerReadableStream<object, object>, method: Method, cancellation: Cancellation) {
    return requestsOf(call, cancellation, (bytes) => decodeRequest(method, bytes, this.rpcs.lab.host.limits));
  }

  private enter(call: AnyCall): IncomingCall {
    const cancellation = this.rpcs.enter(call.metadata, admissionOf(streamOf(call))?.account ?? this.strangers);
    if (call.cancelled) cancellation.cancel(CANCELLED);
    call.on('cancelled', () => cancellation.cancel(CANCELLED));
    return cancellation;
  }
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
