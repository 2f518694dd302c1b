import { Lines } from './lines.js';

/** Lets only so many jobs run at once. Their owners take turns. */
export class Rotation {
  private readonly lines = new Lines<() => void>();

  constructor(private free: number) {}

  async run<T>(owner: object, job: () => T | Promise<T>): Promise<T> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((start) => this.lines.push(owner, start));
    try {
      return await job();
    } finally {
      const start = this.lines.shift();
      if (start) start();
      else this.free++;
    }
  }
}
