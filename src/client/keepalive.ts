/*
 * After a graceful GOAWAY, the calls in progress may go on for as long as they like. But Node refuses to ping such a
 * session, and grpc-js takes that for a dead peer and drops them at its next keepalive. So we let the pings through.
 * grpc-js does not export its sessions: if one is not where we expect it, a GOAWAY is followed by a broken connection.
 */
import type { Http2Session } from 'node:http2';
import { lowestLayerOf } from './call-layers.js';

/** Well under the keepalive time, so that a session is found before its first ping. */
const SEARCH_MS = 2000;

type Pong = (error: Error | null, duration: number, payload: Buffer) => void;

/** Looks after the pings of the sessions under a connection's calls. */
export class Keepalive {
  private readonly known = new WeakSet<Http2Session>();
  private timer: NodeJS.Timeout | undefined;
  private unansweredSince: number | undefined;

  constructor(private readonly calls: ReadonlySet<object>) {}

  /** How long the last ping has gone unanswered. */
  get silenceMs(): number {
    return this.unansweredSince === undefined ? 0 : performance.now() - this.unansweredSince;
  }

  /** The server has answered in some other way. */
  heard(): void {
    this.unansweredSince = undefined;
  }

  /** To call when a call starts. */
  watch(): void {
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      for (const call of this.calls) this.adopt(lowestLayerOf(call)?.http2Stream?.session);
      if (this.calls.size > 0) this.watch();
    }, SEARCH_MS).unref();
  }

  private adopt(session: Http2Session | undefined): void {
    if (!session || this.known.has(session)) return;
    this.known.add(session);
    const open = Object.create(session, { closed: { value: false } }) as Http2Session;
    const ping = session.ping.bind(open) as (pong: Pong) => boolean;
    const timed = (pong: Pong): boolean => {
      this.unansweredSince = performance.now();
      return ping((error, duration, payload) => {
        if (!error) this.heard();
        pong(error, duration, payload);
      });
    };
    Object.assign(session, { ping: timed });
  }
}
