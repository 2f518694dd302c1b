import { createHash } from 'node:crypto';
import {
  BufferQueue,
  captureQueue,
  ControlSet,
  ErrnoError,
  planeSizes,
  type Control,
  type Device,
  type Fraction,
  type FrameSource,
  type QueueBuffer,
  type QueueDriver,
  type QueueOptions,
} from '../../driver-kit/index.js';
import { streamingControls, VividCid } from './controls.js';
import { Metronome } from './output/metronome.js';
import type { VividSettings } from './settings.js';

const SECOND = 1_000_000_000n;
/** Where Wrap Sequence Number starts. */
const NEAR_SEQUENCE_WRAP = 2 ** 32 - 128;
/** Where each item of Wrap Timestamp starts: 16 seconds before nanoseconds overflow 63 bits, or seconds 31. */
const NEAR_TIME_WRAP = [undefined, 2n ** 63n - 16n * SECOND, (2n ** 31n - 16n) * SECOND];

export type Source = FrameSource & Pick<QueueDriver, 'setup' | 'prepare' | 'queued' | 'finish' | 'preview'>;

/** The hardware behind an output queue. */
export interface Sink extends Pick<QueueDriver, 'format' | 'setup' | 'validate' | 'prepare' | 'start' | 'stop'> {
  interval(): Fraction;
  /** It goes on showing a buffer until it has another. */
  readonly keepsLast?: boolean;
  /** A buffer's turn is over. It has its `sequence`. */
  played?(buffer: QueueBuffer): void;
}

interface Options extends QueueOptions {
  /** Inject Fatal Streaming Error leaves it alone. */
  survives?: boolean;
}

/** Makes the card's queues, and applies to all of them the controls that drop frames and cause errors. */
export class Streams {
  readonly controls: ControlSet;
  /** The buttons that have been pressed, and have yet to cause their error. */
  private readonly pressed = new Set<number>();
  private readonly fallible: BufferQueue[] = [];

  constructor(
    private readonly device: Device,
    private readonly settings: VividSettings,
    private readonly shared: QueueOptions,
  ) {
    this.controls = new ControlSet(settings.errorInjection ? streamingControls : [], {
      changed: (control) => this.changed(control),
    });
  }

  /** `source` is given buffers that have their `sequence`, and may change it. */
  capture(source: Source, options: Options = {}): BufferQueue {
    let origin = this.origin();
    const sequenceOf = (count: number) => (origin.sequence + count) >>> 0;
    const wrapped: Source = {
      ...source,
      prepare: (buffer) => this.prepare(source, buffer, true),
      start: () => {
        this.failIfPressed(VividCid.STREAMON_ERROR);
        origin = this.origin();
        return source.start?.();
      },
      sequenceOf: (count) => source.sequenceOf?.(sequenceOf(count)) ?? sequenceOf(count),
      captured: (plan) => {
        if (this.drops(plan.sequence)) plan.outcome = 'drop';
        source.captured?.(plan);
        plan.timestamp = BigInt.asIntN(64, plan.timestamp + origin.shift);
      },
      frame: (plan, buffer) => {
        if (this.pressed.delete(VividCid.BUFFER_ERROR)) plan.error = true;
        buffer.sequence = sequenceOf(plan.sequence);
        return source.frame(plan, buffer);
      },
    };
    return this.made(captureQueue(this.device, wrapped, this.optionsWith(options)), options);
  }

  output(sink: Sink, options: Options = {}): BufferQueue {
    const { device } = this;
    let origin = this.origin();
    const metronome = new Metronome(device, {
      interval: () => sink.interval(),
      isNeeded: () =>
        queue.available > (sink.keepsLast ? 1 : 0) &&
        (device.clock.kind !== 'unpaced' || this.value(VividCid.DROPPED_PERCENTAGE) < 100),
      beat: (count) => {
        const buffer = this.drops(count) || device.suspended ? undefined : queue.take();
        if (!buffer) return;
        buffer.sequence = (origin.sequence + count) >>> 0;
        buffer.timestamp = BigInt.asIntN(64, device.clock.now() + origin.shift);
        sink.played?.(buffer);
        queue.finish(buffer, this.pressed.delete(VividCid.BUFFER_ERROR));
      },
    });
    const driver: QueueDriver = {
      ...sink,
      prepare: (buffer) => this.prepare(sink, buffer, !sink.keepsLast),
      start: () => {
        this.failIfPressed(VividCid.STREAMON_ERROR);
        origin = this.origin();
        sink.start?.();
        metronome.start();
      },
      queued: () => metronome.wake(),
      stop() {
        metronome.stop();
        sink.stop?.();
      },
    };
    const queue: BufferQueue = new BufferQueue(device, driver, this.optionsWith(options));
    return this.made(queue, options);
  }

  failIfPressed(button: number): void {
    if (this.pressed.delete(button)) throw new ErrnoError('EINVAL', `"${this.controls.get(button).name}" was pressed`);
  }

  /** `options` is kept, since it may have getters. */
  private optionsWith(options: Options): QueueOptions {
    const { requests, cacheHints } = this.settings;
    const maxBuffers = Math.max(32, this.shared.minBuffers ?? 0);
    const defaults = {
      ...this.shared,
      maxBuffers,
      removable: true,
      requests,
      ...(cacheHints !== undefined && { cacheHints }),
    };
    return Object.defineProperties(defaults, Object.getOwnPropertyDescriptors(options));
  }

  private made(queue: BufferQueue, { survives }: Options): BufferQueue {
    if (!survives) this.fallible.push(queue);
    return queue;
  }

  /** With `isFull`, the buffer says at once how much it will hold. */
  private prepare(driver: Pick<QueueDriver, 'format' | 'prepare'>, buffer: QueueBuffer, isFull: boolean): void {
    this.failIfPressed(VividCid.QBUF_ERROR);
    driver.prepare?.(buffer);
    if (!isFull) return;
    const sizes = planeSizes(driver.format());
    buffer.planes.forEach((plane, index) => (plane.bytesUsed = sizes[index] ?? 0));
  }

  private origin(): { sequence: number; shift: bigint } {
    const now = this.device.clock.now();
    return {
      sequence: this.value(VividCid.WRAP_SEQUENCE) ? NEAR_SEQUENCE_WRAP : 0,
      shift: (NEAR_TIME_WRAP[this.value(VividCid.WRAP_TIMESTAMP)] ?? now) - now,
    };
  }

  /** By a hash, so that every run loses the same frames. */
  private drops(count: number): boolean {
    const percentage = this.value(VividCid.DROPPED_PERCENTAGE);
    return percentage > 0 && createHash('sha256').update(String(count)).digest().readUInt32LE() % 100 < percentage;
  }

  private value(id: number): number {
    return this.controls.find(id)?.value ?? 0;
  }

  private changed({ id, name, type }: Control): void {
    if (id === VividCid.QUEUE_ERROR) {
      for (const queue of this.fallible) if (queue.streaming) queue.fail(`"${name}" was pressed`);
    } else if (type === 'button') this.pressed.add(id);
  }
}
