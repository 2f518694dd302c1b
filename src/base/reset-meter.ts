/** nghttp2, which Node and many proxies use, drops a connection at 1,000 cancelled streams, and forgives 33 a second. */
const FORGIVEN_PER_MS = 33 / 1000;

export class ResetMeter {
  private level = 0;
  private last = 0;

  /** Counts one, and returns how many stand against the connection. */
  count(): number {
    const now = performance.now();
    this.level = Math.max(this.level - (now - this.last) * FORGIVEN_PER_MS, 0) + 1;
    this.last = now;
    return this.level;
  }
}
