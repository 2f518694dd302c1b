import { drawings } from './cache.js';

/** How many drawings are remembered, so that settings that come round again stay in the cache. */
const REMEMBERED = 32;

/**
 * Drawings that a stream shows only once. Left in the cache, they would push out all that other streams use, and live
 * long enough to need a full collection. So the stream takes them out as it goes.
 */
export class FleetingDrawings {
  /** Of a drawing that this stream has had made, and has shown for only one frame. */
  private key: string | undefined;
  private seen: string[] = [];

  /** The last drawing stays in the cache. */
  keep(): void {
    this.key = undefined;
  }

  /** The last drawing leaves the cache. Call it before the next is looked up. */
  replaceWith(key: string, mayComeRound: boolean): void {
    if (this.key !== undefined && this.key !== key) drawings.remove(this.key);
    this.key = drawings.get(key) || (mayComeRound && this.seen.includes(key)) ? undefined : key;
    this.seen = [key, ...this.seen.slice(0, REMEMBERED - 1)];
  }
}
