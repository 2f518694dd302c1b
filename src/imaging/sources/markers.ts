/**
 * What makes a pattern move: four markers that cross the picture in 59, 61, 63 and 64 frames. These have no common
 * factor, so a frame comes again only after 14.5 million, yet there are just 247 different lanes to draw.
 */
import { roundDown, roundUp } from '../../base/numbers.js';
import type { Band, Canvas, Patch } from '../canvas.js';
import { conversion, convertColour, RGB, type Matrix } from '../colour.js';
import { atOnce } from '../projection.js';
import { drawings } from './cache.js';

const PERIODS = [59, 61, 63, 64];
const GROUND = 32;

export class Markers {
  private readonly matrix: Matrix;
  private readonly laneHeight: number;
  private readonly top: number;
  private readonly periods: readonly number[];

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
  }

  at(sequence: number): Band[] {
    return this.periods.map((period, lane) => {
      const top = this.top + lane * this.laneHeight;
      const bottom = top + this.laneHeight;
      const phase = sequence % period;
      const key = `${this.key} lane ${top} ${period} ${phase}`;
      const rows =
        drawings.get(key) ??
        drawings.set(key, atOnce(this.canvas.draw(this.canvas.patches(this.lane(top, period, phase)), top, bottom)));
      return { top, bottom, rows };
    });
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
