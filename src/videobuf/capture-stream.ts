import type { Segments } from '../core/bytes.js';
import type { Clock } from '../core/clock.js';
import { messageOf } from '../core/errors.js';
import type { FramePlan, StreamInterference } from '../core/interference.js';
import type { Timer } from '../core/timers.js';
import type { Fraction } from '../gen/v4l2d/v1/common.js';
import { Field, type Format } from '../gen/v4l2d/v1/format.js';
import type { QueueBuffer } from './buffer.js';
import type { BufferQueue } from './queue.js';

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
}

/** A source that is this far behind real time loses frames to catch up. */
const MAX_LAG = 500_000_000n;
/** An unpaced stream that delivers nothing this many times in a row falls back to its frame rate. */
const MAX_IDLE_TURNS = 32;
const GOLDEN_RATIO = 0.618_033_988_75;

let phase = 0;

/** One run of a source, from STREAMON to STREAMOFF: it keeps the pace, numbers the frames and applies faults. */
export class CaptureStream {
  /** When the last frame was due. On the unpaced clock, that can be in the future. */
  due: bigint;
  private readonly clock: Clock;
  private readonly interference: StreamInterference | undefined;
  private running = true;
  private sequence = 0;
  /** Frame `count` of `interval` is due at `base` plus that many intervals, so rounding never adds up. */
  private base = 0n;
  private count = 0n;
  private interval: Fraction;
  private timer: Timer | undefined;
  /** A frame waits for a buffer. */
  private starved = false;
  private idleTurns = 0;
  /** Between two frames, as against before the first or in the middle of one. */
  private resting = false;
  /** The source has set the pace, and the interval has to start afresh. */
  private led = false;
  /** Filled buffers that a fault holds back, oldest first. */
  private readonly late: Timer[] = [];
  private lateUntil = 0n;

  /** Throws if a fault or the bus refuses the stream. No frame is due before `notBefore`. */
  constructor(
    private readonly queue: BufferQueue,
    private readonly source: FrameSource,
    notBefore = 0n,
  ) {
    this.clock = queue.device.machine.clock;
    this.due = notBefore;
    this.interval = source.interval();
    this.interference = queue.device.interference.stream?.({
      node: queue.node,
      format: source.format(),
      interval: this.interval,
    });
    try {
      const ready = source.start?.();
      ready?.catch((error: unknown) => this.crash(error));
      if (ready && this.clock.kind === 'realtime')
        ready.then(
          () => this.begin(),
          () => undefined,
        );
      else this.begin();
    } catch (error) {
      this.interference?.stop();
      throw error;
    }
  }

  bufferQueued(): void {
    if (!this.starved) return;
    this.starved = false;
    this.wait();
  }

  sourceChanged(): void {
    if (!this.running || !this.resting) return;
    this.timer?.cancel();
    this.starved = false;
    this.wait();
  }

  stop(): void {
    this.running = false;
    this.timer?.cancel();
    for (const timer of this.late) timer.cancel();
    this.interference?.stop();
    this.source.stop?.();
  }

  private begin(): void {
    if (!this.running) return;
    const now = this.clock.now();
    this.base = now > this.due ? now : this.due;
    if (this.clock.kind === 'realtime') {
      // Streams that start together must not all fall due together.
      phase = (phase + GOLDEN_RATIO) % 1;
      this.base -= BigInt(Math.floor(Number(this.periods(1n)) * phase));
    }
    this.schedule(undefined);
  }

  private periods(count: bigint): bigint {
    return (count * BigInt(this.interval.numerator) * 1_000_000_000n) / BigInt(this.interval.denominator);
  }

  private schedule(period: bigint | undefined): void {
    const interval = this.source.interval();
    const changed =
      interval.numerator !== this.interval.numerator || interval.denominator !== this.interval.denominator;
    if (changed || period !== undefined) {
      this.base += this.periods(this.count) + (period ?? 0n);
      this.count = 0n;
      this.interval = interval;
    }
    if (period === undefined) this.count++;
    this.due = this.base + this.periods(this.count);
    this.wait();
  }

  private wait(): void {
    const { clock } = this;
    const arrival = this.source.waiting?.();
    this.resting = true;
    if (arrival === 'none') return void (this.led = true);
    if (clock.kind !== 'unpaced' && (arrival !== undefined || this.led)) {
      this.due = this.base = arrival ?? clock.now() + this.periods(1n);
      this.count = 0n;
    }
    this.led = arrival !== undefined;
    if (clock.kind !== 'unpaced' && !this.led) this.timer = clock.at(this.due, () => this.tick());
    else if (this.queue.available === 0) this.starved = true;
    else if (this.idleTurns > MAX_IDLE_TURNS) this.timer = clock.at(clock.now() + this.periods(1n), () => this.tick());
    else {
      const immediate = setImmediate(() => void this.tick());
      this.timer = { cancel: () => clearImmediate(immediate) };
    }
  }

  private tick(): void | Promise<void> {
    const { queue, sequence, due } = this;
    this.resting = false;
    const plan: FramePlan = {
      sequence,
      outcome: 'deliver',
      timestamp: due,
      delay: 0n,
      picture: sequence,
      light: 1,
      error: false,
      edits: [],
    };
    try {
      if (queue.device.suspended) plan.outcome = 'skip';
      else this.interference?.plan(plan);
      if (!this.running) return;
      if (plan.outcome === 'fail') return queue.fail('a fault was injected');
      this.idleTurns = plan.outcome === 'deliver' ? 0 : this.idleTurns + 1;
      const missed = this.catchUp(plan.period ?? this.periods(1n));
      if (plan.outcome === 'skip') return this.schedule(plan.period);
      this.sequence = (sequence + 1 + missed) >>> 0;
      queue.countDropped(missed);
      this.source.captured?.(plan);
      const buffer = plan.outcome === 'deliver' && missed === 0 ? queue.take() : undefined;
      if (!buffer) {
        queue.lose();
        return this.next(plan);
      }
      buffer.sequence = sequence;
      buffer.field = this.source.format().pix?.field ?? Field.NONE;
      const planes = this.source.frame(plan, buffer);
      if (!(planes instanceof Promise)) return this.deliver(plan, buffer, planes);
      return planes.then((drawn) => this.deliver(plan, buffer, drawn)).catch((error: unknown) => this.crash(error));
    } catch (error) {
      this.crash(error);
    }
  }

  /** Skips whole periods, all at once, if the stream is far behind real time. Returns how many. */
  private catchUp(period: bigint): number {
    const lag = this.clock.now() - this.due;
    if (this.clock.kind !== 'realtime' || this.led || lag <= MAX_LAG || period === 0n) return 0;
    const missed = lag / period;
    this.base += missed * period;
    return Number(missed);
  }

  private deliver(plan: FramePlan, buffer: QueueBuffer, planes: readonly Segments[]): void {
    if (!this.running) return;
    const { queue, clock } = this;
    buffer.fill(plan.edits.reduce((edited, edit) => edit(edited), planes));
    buffer.timestamp = plan.timestamp;
    queue.device.machine.host.counters.framesCaptured++;
    if (plan.delay === 0n && this.late.length === 0) queue.finish(buffer, plan.error);
    else {
      const until = (clock.kind === 'unpaced' ? clock.now() : this.due) + plan.delay;
      if (until > this.lateUntil) this.lateUntil = until;
      const finish = (): void => {
        this.late.shift();
        queue.finish(buffer, plan.error);
      };
      this.late.push(clock.at(this.lateUntil, finish));
    }
    this.next(plan);
  }

  private next(plan: FramePlan): void {
    this.interference?.finished(plan);
    if (this.running) this.schedule(plan.period);
  }

  private crash(error: unknown): void {
    if (!this.running) return;
    this.queue.device.log('error', `the stream of ${this.queue.node.path} failed: ${messageOf(error)}`);
    this.queue.fail(messageOf(error));
  }
}
