/** Linux's order of rectangles: a sink's format, its crop, its compose, and then the crop of a source. */
import { clamp, SelectionTarget, type PadState, type Rect } from '../../driver-kit/index.js';

export type Size = Pick<Rect, 'width' | 'height'>;

export function whole({ width, height }: Size): Rect {
  return { left: 0, top: 0, width, height };
}

export function sameSize(a: Size, b: Size): boolean {
  return a.width === b.width && a.height === b.height;
}

/** The size that leaves a sink for the sources. */
export function sizeAfter({ format, crop, compose }: PadState): Size {
  const { width, height } = compose ?? crop ?? format;
  return { width, height };
}

/** Opens a pad's crop, if it has one, to all of a picture. */
export function resetCrop(pad: PadState, size: Size): void {
  pad.crop &&= whole(size);
  pad.cropBounds &&= whole(size);
}

export function resetCompose(pad: PadState): void {
  pad.compose &&= whole(pad.crop ?? pad.format);
  pad.composeBounds &&= whole(pad.crop ?? pad.format);
}

/** The nearest rectangle inside `bounds`. The one that is set is always taken, wherever the profile put it. */
export function fitRect(requested: Rect, bounds: Rect, current: Rect | undefined): Rect {
  if (current && sameSize(requested, current) && requested.left === current.left && requested.top === current.top) {
    return current;
  }
  const width = clamp(requested.width, Math.min(2, bounds.width), bounds.width);
  const height = clamp(requested.height, Math.min(2, bounds.height), bounds.height);
  const left = clamp(requested.left, bounds.left, bounds.left + bounds.width - width);
  return { left, top: clamp(requested.top, bounds.top, bounds.top + bounds.height - height), width, height };
}

export function selectionOf(pad: PadState, target: number): Rect | undefined {
  const rectangles: Record<number, Rect | undefined> = {
    [SelectionTarget.CROP]: pad.crop,
    [SelectionTarget.CROP_BOUNDS]: pad.cropBounds,
    [SelectionTarget.COMPOSE]: pad.compose,
    [SelectionTarget.COMPOSE_BOUNDS]: pad.composeBounds,
  };
  return rectangles[target];
}

/** One step that keeps a part of the picture. */
export interface Cut {
  readonly crop: Rect;
  readonly bounds: Rect;
}

/** What is left of a scene after some cuts, in the pixels of the first. Undefined if all of it is. */
export function viewAfter(cuts: readonly Cut[]): { scene: Size; crop: Rect } | undefined {
  const [first] = cuts;
  if (!first) return undefined;
  let view = whole(first.bounds);
  for (const { crop, bounds } of cuts) {
    const { left, top, width, height } = fitRect(crop, bounds, undefined);
    const [x, y] = [view.width / bounds.width, view.height / bounds.height];
    view = {
      left: view.left + (left - bounds.left) * x,
      top: view.top + (top - bounds.top) * y,
      width: width * x,
      height: height * y,
    };
  }
  const [left, top] = [Math.floor(view.left), Math.floor(view.top)];
  const crop = { left, top, width: Math.max(Math.floor(view.width), 1), height: Math.max(Math.floor(view.height), 1) };
  const { width, height } = first.bounds;
  return sameSize(crop, first.bounds) ? undefined : { scene: { width, height }, crop };
}
