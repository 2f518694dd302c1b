export interface Timer {
  cancel(): void;
}

/** A callback that returns a promise keeps a manual clock from moving on until it settles. */
export type TimerCallback = () => void | Promise<void>;

/** Runs a callback, and gives what it throws or rejects with to `failed`. */
export function runGuarded(callback: TimerCallback, failed: (error: unknown) => void): void | Promise<void> {
  try {
    const result = callback();
    if (result instanceof Promise) return result.catch(failed);
  } catch (error) {
    failed(error);
  }
}

interface Entry {
  readonly deadline: bigint;
  readonly order: number;
  readonly callback: TimerCallback;
  position: number;
}

/** Timers by deadline, and by age where deadlines are equal. A binary heap from which any timer can be taken. */
export class TimerHeap {
  private readonly entries: Entry[] = [];
  private added = 0;

  get size(): number {
    return this.entries.length;
  }

  get nextDeadline(): bigint | undefined {
    return this.entries[0]?.deadline;
  }

  add(deadline: bigint, callback: TimerCallback): Timer {
    // A driver in JavaScript can pass anything, and the heap may serve every rig.
    if (typeof deadline !== 'bigint')
      throw new TypeError(`a deadline is a bigint of nanoseconds, and this one is of type ${typeof deadline}`);
    const entry = { deadline, order: this.added++, callback, position: this.entries.length };
    this.entries.push(entry);
    this.settle(entry);
    return { cancel: () => this.remove(entry) };
  }

  /** Takes the first timer, if it is due by `time`. */
  takeDue(time: bigint): { deadline: bigint; callback: TimerCallback } | undefined {
    const [first] = this.entries;
    if (!first || first.deadline > time) return undefined;
    this.remove(first);
    return first;
  }

  private remove(entry: Entry): void {
    if (entry.position < 0) return;
    const last = this.entries.pop();
    if (last && last !== entry) {
      last.position = entry.position;
      this.entries[last.position] = last;
      this.settle(last);
    }
    entry.position = -1;
  }

  private settle(entry: Entry): void {
    for (;;) {
      const parent = entry.position > 0 ? this.entries[(entry.position - 1) >> 1] : undefined;
      const left = this.entries[entry.position * 2 + 1];
      const right = this.entries[entry.position * 2 + 2];
      const child = left && right && isBefore(right, left) ? right : left;
      const other = parent && isBefore(entry, parent) ? parent : child && isBefore(child, entry) ? child : undefined;
      if (!other) return;
      [entry.position, other.position] = [other.position, entry.position];
      this.entries[entry.position] = entry;
      this.entries[other.position] = other;
    }
  }
}

function isBefore(a: Entry, b: Entry): boolean {
  return a.deadline === b.deadline ? a.order < b.order : a.deadline < b.deadline;
}
