import { join, lengthOf, slice, zeros, type Segments } from '../base/bytes.js';
import { ErrnoError } from '../base/errors.js';

/** Past this many pieces, scattered writes are joined into one. */
const MAX_SEGMENTS = 64;
const DEFAULT_READ = 1 << 20;

/** The memory of one plane. It lives while its buffer, a mapping or an export uses it. */
export class PlaneMemory {
  /** What has been written. The rest reads as zeros. */
  private data: Segments = [];
  private written = 0;
  private users = 1;

  constructor(
    readonly id: bigint,
    readonly length: number,
    private readonly free: () => void,
  ) {}

  /** True while it is mapped or exported. */
  get shared(): boolean {
    return this.users > 1;
  }

  retain(): void {
    this.users++;
  }

  release(): void {
    if (--this.users > 0) return;
    this.set([]);
    this.free();
  }

  /** Replaces all of it, without a copy. Returns how many bytes fit. */
  set(data: Segments): number {
    const length = lengthOf(data);
    this.data = length > this.length ? slice(data, 0, this.length) : data;
    return (this.written = Math.min(length, this.length));
  }

  /** The bytes from `start` up to `end`, cut at the end of the plane. */
  bytes(start: number, end: number): Segments {
    const last = Math.min(end, this.length);
    const { written } = this;
    if (start === 0 && last === written) return this.data;
    return [...slice(this.data, start, last), ...zeros(last - Math.max(start, written))];
  }

  /** ReadBuffer. */
  read({ offset, length }: { offset: number; length: number }): Segments {
    if (offset > this.length)
      throw new ErrnoError('EINVAL', `offset ${offset} is past the plane's ${this.length} bytes`);
    return this.bytes(offset, offset + (length || DEFAULT_READ));
  }

  write(offset: number, data: Uint8Array): void {
    const end = offset + data.length;
    if (end > this.length) throw new ErrnoError('EINVAL', `byte ${end} is past the plane's ${this.length} bytes`);
    const next = [...this.bytes(0, offset), data, ...slice(this.data, end)];
    this.set(next.length > MAX_SEGMENTS ? [join(next)] : next);
  }
}
