/** A ring of listeners, each told once and in order. Joining and leaving a Set at every frame would keep rehashing it. */
export class Listeners<T = void> {
  private previous: Listeners<T> = this;
  private next: Listeners<T> = this;

  /** The ring's own link has no listener. */
  constructor(private readonly listener?: (news: T) => void) {}

  /** Returns how to take that back, which may be repeated. */
  add(listener: (news: T) => void): () => void {
    const link = new Listeners(listener);
    link.previous = this.previous;
    link.next = this;
    this.previous = this.previous.next = link;
    return () => link.leave();
  }

  tell(news: T): void {
    for (let link; (link = this.next) !== this;) {
      link.leave();
      link.listener?.(news);
    }
  }

  private leave(): void {
    this.previous.next = this.next;
    this.next.previous = this.previous;
    this.previous = this.next = this;
  }
}
