import { lengthOf } from '../../base/bytes.js';
import { costs } from '../../core/costs.js';
import type { Share } from '../../core/pool.js';
import type { DeliveredFrame } from '../../core/witness.js';
import type { PixFormat } from '../../gen/v4l2d/v1/format.js';
import type { FrameShelf, Shelved } from './frame-shelf.js';

const LATEST = 3;
const EARLIER = 3;
/** Past this, a reel has fewer frames, down to one. */
const MOST_BYTES = 32 << 20;
/** More than a queue can have buffers that are done. */
const MOST_SPOILED = 64;
/** How many frames pass before a reel that got no room asks again, since a full shelf looks at every client. */
const RETRY_AFTER = 30;

export interface KeptFrame {
  readonly frame: DeliveredFrame;
  readonly pix: PixFormat;
  /** When the program got it. */
  readonly at: bigint;
  /** The fault that struck it, or 0. */
  readonly fault: number;
  readonly bytes: number;
  /** The next frame had another scene, or another fault. */
  endsRun: boolean;
}

/**
 * The frames that one handle got last. It also has the last frame before each of the latest changes, so that a report
 * shows the picture before a `show`, and a frame that a fault spoiled some time ago.
 */
export class Reel implements Shelved {
  private latest: KeptFrame[] = [];
  private earlier: KeptFrame[] = [];
  /** What it has of the shelf. That does not shrink with its frames, so a steady stream asks for nothing. */
  private paid = 0;
  private bytes = 0;
  private framesToSkip = 0;
  /** The fault on each frame that is on its way, by sequence number. */
  private spoiled: Map<number, number> | undefined;
  /** The first sequence numbers of scenes that the program has yet to get. */
  private cuts: number[] = [];

  constructor(
    private readonly shelf: FrameShelf,
    readonly client: Share,
  ) {}

  /** Oldest first. */
  get frames(): KeptFrame[] {
    return [...this.earlier, ...this.latest];
  }

  /** Sequence numbers start again. */
  streamStarted(): void {
    this.spoiled = undefined;
    this.framesToSkip = 0;
    this.cuts = [];
    this.endRun();
  }

  spoil(sequence: number, fault: number): void {
    const spoiled = (this.spoiled ??= new Map()).set(sequence, fault);
    // Frames that found no buffer never come. They are the newest, when the program has stopped dequeuing.
    if (spoiled.size > MOST_SPOILED) spoiled.delete([...spoiled.keys()][MOST_SPOILED / 2] ?? sequence);
  }

  sceneChangesAt(sequence: number): void {
    if (this.cuts.length < MOST_SPOILED) this.cuts.push(sequence);
  }

  add(frame: DeliveredFrame, pix: PixFormat, at: bigint): void {
    const { sequence } = frame;
    const fault = this.takeFault(sequence);
    const isCut = sequence >= (this.cuts[0] ?? Infinity);
    if (isCut) this.cuts = this.cuts.filter((cut) => cut > sequence);
    if (isCut || fault !== this.latest.at(-1)?.fault) this.endRun();
    if (this.framesToSkip > 0) return void this.framesToSkip--;
    let bytes = costs.keptFrame;
    for (const plane of frame.planes) bytes += lengthOf(plane);
    this.latest.push({ frame, pix, at, fault, bytes, endsRun: false });
    this.bytes += bytes;
    if (this.latest.length > LATEST) this.retire(this.latest.shift());
    if (this.bytes > this.paid) this.pay();
  }

  /** The handle has closed. */
  end(): void {
    this.streamStarted();
    this.shelf.end(this);
  }

  clear(): void {
    this.shelf.leave(this, this.paid);
    [this.latest, this.earlier, this.paid, this.bytes] = [[], [], 0, 0];
  }

  private endRun(): void {
    const last = this.latest.at(-1);
    if (last) last.endsRun = true;
  }

  /** Forgets the frames before this one too, which were lost. */
  private takeFault(sequence: number): number {
    const { spoiled } = this;
    if (!spoiled?.size) return 0;
    const fault = spoiled.get(sequence) ?? 0;
    for (const each of spoiled.keys()) if (each <= sequence) spoiled.delete(each);
    return fault;
  }

  private retire(kept: KeptFrame | undefined): void {
    if (kept?.endsRun) this.earlier.push(kept);
    else this.drop(kept);
    if (this.earlier.length > EARLIER) this.drop(this.earlier.shift());
  }

  private drop(kept: KeptFrame | undefined): void {
    this.bytes -= kept?.bytes ?? 0;
  }

  /** Takes room for its frames, or drops the oldest until it has enough. */
  private pay(): void {
    const { shelf } = this;
    while (this.latest.length + this.earlier.length > 1) {
      if (this.bytes <= this.paid) return;
      if (this.bytes <= MOST_BYTES && shelf.takeMore(this, this.bytes - this.paid))
        return void (this.paid = this.bytes);
      this.drop(this.latest.length > 1 ? this.latest.shift() : this.earlier.shift());
    }
    if (this.bytes <= this.paid) return;
    if (shelf.takeFirst(this, this.bytes - this.paid)) return void (this.paid = this.bytes);
    this.clear();
    this.framesToSkip = RETRY_AFTER;
  }
}
