import type { Allowance } from '../base/allowance.js';
import type { ErrnoError } from '../base/errors.js';
import { amountOf, limitError, type LimitName, type Limits } from './limits.js';

/** The end of each limit, which is kept for clients that hold no more than half as much. */
export interface Reserve {
  readonly percent: number;
  applies(): boolean;
}

/** The part of the reserve that is only ever for the rigs and streams of small clients. */
const LAST_SHARE = 3 / 8;

/** A limited thing that all the clients of a server draw on. */
export class Pool {
  /** What clients have been charged. */
  charged = 0;
  /** The part of that which is lent past the limit, and which small clients need not make up for. */
  overdraft = 0;
  /** Called after each charge, so that what only fills spare room can give way. */
  onCharge: (() => void) | undefined;
  readonly limit: number;
  private readonly kept: number;
  /** How far large clients may fill it while the process is really short of it. */
  private softLimit = Infinity;
  /** The process is near the end of what it really has. */
  isShort = false;
  /** The client that last came to hold over half. */
  largest: Share | undefined;

  /** `overhead` is what the server itself has of it. */
  constructor(
    private readonly limits: Limits,
    private readonly name: LimitName,
    private readonly reserve: Reserve,
    private readonly overhead = (): number => 0,
  ) {
    this.limit = limits[name];
    this.kept = Math.floor((this.limit * reserve.percent) / 100);
  }

  get used(): number {
    return this.charged + this.overhead();
  }

  /** Large clients can always fill a quarter of it, since the process may never give back what it has freed. */
  setSpare(spare: number, isShort: boolean): void {
    this.isShort = isShort;
    this.softLimit = Math.max(this.used + spare, this.limit / 4);
    this.onCharge?.();
  }

  /** Whether a client that holds `held` may have `amount` more. */
  hasRoom(amount: number, held: number): boolean {
    const left = this.limit - this.used - amount;
    // One client must not leave the others only what the smallest need.
    const isCrowdedOut = held <= this.limit / 2 && (this.largest?.used ?? 0) > this.limit / 2;
    const isPlenty =
      left >= (isCrowdedOut ? this.kept * LAST_SHARE : this.kept) && this.used + amount <= this.softLimit;
    return (
      isPlenty ||
      (left + this.overdraft >= 0 && (held + amount <= this.modest || this.kept === 0 || !this.reserve.applies()))
    );
  }

  /** Whether `amount` would leave the end of the reserve alone. */
  leavesLastShare(amount: number): boolean {
    return (
      this.limit - this.used + this.overdraft - amount >= this.kept * LAST_SHARE ||
      this.kept === 0 ||
      !this.reserve.applies()
    );
  }

  /** Why it may not. */
  refusal(amount: number, held: number): ErrnoError {
    const { limits, name, used } = this;
    const state = `: ${used} in use, ${held} by this client, which asks for ${amount} more`;
    if (used + amount > this.limit) return limitError(limits, name, state);
    if (used + amount > this.softLimit && this.limit - used - amount >= this.kept)
      return limitError(
        limits,
        name,
        `${state}. The process is near the end of its real memory, so large clients get less for now`,
      );
    if (held + amount <= this.modest)
      return limitError(limits, name, `${state}. What is left is kept for rigs and streams (--reserve)`);
    const rule = `The last ${this.reserve.percent}% is for clients that hold at most ${amountOf(name, this.modest)}`;
    return limitError(limits, name, `${state}. ${rule} (--reserve)`);
  }

  private get modest(): number {
    return Math.ceil(this.kept / 2);
  }
}

/** What one client has of a pool. */
export class Share implements Allowance {
  used = 0;

  constructor(readonly pool: Pool) {}

  take(amount = 1): void {
    if (!this.tryTake(amount)) throw this.refusal(amount);
  }

  tryTake(amount: number): boolean {
    const hasRoom = this.pool.hasRoom(amount, this.used);
    if (hasRoom) this.overdraw(amount);
    return hasRoom;
  }

  /** For pictures and requests, of which a crowd of small clients could otherwise fill the reserve. */
  tryTakeBulk(amount: number): boolean {
    return this.pool.leavesLastShare(amount) && this.tryTake(amount);
  }

  refusal(amount: number): ErrnoError {
    return this.pool.refusal(amount, this.used);
  }

  /** Takes it even past the limit. The caller has a bound of its own. */
  overdraw(amount: number): void {
    this.used += amount;
    this.pool.charged += amount;
    if (this.used > this.pool.limit / 2) this.pool.largest = this;
    this.pool.onCharge?.();
  }

  give(amount = 1): void {
    this.used -= amount;
    this.pool.charged -= amount;
  }
}
