import { nanoseconds } from '../../core/clock.js';
import type { Device } from '../../core/device.js';
import { Mutex } from '../../core/mutex.js';
import type { Timer } from '../../core/timers.js';
import { secondsOf } from '../../core/units.js';
import { BufferType } from '../../gen/v4l2d/v1/common.js';
import { Field } from '../../gen/v4l2d/v1/format.js';
import { pixelFormat } from '../../imaging/index.js';
import { BufferQueue } from '../../videobuf/queue.js';
import type { Feed } from './feed.js';

/** The output queue. It plays each buffer into the feed when its turn comes, whatever the readers do. */
export class Writer {
  readonly queue: BufferQueue;
  private sequence = 0;
  /** No frame is played before this. */
  private due = 0n;
  private timer: Timer | undefined;

  constructor(
    private readonly device: Device,
    private readonly feed: Feed,
    private readonly paced: boolean,
  ) {
    this.queue = new BufferQueue(
      device,
      {
        format: () => ({ type: BufferType.VIDEO_OUTPUT, pix: feed.pix }),
        prepare: (buffer) => void (buffer.field = Field.NONE),
        start: () => {
          this.sequence = 0;
          this.due = 0n;
        },
        queued: () => this.schedule(),
        stop: () => this.stop(),
      },
      { lock: new Mutex('queue'), writeImmediately: () => pixelFormat(feed.pix.pixelFormat)?.compressed === true },
    );
  }

  schedule(): void {
    if (this.timer || this.queue.available === 0) return;
    const { clock } = this.device.machine;
    const tick = (): void => {
      this.timer = undefined;
      if (this.device.suspended) return;
      const period = this.paced && clock.kind !== 'unpaced' ? nanoseconds(secondsOf(this.feed.interval) * 1000) : 0n;
      // A timer that fires a little late must not slow the rate, and a pause must not be made up for.
      this.due = (clock.now() - this.due < period ? this.due : clock.now()) + period;
      this.play();
      this.schedule();
    };
    if (this.due > clock.now()) this.timer = clock.at(this.due, tick);
    else {
      const immediate = setImmediate(tick);
      this.timer = { cancel: () => clearImmediate(immediate) };
    }
  }

  private play(): void {
    const buffer = this.queue.take();
    if (!buffer) return;
    buffer.sequence = this.sequence++ >>> 0;
    buffer.timestamp = this.device.machine.clock.now();
    this.queue.finish(buffer, !this.feed.publish(buffer.payload()));
  }

  /** Programs close as soon as their last write() returns, and readers should still get the end of the clip. */
  private stop(): void {
    this.timer?.cancel();
    this.timer = undefined;
    while (this.queue.available > 0 && this.queue.node.registered) this.play();
    this.feed.setLive(false);
  }
}
