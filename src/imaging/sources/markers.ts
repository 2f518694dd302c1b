/**
 * What makes a pattern move: four markers that cross the picture in 59, 61, 63 and 64 frames. These have no common
 * factor, so a frame comes again only after 14.5 million, yet there are just 247 different lanes to draw.
 */
import { roundDown, roundUp } from '../../base/numbers.js';
import type { Band, Canvas, Patch, Rows } from '../canvas.js';
import { conversion, convertColour, RGB, type Matrix } from '../colour.js';
import { atOnce } from '../projection.js';
import { drawings, type CacheEntry } from './cache.js';

const PERIODS = [59, 61, 63, 64];
const LONGEST = Math.max(...PERIODS);
const GROUND = 32;

/** The cache's entries, by lane and phase. */
type Known = (CacheEntry | undefined)[];

/** Those of the latest settings, so that cameras which look alike share them. */
const recent = new Map<string, Known>();
const MOST_RECENT = 16;

function knownOf(key: string): Known {
  const known = recent.get(key) ?? new Array<CacheEntry | undefined>(PERIODS.length * LONGEST);
  const [oldest = ''] = recent.set(key, known).keys();
  if (recent.size > MOST_RECENT) recent.delete(oldest);
  return known;
}

export class Markers {
  private readonly matrix: Matrix;
  private readonly laneHeight: number;
  private readonly top: number;
  private readonly periods: readonly number[];
  private readonly known: Known;

  /** `key` names the canvas's settings in the cache. Rows above `firstRow` belong to someone else. */
  constructor(
    private readonly canvas: Canvas,
    private readonly key: string,
    firstRow: number,
  ) {
    const { view, rowStep, target, model } = canvas;
    const first = roundUp(Math.max(view.top, firstRow), rowStep);
    const last = roundDown(view.top + view.height, rowStep);
    this.matrix = conversion(RGB, model, target.adjust);
    this.laneHeight = view.height < 240 ? rowStep : 8 * Math.ceil(view.height / 1080);
    const lanes = PERIODS.slice(0, Math.max(0, Math.floor((last - first) / this.laneHeight)));
    this.periods = target.adjust?.vflip ? lanes.toReversed() : lanes;
    this.top = target.adjust?.vflip ? first : last - lanes.length * this.laneHeight;
    this.known = knownOf(`${key} ${this.top} ${lanes.length}`);
  }

  at(sequence: number): Band[] {
    return this.periods.map((period, lane) => {
      const top = this.top + lane * this.laneHeight;
      const bottom = top + this.laneHeight;
      const phase = sequence % period;
      return { top, bottom, rows: this.known[lane * LONGEST + phase]?.use() ?? this.find(lane, top, period, phase) };
    });
  }

  private find(lane: number, top: number, period: number, phase: number): Rows {
    const { canvas } = this;
    const key = `${this.key} lane ${top} ${period} ${phase}`;
    const rows =
      drawings.get(key) ??
      drawings.set(key, atOnce(canvas.draw(canvas.patches(this.lane(top, period, phase)), top, top + this.laneHeight)));
    this.known[lane * LONGEST + phase] = drawings.entryOf(key);
    return rows;
  }

  private lane(top: number, period: number, phase: number): Patch[] {
    const { view, target } = this.canvas;
    const grey = (level: number) => convertColour(this.matrix, [level, level, level]);
    const width = Math.ceil(view.width / 16);
    const travel = view.width - width;
    const x = Math.round((phase * travel) / (period - 1));
    // In a narrow picture the marker cannot move on every frame, so its shade changes too.
    const shade = travel < period ? 255 - (phase % 8) * 20 : 255;
    const height = this.laneHeight;
    return [
      { left: view.left, top, width: view.width, height, colour: grey(GROUND) },
      { left: view.left + (target.adjust?.hflip ? travel - x : x), top, width, height, colour: grey(shade) },
    ];
  }
}
