/** The Calls RPC: unary calls as the messages of one stream. Each is admitted and charged as it would be on its own. */
import { ErrnoError, quote } from '../base/errors.js';
import { turnOf } from '../base/turns.js';
import { WaitQueue } from '../base/wait-queue.js';
import { costs } from '../core/costs.js';
import { CallsResponse, type CallsRequest } from '../gen/v4l2d/v1/file.js';
import { LONGEST_STREAMED_REQUEST, streamedMethods } from '../protocol/call-stream.js';
import { CALL_HEADER, DONE_HEADER, REPEAT_HEADER } from '../protocol/continuity.js';
import { encodeMessage, pathOf } from '../protocol/services.js';
import { REPLY_COPIES } from './admission/replies.js';
import { accepted, decodeRequest } from './decode-request.js';
import { EncodedMessage } from './encoded-message.js';
import { encoded, type Send } from './handlers.js';
import type { Headers, IncomingCall } from './incoming-call.js';
import type { Rpcs } from './rpcs.js';
import { statusOf } from './status.js';

/** A client at its limit must still be able to stream and stop. A stream may have so many calls past it. */
const MOST_OVERDRAWN = 64;
/** While this many bytes of answers have yet to leave, no more calls are read. */
const MOST_UNSENT = 64 << 10;

const methods = new Map([...streamedMethods].map((method) => [pathOf(method), method]));

export class CallStream {
  /** Those that have yet to be answered. */
  private readonly running = new Set<IncomingCall>();
  /** Woken when an answer has left. */
  private readonly progress = new WaitQueue();
  private unsentBytes = 0;

  constructor(
    private readonly rpcs: Rpcs,
    private readonly stream: IncomingCall,
    private readonly send: Send<CallsResponse>,
  ) {}

  async serve(requests: AsyncIterable<CallsRequest>): Promise<void> {
    const { stream, running, progress } = this;
    try {
      await this.answer(CallsResponse.create());
      for await (const request of requests) {
        if (request.call === 0n) throw new ErrnoError('EINVAL', 'each call on the stream needs a number in `call`');
        const turn = turnOf(stream.account);
        if (turn) await turn;
        void this.run(request);
        while (this.unsentBytes > MOST_UNSENT) await progress.wait(stream);
      }
      while (running.size > 0) await progress.wait(stream);
    } catch (error) {
      for (const call of running) call.cancel(ErrnoError.from(error));
      throw error;
    }
  }

  private async run(request: CallsRequest): Promise<void> {
    const { rpcs, stream, running } = this;
    const call = rpcs.enter(headersOf(request, stream.headers), stream.account);
    running.add(call);
    const outcome = CallsResponse.create({ call: request.call });
    try {
      outcome.response = await this.perform(request, call);
    } catch (thrown) {
      const error = rpcs.errorOf(thrown);
      const { message, status } = statusOf(error, LONGEST_STREAMED_REQUEST);
      Object.assign(outcome, { errno: error.errno, message, status });
    }
    rpcs.leave(call);
    // If it fails, the stream has been cancelled, which `serve` hears too.
    await this.answer(outcome).catch(() => undefined);
    running.delete(call);
    this.progress.wake();
  }

  private async perform({ method: path, request }: CallsRequest, call: IncomingCall): Promise<Buffer> {
    const method = methods.get(path);
    if (!method) throw new ErrnoError('ENOSYS', `the stream does not carry ${quote(path)}: make a unary call`);
    if (request.length > LONGEST_STREAMED_REQUEST)
      throw new ErrnoError('EMSGSIZE', 'the request is over 64 KiB, too long for the stream: make a unary call');
    call.check();
    const { memory } = call.account;
    const cost = costs.call + request.length;
    if (!memory.tryTakeBulk(cost)) {
      if (this.running.size > MOST_OVERDRAWN) throw memory.refusal(cost);
      memory.overdraw(cost);
    }
    try {
      const given = accepted(decodeRequest(method, request, this.rpcs.lab.host.limits));
      return encoded(method, await this.rpcs.handlerOf(method)(given, call)).toBuffer();
    } finally {
      memory.give(cost);
    }
  }

  private async answer(response: CallsResponse): Promise<void> {
    const message = new EncodedMessage([encodeMessage(CallsResponse, response)]);
    const { memory } = this.stream.account;
    memory.overdraw(REPLY_COPIES * message.byteLength);
    this.unsentBytes += message.byteLength;
    try {
      await this.send([message]);
    } finally {
      this.unsentBytes -= message.byteLength;
      memory.give(REPLY_COPIES * message.byteLength);
    }
  }
}

/** The headers that the call would have had on its own. */
function headersOf({ call, repeatMs, done }: CallsRequest, ofStream: Headers): Headers {
  return {
    get(name) {
      if (name === CALL_HEADER) return [String(call)];
      if (name === REPEAT_HEADER) return repeatMs === undefined ? [] : [String(repeatMs)];
      if (name === DONE_HEADER) return done.length > 0 ? [done.join()] : [];
      return ofStream.get(name);
    },
  };
}
