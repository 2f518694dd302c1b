import type { Payer, Tab } from '../../base/allowance.js';
import type { Colour } from '../colour.js';
import type { Staging } from '../optics/staging.js';
import type { Interval, Size } from '../picture.js';
import type { Raster } from '../raster.js';

/** A pattern, a picture or footage, as numbered frames. */
export interface Clip {
  /** Clips with one id share their drawn frames. The cache's keys for them start with it. */
  readonly id: string;
  /** Whether moving markers are drawn on it. */
  readonly markers: boolean;
  /** The memory that a frame takes from its read until it is drawn, where the reader does not pay for that. */
  readonly readingCost?: number;
  /** For a camera that takes a frame at each `interval`. It is cheap: the work starts with the first read. */
  open(interval: Interval, payer: Payer): ClipReader;
}

export interface ClipReader {
  /** Tells this reader's frames from others of the clip that have the same index. */
  readonly variant?: string;
  /** The frame that is showing when the camera has taken this many. */
  indexAt(elapsed: number): number;
  /** Hears which frame the camera has come to, whether or not that must be read. */
  reached?(index: number): void;
  /** Whether it is known that no other camera plays the clip. */
  isAlone?(): boolean;
  /** The frame that follows, if it is worth drawing ahead of its time. */
  after?(index: number): number | undefined;
  /**
   * A pattern is drawn at `size`, and anything else keeps its own. Undefined means that the clip has ended, and that
   * `indexAt` now knows its length.
   */
  read(index: number, size: Size): Raster | Promise<Raster | undefined>;
  close(): void;
}

export const fits = ['contain', 'cover', 'stretch'] as const;
export type Fit = (typeof fits)[number];

/** What a camera looks at. */
export interface Scene {
  readonly clip: Clip;
  /** What becomes of a clip that has another shape than the camera's picture. */
  readonly fit: Fit;
  /** What surrounds a clip that does not fill the picture, as red, green and blue. */
  readonly background: Colour;
  readonly staging?: Staging | undefined;
  /** The files that it reads. */
  readonly files?: readonly string[];
  /** The memory that its clip holds. Whoever keeps the scene retains it. */
  readonly tab?: Tab;
}

/** A clip of one frame. */
export function singleFrame(id: string, read: () => Raster | Promise<Raster>, readingCost = 0): Clip {
  return { id, markers: false, readingCost, open: () => ({ indexAt: () => 0, read, close() {} }) };
}

/** A clip that fills the picture. */
export function stretched(clip: Clip): Scene {
  return { clip, fit: 'stretch', background: [0, 0, 0] };
}
