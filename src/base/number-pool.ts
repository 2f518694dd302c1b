/** Hands out the first free number. */
export class NumberPool {
  private readonly taken = new Set<number>();
  /** No number below it is free. */
  private floor = 0;

  /** The first free number from `requested` on. */
  take(requested = 0): number {
    let number = Math.max(requested, this.floor);
    while (this.taken.has(number)) number++;
    if (requested <= this.floor) this.floor = number + 1;
    this.taken.add(number);
    return number;
  }

  give(number: number): void {
    this.taken.delete(number);
    this.floor = Math.min(this.floor, number);
  }
}
