import { setImmediate as nextTurn } from 'node:timers/promises';
import { ErrnoError } from '../base/errors.js';
import { turnOf } from '../base/turns.js';
import { Account } from '../core/account.js';
import { checkLimit } from '../core/limits.js';
import { takeFrame } from '../core/syscalls.js';
import { ErrorDetail } from '../gen/v4l2d/v1/error.js';
import type { DirectSession } from '../protocol/direct.js';
import type { Method } from '../protocol/services.js';
import { accepted, decodeRequest } from './decode-request.js';
import { counted, encoded, type Send } from './handlers.js';
import type { Headers, IncomingCall } from './incoming-call.js';
import { CANCELLED, type Rpcs } from './rpcs.js';

type Receive = Parameters<DirectSession['start']>[2];

const NO_HEADERS: Headers = { get: () => [] };
const NO_BYTES = Buffer.alloc(0);

/** A client in this process. It needs no token, and has the limits of any other. */
export function directSession(rpcs: Rpcs): DirectSession {
  const { host } = rpcs.lab;
  const account = new Account(host);

  const decoded = (method: Method, bytes: Buffer): object => {
    checkLimit(host.limits, 'messageSize', bytes.length);
    return accepted(decodeRequest(method, bytes, host.limits));
  };

  async function* messagesOf(method: Method, requests: AsyncIterator<Buffer>, call: IncomingCall) {
    for (let next; !(next = await call.race(requests.next())).done;) {
      await turnOf(account);
      call.check();
      yield decoded(method, next.value);
    }
    call.check();
  }

  async function run(method: Method, request: Buffer | AsyncIterable<Buffer>, call: IncomingCall, receive: Receive) {
    const handler = rpcs.handlerOf(method);
    const requests = Buffer.isBuffer(request) ? undefined : request[Symbol.asyncIterator]();
    try {
      // As over a socket, what the last call left for the next turn of the event loop is done before this one starts.
      await nextTurn();
      await turnOf(account);
      call.check();
      const input = requests ? messagesOf(method, requests, call) : decoded(method, request as Buffer);
      if (!method.responseStream) {
        const work = () => handler(input, call);
        return encoded(method, await (requests ? counted(call, work) : Promise.resolve(work()))).toBuffer();
      }
      await counted(call, () => handler(input, call, senderOf(method, call, receive)));
      return NO_BYTES;
    } catch (thrown) {
      throw asReceived(rpcs.errorOf(thrown));
    } finally {
      rpcs.leave(call);
      void requests?.return?.();
    }
  }

  return {
    start(method, request, receive) {
      const call = rpcs.enter(NO_HEADERS, account);
      return { ended: run(method, request, call, receive), cancel: () => call.cancel(CANCELLED) };
    },
    async call(method, request) {
      const call = rpcs.enter(NO_HEADERS, account);
      try {
        call.check();
        return await rpcs.handlerOf(method)(request, call);
      } catch (thrown) {
        throw rpcs.errorOf(thrown);
      } finally {
        rpcs.leave(call);
      }
    },
    takeFrame: (request) => takeFrame(host.handles.get(request.handle), request),
  };
}

function senderOf(method: Method, call: IncomingCall, receive: Receive): Send<object> {
  return async (message) => {
    for (const each of Array.isArray(message) ? (message as object[]) : [message]) {
      await call.wait((more) => {
        receive?.(encoded(method, each).toBuffer(), more);
        return () => undefined;
      });
    }
  };
}

/** An error with just what a status would have carried of it. */
function asReceived({ errno, message, reason, details }: ErrnoError): ErrnoError {
  return new ErrnoError(errno, message.slice(`${errno}: `.length), {
    reason,
    details: Object.keys(details).length > 0 ? ErrorDetail.fromPartial(details) : undefined,
  });
}
