import { createHash } from 'node:crypto';
import {
  BufferFlag,
  Cid,
  Field,
  Standard,
  type Adjustments,
  type ControlSet,
  type Fraction,
  type FramePlan,
  type Picture,
  type PictureFeed,
  type Pictures,
  type PictureSettings,
  type QueueBuffer,
  type Shot,
} from '../../driver-kit/index.js';
import { TEST_PATTERNS, VividCid } from './controls.js';
import type { Formats } from './formats.js';
import type { Inputs } from './inputs.js';

const SECOND = 1_000_000_000n;
/** Where Wrap Sequence Number starts. */
const NEAR_SEQUENCE_WRAP = 2 ** 32 - 128;
/** Where each item of Wrap Timestamp starts: 16 seconds before nanoseconds overflow 63 bits, or seconds 31. */
const NEAR_TIME_WRAP = [undefined, 2n ** 63n - 16n * SECOND, (2n ** 31n - 16n) * SECOND];
/** V4L2_TC_TYPE_25FPS and V4L2_TC_TYPE_30FPS. */
const TIMECODE_TYPES = { 25: 2, 30: 3 };

export interface CardParts {
  readonly controls: ControlSet;
  readonly inputs: Inputs;
  readonly formats: Formats;
  readonly pictures: Pictures;
}

/** One stream of the card. Its picture follows the controls, the tuner and the selections as they change. */
export class Capture {
  private readonly feed: PictureFeed;
  private readonly firstSequence: number;
  private readonly timeShift: bigint;

  constructor(
    private readonly card: CardParts,
    now: bigint,
  ) {
    this.firstSequence = this.value(VividCid.WRAP_SEQUENCE) ? NEAR_SEQUENCE_WRAP : 0;
    this.timeShift = (NEAR_TIME_WRAP[this.value(VividCid.WRAP_TIMESTAMP)] ?? now) - now;
    this.feed = card.pictures.feed(card.formats.pix, Capture.interval(card.formats), card.controls, () =>
      this.settings(),
    );
  }

  /** Seconds per buffer. */
  static interval({ interval, field }: Formats): Fraction {
    return field === Field.ALTERNATE ? { ...interval, denominator: interval.denominator * 2 } : interval;
  }

  warmUp(): Promise<void> {
    return this.feed.warmUp();
  }

  /** Applies the controls that drop frames and move their timestamps. */
  plan(plan: FramePlan): void {
    const percentage = this.value(VividCid.DROPPED_PERCENTAGE);
    // By a hash, so that every run loses the same frames.
    if (
      percentage > 0 &&
      createHash('sha256').update(String(plan.sequence)).digest().readUInt32LE() % 100 < percentage
    ) {
      plan.outcome = 'drop';
    }
    if (this.value(VividCid.TIMESTAMP_SOURCE)) {
      const { numerator, denominator } = Capture.interval(this.card.formats);
      // Exposure takes nine tenths of the period.
      plan.timestamp -= (BigInt(numerator) * SECOND * 9n) / BigInt(denominator * 10);
    }
    plan.timestamp = BigInt.asIntN(64, plan.timestamp + this.timeShift);
  }

  /** The `sequence` of the first whole frame from the stream's buffer `count` on. */
  sequenceOf(count: number): number {
    const own = (this.firstSequence + count) >>> 0;
    return this.card.formats.field === Field.ALTERNATE ? (own + 1) >>> 1 : own;
  }

  frame(plan: FramePlan, buffer: QueueBuffer): Picture | Promise<Picture> {
    const { controls, inputs, formats } = this.card;
    const sixtyHertz = (inputs.standard & Standard.LINES_525_60) !== 0n;
    const count = (this.firstSequence + plan.sequence) >>> 0;
    let { picture } = plan;
    buffer.sequence = count;
    controls.assign(VividCid.READ_ONLY_INTEGER, count & 0xff);
    if (formats.field === Field.ALTERNATE) {
      // Both fields of a frame have its number, and at 60 Hz the bottom one comes first.
      buffer.sequence = count >>> 1;
      buffer.field = (count % 2 === 1) === sixtyHertz ? Field.TOP : Field.BOTTOM;
      if (sixtyHertz) picture = (picture ^ 1) >>> 0;
    }
    if (inputs.standard) {
      buffer.flags |= BufferFlag.TIMECODE;
      buffer.timecode = timecode(buffer.sequence, sixtyHertz ? 30 : 25);
    }
    return this.draw({ ...plan, picture });
  }

  /** The picture alone, which changes nothing on the card. */
  draw(shot: Shot): Picture | Promise<Picture> {
    return this.feed.frame(shot, (adjust) => this.adjusted(adjust));
  }

  close(): void {
    this.feed.close();
  }

  private value(id: number): number {
    return this.card.controls.get(id).value;
  }

  private settings(): Partial<PictureSettings> {
    const { formats, inputs } = this.card;
    const { signal, crop, compose } = formats.window;
    const { colorspace, ycbcrEncoding, quantization } = formats.pix;
    const interval = Capture.interval(formats);
    return {
      pattern: inputs.reception === 'noise' ? 'noise' : TEST_PATTERNS.get(this.value(VividCid.TEST_PATTERN))?.pattern,
      scene: signal,
      crop,
      compose,
      interval,
      colorspace,
      encoding: ycbcrEncoding,
      range: quantization,
      alpha: this.value(Cid.ALPHA_COMPONENT),
    };
  }

  private adjusted(adjust: Adjustments): Adjustments {
    return {
      ...adjust,
      hflip: adjust.hflip !== Boolean(this.value(VividCid.SENSOR_HFLIP)),
      vflip: adjust.vflip !== Boolean(this.value(VividCid.SENSOR_VFLIP)),
      saturation: this.card.inputs.reception === 'grey' ? 0 : adjust.saturation,
    };
  }
}

/** struct v4l2_timecode. */
function timecode(sequence: number, rate: 25 | 30): Buffer {
  const seconds = Math.floor(sequence / rate);
  const bytes = Buffer.alloc(16);
  bytes.writeUInt32LE(TIMECODE_TYPES[rate]);
  bytes.set([sequence % rate, seconds % 60, Math.floor(seconds / 60) % 60, Math.floor(seconds / 3600) % 24], 8);
  return bytes;
}
