import { ErrnoError, SelectionTarget, type FrameSize, type Rect } from '../../driver-kit/index.js';

export const SMALLEST: FrameSize = { width: 16, height: 16 };
export const LARGEST: FrameSize = { width: 16384, height: 8640 };

/** The largest rectangle that a selection may ask for. */
const LARGEST_SELECTION: FrameSize = { width: 4096, height: 2160 };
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
 * Which part of the signal (`crop`) goes to which part (`compose`) of a buffer (`size`). The one that was set last
 * leads, and the others give way to it. Every measure is even. `crop` counts the lines of a frame, and the others
 * those of a buffer, which are half as many when it holds one field.
 */
export class Window {
  size: FrameSize;
  crop: Rect;
  compose: Rect;

  constructor(
    readonly signal: FrameSize,
    readonly can: Abilities,
    private buffersPerFrame: number,
  ) {
    this.crop = whole(signal);
    this.size = scaled(signal, 1, 1 / buffersPerFrame);
    this.compose = whole(this.size);
  }

  /** The buffer size nearest to the requested one. */
  trySize(requested: FrameSize, buffersPerFrame: number): FrameSize {
    const { least, most } = this.composeLimits(buffersPerFrame);
    return clamped(requested, least, this.can.compose ? scaled(LARGEST, 1, 1 / buffersPerFrame) : most);
  }

  /** `size` has come from `trySize`. */
  setSize(size: FrameSize, buffersPerFrame: number): void {
    const compose = { ...this.compose, ...scaled(this.compose, 1, this.buffersPerFrame / buffersPerFrame) };
    this.size = size;
    this.buffersPerFrame = buffersPerFrame;
    this.setCompose(this.can.compose ? compose : whole(size));
  }

  get(target: number): Rect {
    const crops = {
      [SelectionTarget.CROP]: this.crop,
      [SelectionTarget.CROP_DEFAULT]: whole(this.signal),
      [SelectionTarget.CROP_BOUNDS]: whole(this.signal),
    };
    const composes = {
      [SelectionTarget.COMPOSE]: this.compose,
      [SelectionTarget.COMPOSE_DEFAULT]: whole(this.size),
      [SelectionTarget.COMPOSE_BOUNDS]: whole(LARGEST),
    };
    const known: Partial<Record<number, Rect>> = { ...(this.can.crop && crops), ...(this.can.compose && composes) };
    const rect = known[target];
    if (!rect) throw new ErrnoError('EINVAL', `the card has no selection target ${target}`);
    return rect;
  }

  /** Calls `beforeResize`, which may refuse, if the buffer has to change size. */
  set(target: number, requested: Rect, flags: number, beforeResize: () => void): Rect {
    if (target === SelectionTarget.CROP && this.can.crop) this.setCrop(rounded(requested, flags), beforeResize);
    else if (target === SelectionTarget.COMPOSE && this.can.compose) this.setCompose(rounded(requested, flags));
    else throw new ErrnoError('EINVAL', `the selection target ${target} cannot be set`);
    return this.get(target);
  }

  private get zoom(): number {
    return this.can.scale ? ZOOM : 1;
  }

  private setCrop(requested: Rect, beforeResize: () => void): void {
    const crop = placed(requested, clamped(requested, this.leastCrop(this.buffersPerFrame), this.signal), this.signal);
    const { least, most } = this.reach(crop, 1 / this.buffersPerFrame);
    const size = clamped(this.size, least, this.can.compose ? LARGEST : most);
    if (size.width !== this.size.width || size.height !== this.size.height) beforeResize();
    this.crop = crop;
    this.size = size;
    this.compose = this.can.compose ? placed(this.compose, clamped(this.compose, least, most), size) : whole(size);
  }

  private setCompose(requested: Rect): void {
    const limits = this.composeLimits(this.buffersPerFrame);
    this.compose = placed(requested, clamped(requested, limits.least, limits.most), this.size);
    const { least, most } = this.reach(this.compose, this.buffersPerFrame);
    if (this.can.crop) this.crop = placed(this.crop, clamped(this.crop, least, most), this.signal);
  }

  /** The sizes that some crop can be scaled to. */
  private composeLimits(buffersPerFrame: number): { least: FrameSize; most: FrameSize } {
    const { least } = this.reach(this.leastCrop(buffersPerFrame), 1 / buffersPerFrame);
    return { least, most: this.reach(this.signal, 1 / buffersPerFrame).most };
  }

  private leastCrop(buffersPerFrame: number): FrameSize {
    return this.can.crop ? scaled(SMALLEST, 1, buffersPerFrame) : this.signal;
  }

  /** The sizes that the scaler can make of `size`, where each of its lines counts for `lines`. */
  private reach(size: FrameSize, lines: number): { least: FrameSize; most: FrameSize } {
    const { zoom } = this;
    return {
      least: clamped(scaled(size, 1 / zoom, lines / zoom), SMALLEST, LARGEST),
      most: scaled(size, zoom, lines * zoom),
    };
  }
}

function whole({ width, height }: FrameSize): Rect {
  return { left: 0, top: 0, width, height };
}

function scaled({ width, height }: FrameSize, across: number, down: number): FrameSize {
  return { width: evenUp(width * across), height: evenUp(height * down) };
}

function clamped(size: FrameSize, least: FrameSize, most: FrameSize): FrameSize {
  const side = (name: keyof FrameSize) => evenDown(Math.min(Math.max(size[name], least[name]), most[name]));
  return { width: side('width'), height: side('height') };
}

/** A rectangle of up to `size` within `bounds`, as near to the corner of `requested` as it can be. */
function placed(requested: Rect, size: FrameSize, bounds: FrameSize): Rect {
  const { width, height } = clamped(size, size, bounds);
  const offset = (wanted: number, room: number) => evenDown(Math.max(0, Math.min(wanted, room)));
  return {
    left: offset(requested.left, bounds.width - width),
    top: offset(requested.top, bounds.height - height),
    width,
    height,
  };
}

/** Makes the sides even in the direction that the flags allow. */
function rounded(requested: Rect, flags: number): Rect {
  const side = (name: keyof FrameSize) => {
    const even = flags & AT_MOST ? evenDown(requested[name]) : Math.max(2, evenUp(requested[name]));
    const result = Math.min(even, LARGEST_SELECTION[name]);
    if (result > 0 && !(flags & AT_LEAST && result < requested[name])) return result;
    throw new ErrnoError('ERANGE', `no ${name} near ${requested[name]} meets the flags`);
  };
  return { ...requested, width: side('width'), height: side('height') };
}

function evenUp(value: number): number {
  return Math.ceil(value / 2) * 2;
}

function evenDown(value: number): number {
  return Math.floor(value / 2) * 2;
}
