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
  /** The entries' deadlines, rounded. They lie side by side, so that most comparisons fetch nothing else. */
  private readonly times: number[] = [];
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
    const entry = { deadline, order: this.added++, callback, position: 0 };
    this.settle(entry, Number(deadline), this.entries.length);
    return { cancel: () => this.remove(entry) };
  }

  /** Takes the first timer, if it is due by `time`. */
  takeDue(time: bigint): { deadline: bigint; callback: TimerCallback } | undefined {
    const first = this.entries[0];
    if (!first || first.deadline > time) return undefined;
    this.remove(first);
    return first;
  }

  private remove(entry: Entry): void {
    if (entry.position < 0) return;
    const [last, time] = [this.entries.pop(), this.times.pop()];
    if (last && last !== entry) this.settle(last, time ?? 0, entry.position);
    entry.position = -1;
  }

  /** Puts an entry in the hole at `at`, or as far above or below it as it belongs. */
  private settle(entry: Entry, time: number, at: number): void {
    const { entries, times } = this;
    for (let parent; at > 0 && this.isBefore(entry, time, (parent = (at - 1) >> 1)); at = parent) this.move(parent, at);
    for (let child; (child = at * 2 + 1) < entries.length; at = child) {
      const right = entries[child + 1];
      if (right && this.isBefore(right, times[child + 1] ?? 0, child)) child++;
      if (this.isBefore(entry, time, child)) break;
      this.move(child, at);
    }
    entries[(entry.position = at)] = entry;
    times[at] = time;
  }

  private move(from: number, to: number): void {
    const entry = this.entries[from] as Entry;
    this.entries[(entry.position = to)] = entry;
    this.times[to] = this.times[from] ?? 0;
  }

  private isBefore(entry: Entry, time: number, position: number): boolean {
    const otherTime = this.times[position] ?? 0;
    if (time !== otherTime) return time < otherTime;
    const other = this.entries[position] as Entry;
    return entry.deadline === other.deadline ? entry.order < other.order : entry.deadline < other.deadline;
  }
}
