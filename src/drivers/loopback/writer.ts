import {
  BufferQueue,
  BufferType,
  Field,
  Mutex,
  nanoseconds,
  pixelFormat,
  secondsOf,
  type Device,
  type Timer,
} from '../../driver-kit/index.js';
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
    const { clock } = this.device;
    const tick = (): void => {
      this.timer = undefined;
      if (this.device.suspended) return;
      const period = this.paced && clock.kind !== 'unpaced' ? nanoseconds(secondsOf(this.feed.interval) * 1000) : 0n;
      // A timer that fires a little late must not slow the rate, and a pause must not be made up for.
      this.due = (clock.now() - this.due < period ? this.due : clock.now()) + period;
      this.play();
      this.schedule();
    };
    this.timer = this.due > clock.now() ? clock.at(this.due, tick) : this.device.soon(tick);
  }

  private play(): void {
    const buffer = this.queue.take();
    if (!buffer) return;
    buffer.sequence = this.sequence++ >>> 0;
    buffer.timestamp = this.device.clock.now();
    this.queue.finish(buffer, !this.feed.publish(buffer.payload()));
  }

  /** Programs close as soon as their last write() returns, and readers should still get the end of the clip. */
  private stop(): void {
    this.timer?.cancel();
    this.timer = undefined;
    while (this.queue.available > 0 && this.queue.node.registered) this.play();
    this.feed.writerGone();
  }
}
