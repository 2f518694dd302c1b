import { lengthOf, type Segments } from '../../base/bytes.js';

/** What an entry costs besides its bytes. */
const OVERHEAD = 512;

/** Whoever needs the same rows again and again may keep this in place of their key. */
export class CacheEntry {
  /** The cache takes note of that when the entry would be the next to go. */
  wasUsed = false;

  constructor(
    /** Undefined once the cache has dropped it. */
    public rows: readonly Segments[] | undefined,
    readonly size: number,
  ) {}

  use(): readonly Segments[] | undefined {
    this.wasUsed = true;
    return this.rows;
  }
}

/** Drawn rows, shared by every stream in the process. The least recently used go first. */
export class DrawingCache {
  private readonly entries = new Map<string, CacheEntry>();
  private readonly underWay = new Map<string, Promise<readonly Segments[] | undefined>>();
  /** Each gives the most that one server can spare. */
  readonly ceilings = new Set<() => number>();
  size = 0;

  constructor(public limit: number) {}

  get(key: string): readonly Segments[] | undefined {
    const entry = this.entries.get(key);
    if (entry) this.renew(key, entry);
    return entry?.rows;
  }

  entryOf(key: string): CacheEntry | undefined {
    return this.entries.get(key);
  }

  set(key: string, value: readonly Segments[]): readonly Segments[] {
    const size = lengthOf(value.flat()) + OVERHEAD;
    this.remove(key);
    this.entries.set(key, new CacheEntry(value, size));
    this.size += size;
    this.trim();
    return value;
  }

  /** Call it when a ceiling may have come down. */
  trim(): void {
    let most = this.limit;
    for (const ceiling of this.ceilings) most = Math.min(most, ceiling());
    if (this.size <= most) return;
    for (const [key, entry] of this.entries) {
      if (entry.wasUsed) this.renew(key, entry);
      else this.remove(key);
      if (this.size <= most) break;
    }
  }

  /** The entry, made if it is missing. Callers that ask at the same time share the work, but not its failure. */
  obtain(key: string, make: () => Made | Promise<Made>): Made | Promise<Made> {
    const ready = this.get(key);
    if (ready) return ready;
    const again = () => this.obtain(key, make);
    const other = this.underWay.get(key);
    if (other) return other.then((value) => value ?? again(), again);
    const keep = (value: Made) => value && this.set(key, value);
    const made = make();
    if (!(made instanceof Promise)) return keep(made);
    const work = made.then(keep).finally(() => this.underWay.delete(key));
    this.underWay.set(key, work);
    return work;
  }

  /** Drops the entries whose keys start with `prefix`. */
  forget(prefix: string): void {
    for (const key of this.entries.keys()) if (key.startsWith(prefix)) this.remove(key);
  }

  remove(key: string): void {
    const entry = this.entries.get(key);
    if (!entry) return;
    entry.rows = undefined;
    this.size -= entry.size;
    this.entries.delete(key);
  }

  private renew(key: string, entry: CacheEntry): void {
    entry.wasUsed = false;
    this.entries.delete(key);
    this.entries.set(key, entry);
  }
}

type Made = readonly Segments[] | undefined;

const megabytes = Number.parseFloat(process.env.V4L2D_PICTURE_CACHE_MB ?? '');

export const drawings = new DrawingCache((megabytes >= 0 ? megabytes : 128) * 2 ** 20);
