import {
  BufferType,
  ErrnoError,
  secondsOf,
  type Device,
  type Fraction,
  type PixFormat,
} from '../../../driver-kit/index.js';
import { Feed } from '../feed.js';
import { Filler } from './filler.js';
import { fillFormat } from './formats.js';
import type { Opener, Role } from './opener.js';
import type { ModuleSettings } from './settings.js';

const USUAL: Fraction = { numerator: 1, denominator: 30 };
export const SHORTEST: Fraction = { numerator: 1, denominator: 1000 };
export const LONGEST: Fraction = { numerator: 0xffff_ffff, denominator: 1 };

/** What all the handles of the node share: the format, the frames, and who may do what. */
export class Loop {
  readonly openers = new Set<Opener>();
  readonly feed: Feed;
  readonly filler: Filler;
  readonly largest: { width: number; height: number };
  maxOpeners: number;
  keepsFormat = false;
  /** timeout_image_io has been pressed, so the next handles write the timeout image. */
  awaitsTimeoutImage = false;
  /** How many buffers the first REQBUFS got. The others get as many. */
  bufferCount = 0;

  constructor(
    device: Device,
    readonly settings: ModuleSettings,
  ) {
    const { pictureSize } = device.limits;
    this.largest = {
      width: Math.min(settings.maxWidth, pictureSize),
      height: Math.min(settings.maxHeight, pictureSize),
    };
    this.maxOpeners = settings.maxOpeners;
    const pix = fillFormat({ pixelFormat: 'BGR4' }, this.largest);
    this.feed = new Feed(device, { fps: USUAL, backlog: settings.maxBuffers, repeat: false }, pix);
    this.filler = new Filler(device, this.feed);
  }

  get hasWriter(): boolean {
    return [...this.openers].some((opener) => opener.isWriting);
  }

  get hasReader(): boolean {
    return [...this.openers].some((opener) => opener.reader.isStreaming);
  }

  /** Whether readers may start. With exclusive_caps, the node then says that it captures. */
  get isCamera(): boolean {
    return this.hasWriter || this.keepsFormat;
  }

  get openCount(): number {
    return [...this.openers].filter(({ handle }) => !handle.isHidden).length;
  }

  /** Whether a handle other than `opener` has a role. */
  isClaimed(opener?: Opener): boolean {
    return [...this.openers].some((other) => other !== opener && other.role !== undefined);
  }

  /** Whether `opener` has to take the format as it is. */
  isFixedFor(opener: Opener): boolean {
    return !opener.handle.isHidden && (this.keepsFormat || this.isClaimed(opener));
  }

  /** Whether exclusive_caps lets `opener` ask about a type now. */
  offers(opener: Opener, type: BufferType): boolean {
    if (!this.settings.exclusiveCaps || opener.isForTimeoutImage || opener.isLabs) return true;
    const isCapture = type === BufferType.VIDEO_CAPTURE;
    return opener.role === (isCapture ? 'capture' : 'output') || this.hasWriter === isCapture;
  }

  /** EBUSY if another handle has the role. Each program may have a reader, unless the profile says otherwise. */
  checkFree(opener: Opener, role: Role): void {
    const rival = this.rivalOf(opener, role);
    if (rival) throw new ErrnoError('EBUSY', `${rival.handle.toString()} has the ${role} side of the node`);
  }

  rivalOf(opener: Opener, role: Role): Opener | undefined {
    const { program } = opener.handle;
    const competes = (other: Opener): boolean => {
      const isSibling = program !== '' && other.handle.program === program;
      // v4l2-compliance presses timeout_image_io like any button, and then expects its handles to exclude each other.
      if (other.role === 'timeout image' && role !== other.role) return isSibling && other.hasBuffers;
      return other.role === role && (role !== 'capture' || isSibling || this.settings.exclusiveReader);
    };
    return [...this.openers].find((other) => other !== opener && competes(other));
  }

  /** A request that differs only in its field or colours changes nothing. */
  setFormat(pix: PixFormat): void {
    const { pixelFormat, width, height } = this.feed.pix;
    if (pix.pixelFormat === pixelFormat && pix.width === width && pix.height === height) return;
    this.feed.clear();
    this.filler.setImage(undefined);
    this.feed.pix = pix;
  }

  setInterval({ numerator, denominator }: Fraction = { numerator: 0, denominator: 0 }): void {
    const requested = { numerator, denominator };
    if (denominator === 0) this.feed.interval = numerator === 0 ? USUAL : LONGEST;
    else this.feed.interval = secondsOf(requested) < secondsOf(SHORTEST) ? SHORTEST : requested;
  }

  /** Call it whenever a handle has come, gone, started or stopped, and after a change of a control. */
  settle(): void {
    if (this.hasWriter) this.filler.start();
    else if (this.feed.writer !== 'absent') this.feed.writerGone();
    if (this.openCount === 0) this.filler.stop();
    if (this.isClaimed()) return;
    this.bufferCount = 0;
    if (!this.keepsFormat) this.feed.clear();
  }
}
