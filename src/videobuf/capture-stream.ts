import type { Segments } from '../base/bytes.js';
import { isLimit, messageOf } from '../base/errors.js';
import { edited, plainFrame, type FramePlan, type StreamInterference } from '../core/interference.js';
import type { Fraction } from '../gen/v4l2d/v1/common.js';
import { Field, type Format } from '../gen/v4l2d/v1/format.js';
import type { QueueBuffer } from './buffer.js';
import { LateBuffers } from './late-buffers.js';
import { ArrivalPacing, BufferPacing, ClockPacing, type Pacing } from './pacing.js';
import { headStart } from './phases.js';
import type { BufferQueue } from './queue.js';
import { Timeline } from './timeline.js';

/** The hardware behind a capture queue: something that has a frame at each interval. */
export interface FrameSource {
  format(): Format;
  interval(): Fraction;
  /** It may return a promise for slow set-up. In real time the first frame waits for it, so that none is lost. */
  start?(): void | Promise<void>;
  stop?(): void;
  /** The planes of a frame. It may also set the buffer's flags, field and sequence. */
  frame(plan: FramePlan, buffer: QueueBuffer): readonly Segments[] | Promise<readonly Segments[]>;
  /** Sees each frame that the hardware takes, whether or not there is a buffer for it. */
  captured?(plan: FramePlan): void;
  /**
   * For a source whose frames come when they come: when the oldest waiting one arrived, or `none`. A frame then waits
   * for a buffer. Undefined: keep to the interval. Call the queue's `sourceChanged` when the answer may have changed.
   */
  waiting?(): bigint | 'none' | undefined;
  /** For a source that sets `sequence` itself: what it will give the frame that the stream counts as `count`. */
  sequenceOf?(count: number): number;
}

/** One run of a source, from STREAMON to STREAMOFF: it numbers the frames, applies faults and fills the buffers. */
export class CaptureStream {
  private readonly timeline: Timeline;
  /** The pace of a source that keeps to its interval, and that of one whose frames come when they come. */
  private readonly steady: Pacing;
  private readonly arrivals: Pacing;
  private pacing: Pacing;
  private readonly late: LateBuffers;
  private readonly interference: StreamInterference | undefined;
  private state: 'starting' | 'waiting' | 'capturing' | 'stopped' = 'starting';
  private sequence = 0;

  /** Throws if a fault or the bus refuses the stream. No frame is due before `notBefore`. */
  constructor(
    private readonly queue: BufferQueue,
    private readonly source: FrameSource,
    notBefore = 0n,
  ) {
    const { clock, interference } = queue.device;
    const interval = source.interval();
    const timeline = (this.timeline = new Timeline(interval, notBefore));
    this.pacing = this.steady = new (clock.kind === 'unpaced' ? BufferPacing : ClockPacing)(queue, timeline);
    this.arrivals = new ArrivalPacing(queue, timeline, () => source.waiting?.());
    this.late = new LateBuffers(queue);
    this.interference = interference.stream?.({
      node: queue.node,
      owner: queue.owner,
      format: source.format(),
      interval,
    });
    try {
      const ready = source.start?.();
      if (ready instanceof Promise && clock.kind === 'realtime') this.watch(ready.then(() => this.begin()));
      else {
        this.watch(ready);
        this.begin();
      }
    } catch (error) {
      this.interference?.stop();
      throw error;
    }
  }

  /** When the last frame was due. On the unpaced clock, that can be in the future. */
  get due(): bigint {
    return this.timeline.due;
  }

  /** The `sequence` of the next frame that the hardware takes. */
  get nextSequence(): number {
    if (this.stopped) return 0;
    return this.source.sequenceOf?.(this.sequence) ?? this.sequence;
  }

  bufferQueued(): void {
    if (this.state === 'waiting') this.pacing.bufferQueued?.();
  }

  sourceChanged(): void {
    if (this.state !== 'waiting') return;
    this.pacing.cancel();
    try {
      this.wait();
    } catch (error) {
      this.crash(error);
    }
  }

  /** Returns what the source's `stop` does, which may be a promise. */
  stop(): unknown {
    this.state = 'stopped';
    this.pacing.cancel();
    this.late.cancel();
    this.interference?.stop();
    return this.source.stop?.();
  }

  private get stopped(): boolean {
    return this.state === 'stopped';
  }

  private begin(): void {
    if (this.stopped) return;
    const { timeline } = this;
    const { clock, machine } = this.queue.device;
    if (clock.now() > timeline.due) timeline.restartAt(clock.now());
    const timing = this.interference?.timing;
    if (clock.kind === 'realtime' && !timing) timeline.shift(-headStart(machine, timeline.due, timeline.period));
    this.schedule(undefined);
    timing?.begins(timeline.due);
  }

  private schedule(period: bigint | undefined): void {
    const timing = this.interference?.timing;
    this.timeline.advance(this.source.interval(), period);
    if (timing) this.timeline.alignTo(timing.epoch);
    this.wait();
  }

  private wait(): void {
    const { clock } = this.queue.device;
    const pacing = this.source.waiting?.() === undefined ? this.steady : this.arrivals;
    // While frames came when they came, the intervals were not counted. They start again from now.
    if (pacing === this.steady && this.pacing !== pacing && clock.kind !== 'unpaced')
      this.timeline.restartAt(clock.now() + this.timeline.period);
    this.pacing = pacing;
    this.state = 'waiting';
    pacing.wait(this.tick);
  }

  private readonly tick = (): void | Promise<void> => {
    this.state = 'capturing';
    try {
      return this.capture()?.catch((error: unknown) => this.crash(error));
    } catch (error) {
      this.crash(error);
    }
  };

  private capture(): void | Promise<void> {
    const { queue, sequence } = this;
    const plan = plainFrame(sequence, this.timeline.due);
    if (queue.device.suspended) plan.outcome = 'skip';
    else this.interference?.plan(plan);
    if (this.stopped) return;
    if (plan.outcome === 'fail') return queue.fail('a fault was injected');
    const missed = this.pacing.planned(plan);
    if (plan.outcome === 'skip') return this.schedule(plan.period);

    this.sequence = (sequence + 1 + missed) >>> 0;
    queue.countDropped(missed);
    this.watch(this.source.captured?.(plan));
    const buffer = plan.outcome === 'deliver' && missed === 0 ? queue.take() : undefined;
    if (!buffer) {
      queue.lose();
      return this.next(plan);
    }
    buffer.sequence = sequence;
    buffer.field = this.source.format().pix?.field ?? Field.NONE;
    const planes = this.source.frame(plan, buffer);
    return planes instanceof Promise
      ? planes.then((drawn) => this.deliver(plan, buffer, drawn))
      : this.deliver(plan, buffer, planes);
  }

  private deliver(plan: FramePlan, buffer: QueueBuffer, planes: readonly Segments[]): void {
    if (this.stopped) return;
    const { clock } = this.queue.device;
    buffer.fill(edited(plan, planes));
    buffer.timestamp = plan.timestamp;
    this.queue.countCaptured();
    this.late.finish(buffer, plan.error, clock.kind === 'unpaced' ? clock.now() : this.timeline.due, plan.delay);
    this.next(plan);
  }

  private next(plan: FramePlan): void {
    this.interference?.finished(plan);
    if (this.stopped) return;
    const { period, exposure } = plan;
    const outlasts =
      exposure !== undefined && !this.interference?.timing && exposure > (period ?? this.timeline.period);
    this.schedule(outlasts ? exposure : period);
  }

  /** A hook may be async although nobody waits for it. */
  private watch(result: unknown): void {
    if (result instanceof Promise) result.catch((error: unknown) => this.crash(error));
  }

  private crash(error: unknown): void {
    if (this.stopped) return;
    this.queue.device.log(
      isLimit(error) ? 'warn' : 'error',
      `the stream of ${this.queue.node.path} failed: ${messageOf(error)}`,
    );
    if (isLimit(error)) this.queue.failAtLimit(error);
    else this.queue.fail(messageOf(error));
  }
}
