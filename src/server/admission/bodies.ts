/** Large request messages are read only when there is memory for them. Until then, flow control holds them back. */
import type { ServerHttp2Stream } from 'node:http2';
import type { ErrnoError } from '../../base/errors.js';
import type { Account } from '../../core/account.js';
import type { Limits } from '../../core/limits.js';

/** A peer may send this much of a message unasked. */
const WINDOW = 65536;
/** A message is held as it arrives, joined, and decoded. */
const COPIES = 3;
/** A stream of messages has one in use, one read ahead, and one arriving. */
const STREAMED = 3;
/** One client has this much of one RPC in flight, while those calls keep ending. */
const IN_FLIGHT = 16 << 20;
/** If none ends for this long, they may be waiting for the next, which is then let in. */
const STALL_MS = 200;
/** A message is refused if there has been no memory for so long. */
const PATIENCE_MS = 10_000;
const HEADER = 5;

/** The call that a body belongs to. */
export interface Admitted {
  readonly stream: ServerHttp2Stream;
  readonly account: Account;
  readonly path: string;
  /** Charges it until the call ends. False if the memory has no room. */
  tryHold(bytes: number): boolean;
  /** The same, past the limit. */
  hold(bytes: number): void;
  onEnd(listener: () => void): void;
  refuse(error: ErrnoError): void;
}

interface Waiter {
  readonly call: Admitted;
  readonly bytes: number;
  readonly admit: () => void;
}

/** The large messages of one RPC from one client, which keep their order. */
interface Line {
  readonly waiters: Set<Waiter>;
  inFlight: number;
  lastMove: number;
  timer?: NodeJS.Timeout | undefined;
}

export class Bodies {
  private readonly lines = new WeakMap<Account, Map<string, Line>>();
  /** A client that has nothing in flight may pass the limit, so that a full server does not stop its writer. */
  private overdrawn = 0;

  constructor(private readonly limits: Limits) {}

  /** Follows the messages of a call, ahead of grpc-js. */
  meter(call: Admitted, isStreamed: boolean): void {
    const { stream } = call;
    let [header, headerBytes, left, paid, isWaiting] = [0, 0, 0, 0, false];
    const announce = (): void => {
      const isCompressed = header >= 2 ** 32;
      const length = header % 2 ** 32;
      [header, headerBytes, left] = [0, 0, length];
      // grpc-js refuses it at once.
      if (length > this.limits.messageSize) return;
      const size = isCompressed ? this.limits.messageSize : length;
      const bytes = size * (isStreamed ? COPIES + STREAMED : COPIES) - paid;
      if (bytes <= 0 || size < 1024 || isWaiting) return;
      paid += bytes;
      if (size < WINDOW) {
        if (!call.tryHold(bytes)) call.hold(bytes);
        return;
      }
      isWaiting = true;
      this.join({ call, bytes, admit }, isStreamed);
    };
    let isPaused = false;
    const admit = (): void => {
      isWaiting = false;
      if (isPaused) stream.resume();
      isPaused = false;
    };
    stream.prependListener('data', (chunk: Buffer) => {
      for (let at = 0; at < chunk.length;) {
        if (left > 0) {
          const taken = Math.min(left, chunk.length - at);
          left -= taken;
          at += taken;
          continue;
        }
        header = header * 256 + (chunk[at++] ?? 0);
        if (++headerBytes === HEADER) announce();
      }
      if (!isWaiting) return;
      isPaused = true;
      stream.pause();
    });
  }

  private join(waiter: Waiter, isStreamed: boolean): void {
    const { call } = waiter;
    const lines = this.lines.get(call.account) ?? new Map<string, Line>();
    this.lines.set(call.account, lines);
    // Streams last, so one must not wait for another's end.
    const line = (!isStreamed && lines.get(call.path)) || { waiters: new Set<Waiter>(), inFlight: 0, lastMove: 0 };
    if (!isStreamed) lines.set(call.path, line);
    if (line.waiters.size === 0) line.lastMove = performance.now();
    line.waiters.add(waiter);
    call.onEnd(() => line.waiters.delete(waiter));
    this.serve(line);
    if (line.waiters.has(waiter) && !call.tryHold(WINDOW) && line.waiters.size > 1) {
      line.waiters.delete(waiter);
      call.refuse(call.account.memory.refusal(waiter.bytes));
    }
  }

  private serve(line: Line): void {
    for (const waiter of line.waiters) {
      const { call, bytes } = waiter;
      const stalled = performance.now() - line.lastMove;
      if (line.inFlight > 0 && line.inFlight + bytes > IN_FLIGHT && stalled < STALL_MS) break;
      if (call.tryHold(bytes) || (line.inFlight === 0 && this.overdraw(waiter))) {
        line.inFlight += bytes;
        line.lastMove = performance.now();
        call.onEnd(() => {
          line.inFlight -= bytes;
          line.lastMove = performance.now();
          this.serve(line);
        });
        waiter.admit();
      } else if (stalled >= PATIENCE_MS) call.refuse(call.account.memory.refusal(bytes));
      else break;
      line.waiters.delete(waiter);
    }
    if (line.waiters.size === 0) return;
    line.timer ??= setTimeout(() => {
      line.timer = undefined;
      this.serve(line);
    }, STALL_MS / 4).unref();
  }

  private overdraw({ call, bytes }: Waiter): boolean {
    if (this.overdrawn > 0 && this.overdrawn + bytes > this.limits.memory / 16) return false;
    const { pool } = call.account.memory;
    this.overdrawn += bytes;
    pool.overdraft += bytes;
    call.hold(bytes);
    call.onEnd(() => {
      this.overdrawn -= bytes;
      pool.overdraft -= bytes;
    });
    return true;
  }
}
