import { isDeepStrictEqual } from 'node:util';
import type { Payer } from '../../base/allowance.js';
import type { Picture } from '../picture.js';
import type { Abilities } from './abilities.js';
import { nalUnits } from './annex-b.js';
import { EncoderProcess, type EncoderSetup } from './encoder-process.js';
import { NalType, nalTypeOf } from './h264.js';

/** constraint_set1_flag, which makes Baseline into Constrained Baseline. */
const CONSTRAINED = 0x40;

export interface EncodedFrame {
  /** The parameter sets that go before a key frame of H.264. */
  readonly headers: readonly Uint8Array[];
  readonly picture: readonly Uint8Array[];
  readonly isKey: boolean;
}

export interface EncoderEvents<Tag> {
  /** One for each `encode`, in order. */
  frame(frame: EncodedFrame, tag: Tag): void;
  /** It has stopped. */
  failed(error: unknown): void;
}

/** Encodes one stream. Other settings take another ffmpeg process, which begins with a key frame. */
export class StreamEncoder<Tag> {
  private process: EncoderProcess | undefined;
  /** Those of the frames that ffmpeg has. */
  private tags: Tag[] = [];

  constructor(
    private readonly abilities: Abilities,
    private readonly payer: Payer,
    private readonly events: EncoderEvents<Tag>,
  ) {}

  /** How many frames have yet to come. */
  get pending(): number {
    return this.tags.length;
  }

  get isPrepared(): boolean {
    return this.process !== undefined;
  }

  /** Gets ready for frames with these settings. False while it has frames with others. */
  prepare(setup: EncoderSetup): boolean {
    if (isDeepStrictEqual(setup, this.process?.setup)) return true;
    if (this.pending > 0) return false;
    this.reset();
    this.process = new EncoderProcess(setup, this.abilities, this.payer);
    return true;
  }

  /** Call it only if `isPrepared`. True if it will be a key frame, as the first with new settings always is. */
  encode(planes: Picture, isKey: boolean, tag: Tag): boolean {
    const { process } = this;
    if (!process) throw new Error('the encoder has no settings');
    const isFirst = process.isFresh;
    process.write(planes, isKey);
    if (this.tags.push(tag) === 1) this.read(process);
    return isKey || isFirst;
  }

  /** Forgets the stream, and lets go of all that it holds. */
  reset(): void {
    this.process?.stop();
    this.process = undefined;
    this.tags = [];
  }

  private read(process: EncoderProcess): void {
    process.read().then(
      (bytes) => {
        if (process !== this.process) return;
        const tag = this.tags.shift() as Tag;
        if (this.pending > 0) this.read(process);
        this.events.frame(framed(bytes, process.setup), tag);
      },
      (error: unknown) => {
        if (process !== this.process) return;
        this.reset();
        this.events.failed(error);
      },
    );
  }
}

/** x264's note of its own settings is left out, as no hardware has one. */
function framed(bytes: Buffer, { coding }: EncoderSetup): EncodedFrame {
  if (coding.kind === 'jpeg') return { headers: [], picture: [bytes], isKey: true };
  const frame = { headers: [] as Uint8Array[], picture: [] as Uint8Array[], isKey: false };
  for (const { whole, nal } of nalUnits(bytes)) {
    const type = nalTypeOf(nal);
    // x264 has only Constrained Baseline, which is Baseline too.
    if (type === NalType.SPS && coding.profile === 'baseline') nal.writeUInt8(nal.readUInt8(2) & ~CONSTRAINED, 2);
    if (type === NalType.SPS || type === NalType.PPS) frame.headers.push(whole);
    else if (type !== NalType.SEI) frame.picture.push(whole);
    frame.isKey ||= type === NalType.IDR;
  }
  return frame;
}
