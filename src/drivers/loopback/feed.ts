import { lengthOf } from '../../core/bytes.js';
import { nanoseconds } from '../../core/clock.js';
import { hasErrno } from '../../core/errors.js';
import type { Machine } from '../../core/machine.js';
import type { Timer } from '../../core/timers.js';
import type { Fraction } from '../../gen/v4l2d/v1/common.js';
import type { PixFormat } from '../../gen/v4l2d/v1/format.js';
import type { Picture } from '../../imaging/index.js';
import type { LoopbackSettings } from './settings.js';

export interface FedFrame {
  /** Counts the feed's frames. */
  readonly number: number;
  readonly arrival: bigint;
  readonly pix: PixFormat;
  readonly picture: Picture;
}

export interface Subscriber {
  /** The number of the frame that it wants next. */
  readonly position: number;
  /** A frame has come, or the writer has gone. */
  changed(): void;
}

/** What the writer has written. Readers share its frames, so many cost no more memory than the slowest. */
export class Feed {
  readonly subscribers = new Set<Subscriber>();
  interval: Fraction;
  /** True from a writer's first frame until it stops. */
  live = false;
  /** The number of the next frame. */
  count = 0;
  /** Oldest first, and charged to the rig's buffer memory. */
  private readonly frames: FedFrame[] = [];
  private silence: Timer | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly settings: LoopbackSettings,
    /** The output node's format. */
    public pix: PixFormat,
  ) {
    this.interval = settings.fps;
  }

  get last(): FedFrame | undefined {
    return this.frames.at(-1);
  }

  /** The oldest frame from `position` on that is still kept. */
  from(position: number): FedFrame | undefined {
    return this.frames.find(({ number }) => number >= position);
  }

  /** False if the rig has no memory even for this one frame. */
  publish(picture: Picture): boolean {
    const { clock } = this.machine;
    const { backlog, timeout } = this.settings;
    const number = this.count++;
    const wanted = Math.min(number, ...[...this.subscribers].map(({ position }) => position));
    this.dropBefore(Math.max(wanted, number + 1 - backlog));
    while (!this.charge(picture)) {
      const [oldest] = this.frames;
      if (!oldest) return false;
      this.dropBefore(oldest.number + 1);
    }
    this.frames.push({ number, arrival: clock.now(), pix: this.pix, picture });
    this.setLive(true);
    if (timeout !== undefined) this.silence = clock.at(clock.now() + nanoseconds(timeout), () => this.setLive(false));
    return true;
  }

  setLive(live: boolean): void {
    this.silence?.cancel();
    this.live = live;
    for (const subscriber of this.subscribers) subscriber.changed();
  }

  clear(): void {
    this.silence?.cancel();
    this.dropBefore(Infinity);
  }

  private charge(picture: Picture): boolean {
    try {
      this.machine.memory.take(lengthOf(picture.flat()));
      return true;
    } catch (error) {
      if (hasErrno(error, 'ENOMEM')) return false;
      throw error;
    }
  }

  private dropBefore(number: number): void {
    for (let oldest; (oldest = this.frames[0]) && oldest.number < number; this.frames.shift())
      this.machine.memory.give(lengthOf(oldest.picture.flat()));
  }
}
