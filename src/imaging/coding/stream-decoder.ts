import type { Payer } from '../../base/allowance.js';
import type { Segments } from '../../base/bytes.js';
import type { Picture, PictureFormat } from '../picture.js';
import type { Abilities } from './abilities.js';
import { DecoderProcess, type DecodedFrame } from './decoder-process.js';
import { spreader } from './frame-layout.js';
import { UnitHistory } from './unit-history.js';
import type { StreamHeader, Unit } from './units.js';

/** How many units ffmpeg may have beyond those that it must keep back. */
const UNITS_AHEAD = 4;
const MOST_WAITING_BYTES = 32 << 20;
/** Milliseconds without a frame, after which ffmpeg is taken to need more units. */
const SILENCE = 100;

export interface DecoderEvents<Tag> {
  /** Without `planes`, the stream ended in units that could not be decoded. */
  frame(frame: { planes: Picture; format: PictureFormat; tag: Tag; isKey: boolean; isDamaged: boolean }): void;
  /** `isBusy` or `hasRoom` may have changed. */
  changed(): void;
  /** It has stopped. */
  failed(error: unknown): void;
}

/** Decodes the units of one stream, through as many ffmpeg processes as drains and changes of format take. */
export class StreamDecoder<Tag> {
  private readonly history: UnitHistory<{ tag: Tag; unit: Pick<Unit, 'kind' | 'isDamaged'> }>;
  private process: DecoderProcess | undefined;
  /** What it was last given. */
  private target: { header: StreamHeader; format: PictureFormat; spread: (packed: Segments) => Picture } | undefined;
  /** The highest number of a unit that has given its frame. */
  private reached = 0;
  /** How many more units it may have, because no frame comes. */
  private extra = 0;
  /**
   * Each frame makes room for a unit, as in hardware. ffmpeg's own client hangs if it gets all its capture buffers
   * while no output buffer comes back.
   */
  private earned = 0;
  private isReading = false;
  private silence: NodeJS.Timeout | undefined;

  /** `codec` is ffmpeg's name for it. */
  constructor(
    private readonly codec: string,
    private readonly abilities: Abilities,
    private readonly payer: Payer,
    private readonly events: DecoderEvents<Tag>,
  ) {
    this.history = new UnitHistory(payer.memory);
  }

  /** More frames may come. */
  get isBusy(): boolean {
    return this.process !== undefined;
  }

  /** `decode` may be called. */
  get hasRoom(): boolean {
    const { process, history } = this;
    if (!process) return true;
    if (process.isEnding || process.waitingBytes >= MOST_WAITING_BYTES) return false;
    return this.earned > 0 || history.newest - this.reached < this.usualRoom + this.extra;
  }

  /** Until a unit at which decoding can begin, units are passed over. Flush it before another `header`. */
  decode(unit: Unit, tag: Tag, header: StreamHeader, format: PictureFormat): void {
    const { history, process } = this;
    if (!process && !history.isWhole && unit.kind === 'dependent') return;
    const { packet, bytes } = history.add(unit, { tag, unit: { kind: unit.kind, isDamaged: unit.isDamaged } });
    this.aim(header, format);
    this.earned = Math.max(this.earned - 1, 0);
    if (process) process.write(packet, [bytes]);
    else this.start(header, format);
  }

  /** Frames that have yet to come will be in this format. */
  reformat(format: PictureFormat): void {
    const { process, target } = this;
    if (!process || !target) return;
    this.aim(target.header, format);
    if (process.setup.pixelFormat === format.pixelFormat) return;
    this.stopProcess();
    if (this.history.isWhole) this.start(target.header, format);
  }

  /** Asks for one more frame. */
  pull(): void {
    const { process } = this;
    if (!process || this.isReading) return;
    this.isReading = true;
    this.watchSilence();
    process.read().then(
      (frame) => process === this.process && this.received(process, frame),
      (error: unknown) => {
        if (process !== this.process) return;
        this.reset();
        this.events.failed(error);
      },
    );
  }

  /** All frames come out, and then it is no longer busy. The stream may go on afterwards. */
  flush(): void {
    if (this.process && !this.process.isEnding) this.process.end();
  }

  /** Forgets the stream, and lets go of all that it holds. */
  reset(): void {
    this.stopProcess();
    this.history.clear();
  }

  private get usualRoom(): number {
    const { mayReorder = false, pictures = 0 } = this.process?.setup.header ?? {};
    return UNITS_AHEAD + (mayReorder ? pictures : 0);
  }

  private aim(header: StreamHeader, format: PictureFormat): void {
    if (header === this.target?.header && format === this.target.format) return;
    this.target = { header, format, spread: spreader(header.visible, format) };
  }

  private start(header: StreamHeader, { pixelFormat }: PictureFormat): void {
    const process = new DecoderProcess({ codec: this.codec, header, pixelFormat }, this.abilities, this.payer);
    this.process = process;
    this.reached = this.history.newest - 1;
    this.extra = 0;
    for (const { packet, bytes } of this.history.replay()) process.write(packet, [bytes]);
  }

  private received(process: DecoderProcess, frame: DecodedFrame | undefined): void {
    const { history, events, target } = this;
    this.isReading = false;
    const source = frame
      ? history.settle(frame.packet, process.isEnding)
      : process.hasComplained
        ? history.oldestOwed
        : undefined;
    if (frame && frame.packet > this.reached) this.reached = frame.packet;
    this.extra = 0;
    if (source && target) {
      this.earned = Math.min(this.earned + 1, UNITS_AHEAD);
      const { tag, unit } = source;
      const planes = frame ? target.spread(frame.bytes) : [];
      events.frame({
        planes,
        format: target.format,
        tag,
        isKey: unit.kind === 'key',
        isDamaged: unit.isDamaged || (frame?.isDamaged ?? true),
      });
    }
    if (!frame) {
      this.stopProcess();
      history.settleAll();
    }
    events.changed();
  }

  /** Damaged and hidden pictures give no frame, and must not fill the room for ever. */
  private watchSilence(): void {
    this.silence?.refresh();
    this.silence ??= setTimeout(() => {
      if (!this.isReading) return;
      this.silence?.refresh();
      if (!this.process?.hasStarted || this.hasRoom) return;
      this.extra = Math.max(2 * this.extra, this.history.newest - this.reached - this.usualRoom + 1);
      this.events.changed();
    }, SILENCE).unref();
  }

  private stopProcess(): void {
    clearTimeout(this.silence);
    this.process?.stop();
    this.process = this.silence = undefined;
    this.isReading = false;
  }
}
