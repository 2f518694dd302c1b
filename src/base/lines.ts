/** A line for each owner. An owner that has been served goes to the back, so that one's backlog holds no other up. */
export class Lines<Item> {
  private readonly lines = new Map<object, Item[]>();

  get isEmpty(): boolean {
    return this.lines.size === 0;
  }

  /** What `shift` would give. */
  get next(): Item | undefined {
    return this.lines.values().next().value?.[0];
  }

  has(owner: object): boolean {
    return this.lines.has(owner);
  }

  push(owner: object, item: Item): void {
    const line = this.lines.get(owner);
    if (line) line.push(item);
    else this.lines.set(owner, [item]);
  }

  shift(): Item | undefined {
    const [first] = this.lines;
    if (!first) return undefined;
    const [owner, line] = first;
    const item = line.shift();
    this.lines.delete(owner);
    if (line.length > 0) this.lines.set(owner, line);
    return item;
  }
}
