import {
  hasErrno,
  lengthOf,
  nanoseconds,
  secondsOf,
  type Device,
  type Fraction,
  type Picture,
  type PixFormat,
  type Timer,
} from '../../driver-kit/index.js';
import type { LoopbackSettings } from './settings.js';

/** How many frame intervals a writer may take over a frame before the last one is repeated. */
const LATENESS = 2;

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
  /** A frame has come, or the writer's state has changed. */
  changed(): void;
}

/** What the writer has written. Readers share its frames, so many cost no more memory than the slowest. */
export class Feed {
  readonly subscribers = new Set<Subscriber>();
  interval: Fraction;
  /** A writer is `live` from its first frame until it stops. With `repeat`, it is `silent` while its next is overdue. */
  writer: 'absent' | 'live' | 'silent' = 'absent';
  /** The number of the next frame. */
  count = 0;
  /** Oldest first, and charged to the rig's buffer memory. */
  private readonly frames: FedFrame[] = [];
  /** They change the writer's state if no frame comes first. */
  private timers: Timer[] = [];

  constructor(
    private readonly device: Device,
    private readonly settings: Pick<LoopbackSettings, 'fps' | 'backlog' | 'repeat' | 'timeout'>,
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
    const { clock } = this.device;
    const { backlog, repeat, timeout } = this.settings;
    const number = this.count++;
    const wanted = Math.min(number, ...[...this.subscribers].map(({ position }) => position));
    this.dropBefore(Math.max(wanted, number + 1 - backlog));
    while (!this.charge(picture)) {
      const [oldest] = this.frames;
      if (!oldest) return false;
      this.dropBefore(oldest.number + 1);
    }
    this.frames.push({ number, arrival: clock.now(), pix: this.pix, picture });
    this.cancelTimers();
    this.setWriter('live');
    const after = (milliseconds: number, act: () => void) =>
      this.timers.push(clock.at(clock.now() + nanoseconds(milliseconds), act));
    if (repeat) after(LATENESS * secondsOf(this.interval) * 1000, () => this.setWriter('silent'));
    if (timeout !== undefined) after(timeout, () => this.writerGone());
    return true;
  }

  writerGone(): void {
    this.cancelTimers();
    this.setWriter('absent');
  }

  clear(): void {
    this.cancelTimers();
    this.dropBefore(Infinity);
  }

  private setWriter(state: Feed['writer']): void {
    this.writer = state;
    for (const subscriber of this.subscribers) subscriber.changed();
  }

  private cancelTimers(): void {
    for (const timer of this.timers.splice(0)) timer.cancel();
  }

  private charge(picture: Picture): boolean {
    try {
      this.device.memory.take(lengthOf(picture.flat()));
      return true;
    } catch (error) {
      if (hasErrno(error, 'ENOMEM')) return false;
      throw error;
    }
  }

  private dropBefore(number: number): void {
    for (let oldest; (oldest = this.frames[0]) && oldest.number < number; this.frames.shift())
      this.device.memory.give(lengthOf(oldest.picture.flat()));
  }
}
