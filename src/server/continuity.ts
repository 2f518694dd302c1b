import { ErrnoError } from '../base/errors.js';
import type { Host } from '../core/host.js';
import type { Heartbeat } from '../gen/v4l2d/v1/common.js';
import { isLocal } from '../protocol/address.js';
import { encodeMessage, type Method } from '../protocol/services.js';
import { EncodedMessage } from './encoded-message.js';
import type { AnyHandler, StreamHandler, UnaryHandler } from './handlers.js';
import { withHeartbeats } from './heartbeats.js';
import { Holds } from './holds.js';
import type { IncomingCall } from './incoming-call.js';
import { RepeatableCalls } from './repeatable-calls.js';

export interface ContinuityOptions {
  /** The longest that a call stays silent, which a proxy's timeout must exceed. 0 is no limit. Default: 20 s. */
  heartbeatMs?: number | undefined;
  /** How long handles and rigs outlast a broken connection. Default: 10 s. */
  graceMs?: number | undefined;
}

/** The options with their defaults, as clients are told them. */
export function heartbeatOf({ heartbeatMs = 20_000, graceMs = 10_000 }: ContinuityOptions): Heartbeat {
  return { intervalMs: checked('--heartbeat', heartbeatMs), graceMs: checked('--grace', graceMs) };
}

interface Request {
  readonly handle?: string;
  readonly heartbeats?: boolean;
}

const DAY_MS = 86_400_000;

/** These change nothing and never wait, so their replies need not be kept. */
const HARMLESS = new Set(['ReadBuffer', 'Ping']);

/** Lets calls, handles and rigs outlast a proxy's timeouts and a broken connection, for the clients that ask. */
export class Continuity {
  readonly holds: Holds;
  private readonly calls: RepeatableCalls;
  private readonly streams = new Map<string, { call: IncomingCall; ended: Promise<unknown> }>();
  private ownAddresses: string[] = [];

  constructor(
    private readonly host: Host,
    private readonly heartbeat: Heartbeat,
  ) {
    this.holds = new Holds(this.heartbeat.graceMs);
    this.calls = new RepeatableCalls(this.heartbeat.intervalMs, this.heartbeat.graceMs);
  }

  listensOn(address: string): void {
    const port = /^(?:localhost|127\.0\.0\.1|\[::1\]):(\d+)$/.exec(address)?.[1];
    if (isLocal(address)) this.ownAddresses = port ? [address, `localhost:${port}`] : [address];
  }

  /** The client of a hold, if that is to have a grace time. */
  clientWithGrace({ heartbeats }: Request, call: IncomingCall): string | undefined {
    return heartbeats && this.heartbeat.graceMs > 0 && !this.isDirect(call) ? call.client : undefined;
  }

  around(method: Method, handler: AnyHandler): AnyHandler {
    if (method.requestStream) return handler;
    return (method.responseStream ? this.stream(method, handler) : this.unary(method, handler)) as AnyHandler;
  }

  /** With no network and no proxy in between, a connection ends only when its client does. */
  private isDirect({ dialled }: IncomingCall): boolean {
    return dialled !== undefined && this.ownAddresses.includes(dialled);
  }

  private unary(method: Method, handler: UnaryHandler): UnaryHandler<Request> {
    const restarts = 'wait' in method.requestType.fromPartial({} as never);
    const run: UnaryHandler<Request> = async (request, call) => {
      try {
        return await handler(request, call);
      } catch (error) {
        const handle = this.host.handles.find(request.handle ?? '');
        if (handle && (await this.holds.clearCauseOf(error, handle, call))) return handler(request, call);
        throw error;
      }
    };
    return (request, asker) => {
      const key = this.isDirect(asker) ? undefined : asker.key;
      if (key === undefined) return run(request, asker);
      for (const done of asker.doneKeys) this.calls.finish(done);
      if (HARMLESS.has(method.name)) return run(request, asker);
      const work = async (call: IncomingCall): Promise<EncodedMessage> => {
        try {
          const reply = await run(request, call);
          return reply instanceof EncodedMessage ? reply : encoded(method, reply);
        } catch (error) {
          if (!(error instanceof ErrnoError)) this.host.log.error({ err: error }, 'a call failed unexpectedly');
          throw error;
        }
      };
      return this.calls.answer(asker, { key, restarts, work });
    };
  }

  private stream(method: Method, handler: StreamHandler): StreamHandler<Request> {
    const heartbeat = method.responseType.fromPartial({ heartbeat: this.heartbeat } as never);
    return (request, call, send) => {
      if (!request.heartbeats || this.isDirect(call)) return handler(request, call, send);
      const run = (): Promise<void> =>
        withHeartbeats(send, heartbeat, this.heartbeat.intervalMs, (each) => handler(request, call, each));
      const { key } = call;
      return key === undefined ? run() : this.inPlaceOfEarlier(key, call, run);
    };
  }

  /** The server may not have noticed yet that a stream broke, and that one would go on taking frames or events. */
  private async inPlaceOfEarlier(key: string, call: IncomingCall, run: () => Promise<void>): Promise<void> {
    const earlier = this.streams.get(key);
    earlier?.call.cancel(new ErrnoError('EINTR', 'the call was sent again'));
    const running = earlier ? earlier.ended.then(run) : run();
    const stream = { call, ended: running.catch(() => undefined) };
    this.streams.set(key, stream);
    try {
      await running;
    } finally {
      if (this.streams.get(key) === stream) this.streams.delete(key);
    }
  }
}

function checked(flag: string, milliseconds: number): number {
  if (milliseconds >= 0 && milliseconds <= DAY_MS) return Math.ceil(milliseconds);
  throw new ErrnoError('EINVAL', `${flag} must be from 0s to 24h`);
}

function encoded({ responseType }: Method, reply: object): EncodedMessage {
  // A copy, since a small Buffer would keep a whole slab of Node's pool.
  return new EncodedMessage([new Uint8Array(encodeMessage(responseType, reply))]);
}
