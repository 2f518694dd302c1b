/** Lets only so many jobs run at once. Their owners take turns, so that one's backlog does not hold another up. */
export class Rotation {
  private readonly lines = new Map<object, (() => void)[]>();

  constructor(private free: number) {}

  async run<T>(owner: object, job: () => T | Promise<T>): Promise<T> {
    if (this.free > 0) this.free--;
    else {
      const line = this.lines.get(owner) ?? [];
      this.lines.set(owner, line);
      await new Promise<void>((start) => line.push(start));
    }
    try {
      return await job();
    } finally {
      this.passOn();
    }
  }

  private passOn(): void {
    const [next] = this.lines;
    if (!next) return void this.free++;
    const [owner, line] = next;
    const start = line.shift();
    this.lines.delete(owner);
    if (line.length > 0) this.lines.set(owner, line);
    start?.();
  }
}
