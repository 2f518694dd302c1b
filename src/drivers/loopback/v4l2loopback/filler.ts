import {
  lengthOf,
  nanoseconds,
  secondsOf,
  type Device,
  type Picture,
  type Timer,
  zeros,
} from '../../../driver-kit/index.js';
import type { Feed } from '../feed.js';

/** The frames that readers get while the writer is silent: `sustain_framerate` and `timeout`. */
export class Filler {
  sustains = false;
  /** In milliseconds. 0: never. */
  timeout = 0;
  /** Charged to the rig's buffer memory. Undefined: zeros. */
  private image: Picture | undefined;
  private repeating: Timer | undefined;
  private timingOut: Timer | undefined;

  constructor(
    private readonly device: Device,
    private readonly feed: Feed,
  ) {}

  /** Throws ENOMEM, and keeps the old image, if the rig has no memory for this one. */
  setImage(image: Picture | undefined): void {
    this.device.memory.take(lengthOf(image?.flat() ?? []));
    this.device.memory.give(lengthOf(this.image?.flat() ?? []));
    this.image = image;
  }

  /** Starts the timers that are not running. They outlast the writer. */
  start(): void {
    // A frame that is a little late must not be doubled, so the first repeat waits half an interval more.
    if (this.sustains) this.repeating ??= this.repeatAfter(1.5, 0.5);
    if (this.timeout > 0) this.timingOut ??= this.timeOutLater();
  }

  stop(): void {
    this.repeating?.cancel();
    this.timingOut?.cancel();
    this.repeating = this.timingOut = undefined;
  }

  private repeatAfter(intervals: number, next: number, from = this.device.clock.now()): Timer {
    const { feed } = this;
    const { clock } = this.device;
    const period = secondsOf(feed.interval) * 1000;
    const due = from + nanoseconds(intervals * period);
    return clock.at(due, () => {
      // A timer that fires a little late must not slow the rate, and a pause must not be made up for.
      const base = clock.now() - due < nanoseconds(period) ? due : clock.now();
      this.repeating = this.sustains ? this.repeatAfter(next, 1, base) : undefined;
      if (this.sustains) feed.publish(feed.last?.picture ?? this.blank());
    });
  }

  private timeOutLater(): Timer {
    const { clock } = this.device;
    return clock.at(clock.now() + nanoseconds(this.timeout), () => {
      this.timingOut = this.timeout > 0 ? this.timeOutLater() : undefined;
      if (this.timeout > 0) this.feed.publish(this.image ?? this.blank());
    });
  }

  private blank(): Picture {
    return [zeros(this.feed.pix.sizeImage)];
  }
}
