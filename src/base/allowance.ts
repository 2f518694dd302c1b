/** Charge, then take: what work below the core needs in order to be counted. */
import { ErrnoError, isLimit } from './errors.js';

/** An amount that is limited, such as memory. */
export interface Allowance {
  /** Takes all of `amount`, or throws with the reason `LIMIT`. */
  take(amount: number): void;
  give(amount: number): void;
}

/** Who is charged for a piece of work. */
export interface Payer {
  /** The same for all the payers of one client. */
  readonly client: object;
  readonly memory: Allowance;
  /** The same memory, for the pictures that scenes keep. It runs out a little sooner. */
  readonly pictureMemory: Allowance;
  readonly children: Allowance;
  /**
   * Runs work that needs much memory for a moment. It waits its turn, and a large amount may be refused. With
   * `isPromised` it never is: the same work was let in before, and a stream now depends on it.
   */
  borrow<T>(bytes: number, work: () => T | Promise<T>, options?: { isPromised: boolean }): T | Promise<T>;
}

const unlimited: Allowance = { take() {}, give() {} };

/** For work that no server does. */
export const nobody: Payer = {
  client: {},
  memory: unlimited,
  pictureMemory: unlimited,
  children: unlimited,
  borrow: (_, work) => work(),
};

/** Takes memory and child processes, both or neither. Returns how to give them back, once. */
export function charge({ memory, children }: Payer, what: string, bytes: number, processes: number): () => void {
  if (processes > 0) children.take(processes);
  try {
    memory.take(bytes);
  } catch (error) {
    children.give(processes);
    if (!isLimit(error)) throw error;
    throw new ErrnoError(error.errno, `there is no room for ${what}: ${error.explanation}`, { reason: error.reason });
  }
  return () => {
    memory.give(bytes);
    children.give(processes);
  };
}

/** Charges that are given back together, when their last holder lets go. After that it charges nothing. */
export class Tab implements Allowance {
  private total = 0;
  private holders = 1;

  constructor(private readonly source: Allowance) {}

  take(amount: number): void {
    if (this.holders === 0) return;
    this.source.take(amount);
    this.total += amount;
  }

  give(amount: number): void {
    if (this.holders === 0) return;
    this.source.give(amount);
    this.total -= amount;
  }

  /** Takes or gives the difference from what it has. */
  set(total: number): void {
    if (total > this.total) this.take(total - this.total);
    else this.give(this.total - total);
  }

  retain(): void {
    if (this.holders > 0) this.holders++;
  }

  release(): void {
    if (this.holders === 1) this.give(this.total);
    if (this.holders > 0) this.holders--;
  }
}
