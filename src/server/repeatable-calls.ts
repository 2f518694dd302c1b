import { ErrnoError, hasErrno } from '../base/errors.js';
import { REPLY_LOST, STILL_WAITING } from '../protocol/continuity.js';
import type { EncodedMessage } from './encoded-message.js';
import { IncomingCall } from './incoming-call.js';

/** For all clients together. Past it, the oldest replies go, large ones first. */
const MAX_KEPT_BYTES = 16 << 20;
const LARGE_REPLY = 64 << 10;
/** What a kept reply costs besides its own bytes. */
const REPLY_OVERHEAD = 1024;
/** A reply is kept this long past the grace time, since a client may be slow to find its connection broken. */
const KEEP_MS = 60_000;
/** A call that its client has left goes on for the grace time, and at least this long. */
const LEAST_PATIENCE_MS = 10_000;
/** The longest that a repeat is taken to have been on its way. */
const TRANSIT_MS = 5000;

const ABANDONED = new ErrnoError('EINTR', 'the call was cancelled');

/** The one run of a call, however often it is sent. */
interface Run {
  readonly call: IncomingCall;
  /** Undefined if a cancel ended its wait, so that it has had no effect. */
  readonly outcome: Promise<EncodedMessage | ErrnoError | undefined>;
  /** How many gRPC calls wait for the outcome. */
  askers: number;
  /** Cancels it while it runs, and forgets it afterwards. */
  timer?: NodeJS.Timeout;
  kept?: { readonly since: number; readonly bytes: number; readonly hadEffect: boolean };
}

export interface Repeatable {
  /** The `key` of the incoming call. */
  readonly key: string;
  /** A system call: one that a cancel ends has had no effect, and can start again, as with SA_RESTART. */
  readonly restarts: boolean;
  readonly work: (call: IncomingCall) => Promise<EncodedMessage>;
}

/** Makes it safe to send a unary call again: it takes effect once, and each time gets that one reply. */
export class RepeatableCalls {
  private readonly running = new Map<string, Run>();
  /** Oldest first. */
  private readonly ended = new Map<string, Run>();
  /** The keys of those that hold a frame or the like. */
  private readonly large = new Set<string>();
  private keptBytes = 0;
  /** A call that ended up to this time may have been forgotten before its client had the reply. */
  private forgottenUntil = -Infinity;
  /** The same for each client whose replies had to make room, so that no other client pays for that. */
  private readonly crowdedOut = new Map<string | undefined, { until: number; timer: NodeJS.Timeout }>();

  constructor(
    private readonly heartbeatMs: number,
    private readonly graceMs: number,
  ) {}

  /** The client will not send this call again. */
  finish(key: string): void {
    this.running.get(key)?.call.cancel(ABANDONED);
    this.drop(key);
  }

  async answer(asker: IncomingCall, repeatable: Repeatable): Promise<EncodedMessage> {
    const { key } = repeatable;
    const forgottenUntil = Math.max(this.forgottenUntil, this.crowdedOut.get(asker.client)?.until ?? -Infinity);
    if (asker.isRepeat && !this.find(key) && performance.now() - asker.ageMs - TRANSIT_MS <= forgottenUntil) {
      throw new ErrnoError('EIO', 'the connection broke, and the server no longer knows whether the call ran', {
        reason: REPLY_LOST,
      });
    }
    // A unary reply has no room for a heartbeat, so the client is told to ask again.
    const stillWaiting = (): void =>
      asker.cancel(new ErrnoError('EALREADY', 'the call is still waiting: send it again', { reason: STILL_WAITING }));
    const heartbeat = this.heartbeatMs > 0 ? setTimeout(stillWaiting, this.heartbeatMs) : undefined;
    try {
      for (;;) {
        const run = this.find(key) ?? this.start(asker, repeatable);
        const outcome = await this.attend(run, asker, repeatable);
        if (outcome instanceof ErrnoError) throw outcome;
        if (outcome) return outcome;
        if (this.ended.get(key) === run) this.drop(key);
      }
    } finally {
      clearTimeout(heartbeat);
    }
  }

  private find(key: string): Run | undefined {
    return this.running.get(key) ?? this.ended.get(key);
  }

  private start(asker: IncomingCall, { key, restarts, work }: Repeatable): Run {
    const call = new IncomingCall(asker.headers, asker.account);
    const outcome = work(call)
      .catch((error: unknown) =>
        restarts && call.reason === ABANDONED && hasErrno(error, 'EINTR') ? undefined : ErrnoError.from(error),
      )
      .then((result) => {
        this.keep(key, run, result);
        return result;
      });
    const run: Run = { call, outcome, askers: 0 };
    this.running.set(key, run);
    return run;
  }

  private async attend(run: Run, asker: IncomingCall, { restarts }: Repeatable): Run['outcome'] {
    if (run.kept) return run.outcome;
    clearTimeout(run.timer);
    run.askers++;
    try {
      return await asker.race(run.outcome);
    } finally {
      if (--run.askers === 0 && !run.kept) this.leave(run, asker.reason, restarts);
    }
  }

  private leave(run: Run, reason: ErrnoError | undefined, restarts: boolean): void {
    if (reason?.errno === 'ESHUTDOWN') run.call.cancel(reason);
    // The client may have meant the cancel, and then the call must take no buffer or event.
    else if (restarts && reason?.reason !== STILL_WAITING) run.call.cancel(ABANDONED);
    else run.timer = setTimeout(() => run.call.cancel(ABANDONED), Math.max(this.graceMs, LEAST_PATIENCE_MS)).unref();
  }

  private keep(key: string, run: Run, outcome: Awaited<Run['outcome']>): void {
    const size = outcome instanceof ErrnoError ? outcome.message.length * 2 : (outcome?.byteLength ?? 0);
    run.kept = { since: performance.now(), bytes: size + REPLY_OVERHEAD, hadEffect: outcome !== undefined };
    clearTimeout(run.timer);
    run.timer = setTimeout(() => this.forget(key), this.graceMs + KEEP_MS).unref();
    this.running.delete(key);
    this.ended.set(key, run);
    this.keptBytes += run.kept.bytes;
    run.call.account.memory.overdraw(run.kept.bytes);
    if (size > LARGE_REPLY) this.large.add(key);
    for (const keys of [this.large, this.ended.keys()]) {
      for (const oldest of keys) {
        if (this.keptBytes <= MAX_KEPT_BYTES) return;
        this.crowdOut(oldest);
      }
    }
  }

  private crowdOut(key: string): void {
    const run = this.ended.get(key);
    this.drop(key);
    if (!run?.kept?.hadEffect) return;
    const { client } = run.call;
    const earlier = this.crowdedOut.get(client);
    const until = Math.max(earlier?.until ?? -Infinity, run.kept.since);
    const expire = (): void => {
      this.crowdedOut.delete(client);
      this.forgottenUntil = Math.max(this.forgottenUntil, until);
    };
    clearTimeout(earlier?.timer);
    this.crowdedOut.set(client, { until, timer: setTimeout(expire, this.graceMs + KEEP_MS).unref() });
  }

  private forget(key: string): void {
    const kept = this.ended.get(key)?.kept;
    if (kept?.hadEffect) this.forgottenUntil = Math.max(this.forgottenUntil, kept.since);
    this.drop(key);
  }

  private drop(key: string): void {
    const run = this.ended.get(key);
    if (!run?.kept) return;
    clearTimeout(run.timer);
    this.ended.delete(key);
    this.large.delete(key);
    this.keptBytes -= run.kept.bytes;
    run.call.account.memory.give(run.kept.bytes);
  }
}
