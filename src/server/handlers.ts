/** What the services are written against, and every transport calls. */
import { encodeMessage, type Method, type RequestOf, type ResponseOf, type Service } from '../protocol/services.js';
import { EncodedMessage } from './encoded-message.js';
import type { IncomingCall } from './incoming-call.js';

type Reply<M extends Method> = ResponseOf<M> | EncodedMessage;
type Input<M extends Method> = M['requestStream'] extends true ? AsyncIterable<RequestOf<M>> : RequestOf<M>;

/** Settles once the message has left. Throws the call's cancellation, after which grpc-js never calls back. */
export type Send<T> = (message: T | EncodedMessage[]) => Promise<void>;

export type MethodHandler<M extends Method> = M['responseStream'] extends true
  ? (request: Input<M>, call: IncomingCall, send: Send<ResponseOf<M>>) => Promise<void>
  : (request: Input<M>, call: IncomingCall) => Reply<M> | Promise<Reply<M>>;

export type Handlers<S extends Service> = { [K in keyof S['methods']]: MethodHandler<S['methods'][K]> };

export type UnaryHandler<R = object> = (request: R, call: IncomingCall) => object | Promise<object>;
export type StreamHandler<R = object> = (request: R, call: IncomingCall, send: Send<object>) => Promise<void>;
export type AnyHandler = UnaryHandler & StreamHandler;

export function encoded({ responseType }: Method, message: object): EncodedMessage {
  return message instanceof EncodedMessage ? message : new EncodedMessage([encodeMessage(responseType, message)]);
}

/** Runs a streaming call within the limit on those. */
export async function counted<T>({ account }: IncomingCall, work: () => T | Promise<T>): Promise<T> {
  account.streams.take();
  try {
    return await work();
  } finally {
    account.streams.give();
  }
}
