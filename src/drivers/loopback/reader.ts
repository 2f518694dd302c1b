import {
  BufferType,
  captureQueue,
  Mutex,
  type CaptureQueue,
  type FramePlan,
  type Picture,
  type PictureFeed,
  type PixFormat,
  type ProbeContext,
  type QueueBuffer,
  type QueueOptions,
} from '../../driver-kit/index.js';
import type { FedFrame, Feed, Subscriber } from './feed.js';
import type { LoopbackSettings } from './settings.js';

export interface ReaderOptions {
  idle: LoopbackSettings['idle'];
  /** It starts with the frame that was written last, and its sequence numbers are the feed's. */
  joinsAtLast?: boolean;
  /** Its format until it sets one. Default: the writer's. */
  format?: () => PixFormat;
  queue?: QueueOptions;
}

/** One program's view of the capture node: its format, its queue and its place in the feed. */
export class Reader implements Subscriber {
  readonly queue: CaptureQueue;
  position = 0;
  idle: LoopbackSettings['idle'];
  /** Its format is the writer's until it sets one or allocates buffers. */
  private chosen: PixFormat | undefined;
  private allocated: PixFormat;
  /** The frame that is being captured. Undefined: the device's source. */
  private showing: FedFrame | undefined;
  /** How many left the backlog before it got to them. */
  private lost = 0;
  private converted: { frame: FedFrame; light: number; picture: Promise<Picture> } | undefined;
  private source: PictureFeed | undefined;

  constructor(
    private readonly context: ProbeContext,
    private readonly feed: Feed,
    private readonly options: ReaderOptions,
  ) {
    this.idle = options.idle;
    this.allocated = feed.pix;
    this.queue = captureQueue(
      context.device,
      {
        format: () => ({ type: BufferType.VIDEO_CAPTURE, pix: this.pix }),
        interval: () => feed.interval,
        setup: () => void (this.allocated = this.pix),
        start: () => {
          this.position = (options.joinsAtLast ? feed.last?.number : undefined) ?? feed.count;
          this.lost = options.joinsAtLast ? this.position : 0;
          feed.subscribers.add(this);
        },
        waiting: () => feed.from(this.position)?.arrival ?? (this.filler === 'none' ? 'none' : undefined),
        captured: (plan) => this.advance(plan),
        sequenceOf: (count) => (count + this.lost) >>> 0,
        frame: (plan, buffer) => this.draw(plan, buffer),
        stop: () => {
          feed.subscribers.delete(this);
          this.source?.close();
          this.source = this.converted = this.showing = undefined;
        },
      },
      options.queue ?? { lock: new Mutex('queue') },
    );
  }

  get pix(): PixFormat {
    return this.queue.busy ? this.allocated : (this.chosen ?? this.options.format?.() ?? this.feed.pix);
  }

  get isStreaming(): boolean {
    return this.feed.subscribers.has(this);
  }

  setFormat(pix: PixFormat): void {
    this.queue.checkIdle();
    this.chosen = pix;
  }

  changed(): void {
    this.queue.sourceChanged();
  }

  /** What it gets while no new frame waits for it. */
  private get filler(): LoopbackSettings['idle'] {
    return ({ live: 'none', silent: 'last', absent: this.idle } as const)[this.feed.writer];
  }

  private advance({ picture, sequence }: FramePlan): void {
    const frame = this.feed.from(this.position);
    // A plan that asks for an earlier picture keeps the one that is showing.
    if (picture === sequence || sequence === 0)
      this.showing = frame ?? (this.filler === 'last' ? this.feed.last : undefined);
    if (!frame) return;
    this.lost += frame.number - this.position;
    this.queue.countDropped(frame.number - this.position);
    this.position = frame.number + 1;
  }

  private draw(plan: FramePlan, buffer: QueueBuffer): Picture | Promise<Picture> {
    const { showing: frame, pix } = this;
    buffer.sequence = (plan.sequence + this.lost) >>> 0;
    if (!frame) return (this.source ??= this.context.pictures.feed(pix, this.feed.interval)).frame(plan);
    const { light } = plan;
    if (this.converted?.frame !== frame || this.converted.light !== light)
      this.converted = { frame, light, picture: this.context.pictures.convert(frame.picture, frame.pix, pix, light) };
    // A JPEG that cannot be read spoils one frame, and not the stream.
    return this.converted.picture.catch(() => {
      plan.error = true;
      return [];
    });
  }
}
