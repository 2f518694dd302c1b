import { clamp, ErrnoError, SelectionTarget, type FrameSize, type Rect } from '../../../driver-kit/index.js';

export const SMALLEST: FrameSize = { width: 16, height: 16 };
export const LARGEST: FrameSize = { width: 16384, height: 8640 };
/** The largest signal, and the largest rectangle that a selection may ask for. */
export const LARGEST_SIGNAL: FrameSize = { width: 4096, height: 2160 };

/** The scaler enlarges or shrinks by up to this factor. */
const ZOOM = 4;
/** V4L2_SEL_FLAG_GE and V4L2_SEL_FLAG_LE. */
const AT_LEAST = 0x1;
const AT_MOST = 0x2;

export interface Abilities {
  readonly crop: boolean;
  readonly compose: boolean;
  readonly scale: boolean;
}

/**
 * Which part of the signal (`onSignal`) is which part (`inBuffer`) of a buffer (`size`). A capture node crops the
 * first and composes the second, and an output node the reverse. The one that was set last leads. `onSignal` counts
 * the lines of a frame, and the others those of a buffer, which are half as many when it holds one field.
 */
export class Window {
  size: FrameSize;
  onSignal: Rect;
  inBuffer: Rect;
  /** Which of the two rectangles a program may set. */
  private readonly free: { onSignal: boolean; inBuffer: boolean };

  constructor(
    readonly signal: FrameSize,
    readonly can: Abilities,
    private buffersPerFrame: number,
    private readonly isOutput = false,
  ) {
    this.free = isOutput
      ? { onSignal: can.compose, inBuffer: can.crop }
      : { onSignal: can.crop, inBuffer: can.compose };
    this.onSignal = whole(signal);
    this.size = scaled(signal, 1, 1 / buffersPerFrame);
    this.inBuffer = whole(this.size);
  }

  /** The buffer size nearest to the requested one. */
  trySize(requested: FrameSize, buffersPerFrame: number): FrameSize {
    const { signal, free, can } = this;
    const frame = { width: requested.width, height: (requested.height * buffersPerFrame) >>> 0 };
    const least = can.scale || free.onSignal ? SMALLEST : signal;
    const most = free.inBuffer ? LARGEST : scaled(signal, can.scale ? ZOOM : 1);
    return scaled(within(frame, least, most), 1, 1 / buffersPerFrame);
  }

  /** `size` has come from `trySize`. */
  setSize(size: FrameSize, buffersPerFrame: number): void {
    const { free, signal, isOutput } = this;
    const frame = scaled(size, 1, buffersPerFrame);
    this.size = size;
    this.buffersPerFrame = buffersPerFrame;
    if (this.can.scale) {
      this.inBuffer = free.inBuffer ? inside(this.inBuffer, size) : whole(size);
      if (free.onSignal) this.followBuffer();
    } else if (free.onSignal && free.inBuffer) {
      this.onSignal = inside(within(this.onSignal, undefined, frame), signal);
      const top = this.inBuffer.top * buffersPerFrame;
      this.inBuffer = this.inFields(inside({ ...this.onSignal, left: this.inBuffer.left, top }, frame));
    } else if (free.onSignal) {
      this.onSignal = inside({ ...this.onSignal, ...frame }, signal);
      this.inBuffer = { ...this.inBuffer, ...(isOutput ? size : scaled(this.onSignal, 1, 1 / buffersPerFrame)) };
    } else {
      this.inBuffer = free.inBuffer ? inside(this.inBuffer, size) : whole(size);
    }
  }

  get(target: number): Rect {
    const signal = [this.onSignal, whole(this.signal), whole(this.signal)];
    const buffer = [this.inBuffer, whole(this.size), whole(LARGEST)];
    const [crops, composes] = this.isOutput ? [buffer, signal] : [signal, buffer];
    const rect = (this.can.crop && crops[target]) || (this.can.compose && composes[target - SelectionTarget.COMPOSE]);
    if (!rect) throw new ErrnoError('EINVAL', `the card has no selection target ${target}`);
    return rect;
  }

  /** Calls `beforeResize`, which may refuse, if the buffer has to change size. */
  set(target: number, requested: Rect, flags: number, beforeResize: () => void): Rect {
    const isCrop = target === SelectionTarget.CROP;
    if (isCrop ? !this.can.crop : target !== SelectionTarget.COMPOSE || !this.can.compose)
      throw new ErrnoError('EINVAL', `the selection target ${target} cannot be set`);
    const rect = within(rounded(requested, flags), SMALLEST, LARGEST);
    if (isCrop === this.isOutput) this.setInBuffer(rect);
    else this.setOnSignal(rect, beforeResize);
    return this.get(target);
  }

  private setOnSignal(requested: Rect, beforeResize: () => void): void {
    const rect = this.inFields(inside(requested, this.signal));
    const zoom = this.can.scale ? ZOOM : 1;
    const [least, most] = [scaled(rect, 1 / zoom), scaled(rect, zoom)];
    const size = within(this.size, least, this.free.inBuffer ? LARGEST : most);
    if (size.width !== this.size.width || size.height !== this.size.height) beforeResize();
    const inBuffer = this.free.inBuffer || !this.can.scale ? within(this.inBuffer, least, most) : this.inBuffer;
    this.size = size;
    this.inBuffer = inside(inBuffer, size);
    this.onSignal = { ...rect, top: rect.top * this.buffersPerFrame, height: rect.height * this.buffersPerFrame };
  }

  private setInBuffer(requested: Rect): void {
    const { signal, buffersPerFrame, free, can } = this;
    const field = scaled(signal, 1, 1 / buffersPerFrame);
    const wanted = within(within(requested, undefined, this.size), undefined, scaled(field, can.scale ? ZOOM : 1));
    this.inBuffer = inside(can.scale || free.onSignal ? wanted : { ...wanted, ...field }, this.size);
    if (free.onSignal) this.followBuffer();
  }

  /** Brings the part of the signal within the scaler's reach. */
  private followBuffer(): void {
    const frame = scaled(this.inBuffer, 1, this.buffersPerFrame);
    const zoom = this.can.scale ? ZOOM : 1;
    this.onSignal = inside(within(this.onSignal, scaled(frame, 1 / zoom), scaled(frame, zoom)), this.signal);
  }

  private inFields(rect: Rect): Rect {
    return { ...rect, top: Math.floor(rect.top / this.buffersPerFrame), ...scaled(rect, 1, 1 / this.buffersPerFrame) };
  }
}

function whole({ width, height }: FrameSize): Rect {
  return { left: 0, top: 0, width, height };
}

function scaled({ width, height }: FrameSize, across: number, down = across): FrameSize {
  return { width: Math.floor(width * across), height: Math.floor(height * down) };
}

function within<T extends FrameSize>(size: T, least: FrameSize | undefined, most: FrameSize): T {
  const side = (name: keyof FrameSize) => Math.min(Math.max(size[name], least?.[name] ?? 0), most[name]);
  return { ...size, width: side('width'), height: side('height') };
}

/** Shrinks a rectangle to fit, and then moves it in. */
function inside(rect: Rect, bounds: FrameSize): Rect {
  const { left, top, width, height } = within(rect, undefined, bounds);
  return { left: Math.min(left, bounds.width - width), top: Math.min(top, bounds.height - height), width, height };
}

/** Makes every measure even, in the direction that the flags allow. As on Linux, only the low 16 bits count. */
function rounded(requested: Rect, flags: number): Rect {
  const axis = (name: keyof FrameSize, start: number) => {
    const [wanted, limit] = [requested[name] & 0xffff, LARGEST_SIGNAL[name]];
    const even = (flags & AT_MOST ? wanted : Math.max(wanted + 1, 2)) & ~1;
    const length = flags & AT_LEAST ? even : Math.min(even, limit);
    const mustStay = flags & AT_LEAST && flags & AT_MOST;
    if (length < 2 || length > limit || (mustStay && length !== requested[name]))
      throw new ErrnoError('ERANGE', `no ${name} near ${requested[name]} meets the flags`);
    return [clamp(Math.max(start, 0) & 0xfffe, 0, limit - length), length] as const;
  };
  const [[left, width], [top, height]] = [axis('width', requested.left), axis('height', requested.top)];
  return { left, top, width, height };
}
