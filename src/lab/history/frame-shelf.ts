/*
 * A frame is a list of references to bytes that never change, so keeping it copies nothing. But it keeps those bytes
 * alive, so it counts in full. A client keeps frames only within what its limit leaves it. Unlike its other memory,
 * they give way when anyone needs the room, and so never make a call fail.
 */
import type { Pool, Share } from '../../core/pool.js';

/** The most of a server's memory that kept frames take. */
const SHARE = 1 / 16;

/** What holds frames on a shelf. */
export interface Shelved {
  /** The memory of the client that made its rig. */
  readonly client: Share;
  /** Drops all of its frames, and leaves the shelf. */
  clear(): void;
}

/** What one client has on the shelf. */
interface Holding {
  used: number;
  /** Those whose handles are open, and those whose handles have closed. Each is oldest first. */
  readonly live: Set<Shelved>;
  readonly ended: Set<Shelved>;
}

/** The room for the frames that all the rigs of a server keep for their reports. */
export class FrameShelf {
  used = 0;
  private readonly holdings = new Map<Share, Holding>();

  constructor(private readonly memory: Pool) {}

  /** Room for a stream's only frame. A client that has more gives way, and then this one's closed handles. */
  takeFirst(holder: Shelved, bytes: number): boolean {
    const { room } = this;
    if (bytes > room || !this.isWithinLimit(holder, bytes)) return false;
    while (this.used + bytes > room) {
      const own = this.holdings.get(holder.client);
      const largest = this.largest();
      const [loser] = largest && largest.used > (own?.used ?? 0) + bytes ? inOrderOfLoss(largest) : (own?.ended ?? []);
      if (!loser) return false;
      loser.clear();
    }
    this.take(holder, bytes);
    return true;
  }

  /** Room for more. Half of the shelf stays for first frames, so that busy rigs leave some to a new one. */
  takeMore(holder: Shelved, bytes: number): boolean {
    const fits = this.used + bytes <= this.room / 2 && this.isWithinLimit(holder, bytes);
    if (fits) this.take(holder, bytes);
    return fits;
  }

  /** The holder's handle has closed. */
  end(holder: Shelved): void {
    const holding = this.holdings.get(holder.client);
    if (holding?.live.delete(holder)) holding.ended.add(holder);
  }

  /** The holder has no frames any more, and gives back all that it had taken. */
  leave(holder: Shelved, bytes: number): void {
    const holding = this.holdings.get(holder.client);
    if (!holding) return;
    holding.live.delete(holder);
    holding.ended.delete(holder);
    holding.used -= bytes;
    this.used -= bytes;
    if (holding.used === 0) this.holdings.delete(holder.client);
  }

  /** Call it when clients have taken memory. */
  trim(): void {
    while (this.used > 0 && this.used > this.room) {
      const [loser] = inOrderOfLoss(this.largest());
      if (!loser) return;
      loser.clear();
    }
  }

  private take(holder: Shelved, bytes: number): void {
    const holding = this.holdings.get(holder.client) ?? { used: 0, live: new Set(), ended: new Set() };
    this.holdings.set(holder.client, holding);
    holding.live.add(holder);
    holding.used += bytes;
    this.used += bytes;
  }

  private isWithinLimit({ client }: Shelved, bytes: number): boolean {
    return this.memory.hasRoom((this.holdings.get(client)?.used ?? 0) + bytes, client.used);
  }

  private largest(): Holding | undefined {
    let largest: Holding | undefined;
    for (const holding of this.holdings.values()) if (holding.used > (largest?.used ?? 0)) largest = holding;
    return largest;
  }

  private get room(): number {
    const { limit, used, isShort } = this.memory;
    return isShort ? 0 : Math.max(Math.min(limit * SHARE, limit - used), 0);
  }
}

function* inOrderOfLoss(holding: Holding | undefined): Generator<Shelved> {
  yield* holding?.ended ?? [];
  yield* holding?.live ?? [];
}
