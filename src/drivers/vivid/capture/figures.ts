/** Where the aspect ratio puts the border and the square, in the pixels of the signal. */
import type { FrameSize, Rect } from '../../../driver-kit/index.js';
import { isStandardDefinition, pixelAspectOf } from '../video/signal.js';
import { Aspect } from './sources.js';

/** The ratio of each aspect that can leave black bars, and its lines in a picture of 480 or 576. */
const LETTERBOXES: Partial<Record<number, { across: number; down: number; lines: Record<number, number> }>> = {
  [Aspect.FOUR_BY_THREE]: { across: 4, down: 3, lines: {} },
  [Aspect.FOURTEEN_BY_NINE]: { across: 14, down: 9, lines: { 480: 420, 576: 506 } },
  [Aspect.WIDE]: { across: 16, down: 9, lines: { 480: 368, 576: 442 } },
};

/** The part of the signal that is not black bars. */
export function activeArea(signal: FrameSize, aspect: number): Rect {
  const { width, height } = signal;
  const box = LETTERBOXES[aspect];
  if (!box) return centred(signal, width, height);
  if (isStandardDefinition(signal)) return centred(signal, width, box.lines[height] ?? height);
  const { across, down } = box;
  return down * width >= across * height
    ? centred(signal, ((across * height) / down) & ~1, height)
    : centred(signal, width, ((down * width) / across) & ~1);
}

/** What looks square on a screen that honours both aspect ratios. */
export function square(signal: FrameSize, aspect: number): Rect {
  const centrable = (width: number) => width + ((signal.width - width) & 2);
  const side = centrable(((signal.width * 2) / 5) & ~1);
  const { numerator, denominator } = pixelAspectOf(signal);
  const width = aspect === Aspect.ANAMORPHIC ? centrable((side >> 2) * 3) : side;
  return centred(signal, width, Math.floor((side * denominator) / numerator));
}

/** The four strips between a rectangle and a smaller one inside it. */
export function around(outer: Rect, inner: Rect): Rect[] {
  const [right, bottom] = [inner.left + inner.width, inner.top + inner.height];
  return [
    { ...outer, height: inner.top - outer.top },
    { ...outer, top: bottom, height: outer.top + outer.height - bottom },
    { ...outer, width: inner.left - outer.left },
    { ...outer, left: right, width: outer.left + outer.width - right },
  ].filter(({ width, height }) => width > 0 && height > 0);
}

function centred(signal: FrameSize, width: number, height: number): Rect {
  return { left: (signal.width - width) >> 1, top: (signal.height - height) >> 1, width, height };
}
