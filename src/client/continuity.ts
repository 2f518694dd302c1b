import { randomUUID } from 'node:crypto';
import { Metadata } from '@grpc/grpc-js';
import type { CallsRequest } from '../gen/v4l2d/v1/file.js';
import { checkedToken } from '../protocol/bearer-token.js';
import { ADDRESS_HEADER, CALL_HEADER, CLIENT_HEADER, DONE_HEADER, REPEAT_HEADER } from '../protocol/continuity.js';

/** How many finished calls one header names. */
const MAX_DONE = 100;

/** One call, however often it is sent. */
export interface Attempts {
  readonly number: number;
  readonly since: number;
  /** Whether the server may have seen it. */
  isRepeat: boolean;
  /** Since the server last answered it. */
  failures: number;
}

/** What the connections to one server share so that calls can outlast them: the client's name, and its calls' numbers. */
export class Continuity {
  /** From the server's last heartbeat. While it is 0, a broken connection ends its calls. */
  graceMs = 0;
  /** True once a stream has asked for heartbeats and got none. Such a server has no use for a unary call's number. */
  isPlain = false;
  /** The headers of a call that is sent only once. */
  readonly plain = new Metadata();
  private readonly done: number[] = [];
  private lastCall = 0;

  constructor(address: string, token: string | undefined) {
    if (token) this.plain.set('authorization', `Bearer ${checkedToken(token, 'the token')}`);
    this.plain.set(CLIENT_HEADER, randomUUID());
    this.plain.set(ADDRESS_HEADER, Buffer.from(address));
  }

  begin(): Attempts {
    return { number: ++this.lastCall, since: performance.now(), isRepeat: false, failures: 0 };
  }

  streamHeaders(attempts: Attempts): Metadata {
    const headers = this.plain.clone();
    headers.set(CALL_HEADER, String(attempts.number));
    if (attempts.isRepeat) headers.set(REPEAT_HEADER, String(ageOf(attempts)));
    return headers;
  }

  /** Whether the server is told a unary call's number, and so can be sent it again. */
  isNumbered(attempts: Attempts): boolean {
    return !this.isPlain || attempts.isRepeat;
  }

  unaryHeaders(attempts: Attempts): Metadata {
    if (!this.isNumbered(attempts)) return this.plain;
    const headers = this.streamHeaders(attempts);
    if (this.done.length > 0) headers.set(DONE_HEADER, this.done.splice(0, MAX_DONE).join());
    return headers;
  }

  /** What a call on a Calls stream has in place of headers. */
  fieldsOf(attempts: Attempts): Omit<CallsRequest, 'method' | 'request'> {
    return {
      call: BigInt(attempts.number),
      repeatMs: attempts.isRepeat ? ageOf(attempts) : undefined,
      done: this.done.splice(0, MAX_DONE).map(BigInt),
    };
  }

  /** Lets the server forget the reply of a unary call. */
  finish({ number }: Attempts): void {
    if (!this.isPlain) this.done.push(number);
  }
}

function ageOf({ since }: Attempts): number {
  return Math.ceil(performance.now() - since);
}
