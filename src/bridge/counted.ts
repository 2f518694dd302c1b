/** Something that lasts for as long as anybody holds it. Its maker holds it first. */
export abstract class Counted {
  private holders = 1;

  retain(): this {
    this.holders++;
    return this;
  }

  release(): void {
    if (--this.holders === 0) this.free();
  }

  protected abstract free(): void;
}

/** Runs `use`, and then gives up the caller's hold on `held`. */
export async function releasing<Held extends Counted, T>(held: Held, use: (held: Held) => Promise<T>): Promise<T> {
  try {
    return await use(held);
  } finally {
    held.release();
  }
}
