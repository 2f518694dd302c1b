import { DvTimings } from '../gen/v4l2d/v1/signal.js';
import { dvModes } from '../uapi/dv-modes.js';

/** The standard modes, in Linux's order (v4l2_dv_timings_presets). */
export const timingPresets: readonly DvTimings[] = dvModes.map((mode) => DvTimings.fromPartial(mode));

/** The pixel clocks of a whole frame, with its blanking. */
export function clocksPerFrame(timings: DvTimings): number {
  const { width, height, hFrontPorch, hSync, hBackPorch, vFrontPorch, vSync, vBackPorch } = timings;
  const lines =
    height + vFrontPorch + vSync + vBackPorch + timings.ilVFrontPorch + timings.ilVSync + timings.ilVBackPorch;
  return (width + hFrontPorch + hSync + hBackPorch) * lines;
}

/** Whether a receiver that is set to one locks to the other (v4l2_match_dv_timings). */
export function sameTimings(a: DvTimings, b: DvTimings): boolean {
  const keys = [
    ...(['width', 'height', 'interlaced', 'polarities', 'pixelClock', 'hFrontPorch', 'hSync', 'hBackPorch'] as const),
    ...(['vFrontPorch', 'vSync', 'vBackPorch', 'ilVFrontPorch', 'ilVSync', 'ilVBackPorch'] as const),
  ];
  return keys.every((key) => a[key] === b[key]);
}

/** Why no source could send these timings, if none could. */
export function flawOfTimings(timings: DvTimings): string | undefined {
  const { type, width, height, pixelClock, interlaced } = timings;
  const secondField = [timings.ilVFrontPorch, timings.ilVSync, timings.ilVBackPorch];
  if (type !== 0) return `there is no type of timings ${type}`;
  if (width === 0 || height === 0 || pixelClock === 0n) return 'timings need a width, a height and a pixel clock';
  if (!interlaced && secondField.some((lines) => lines > 0)) return 'progressive timings have no second field';
  if (Math.max(timings.hFrontPorch, timings.hSync, timings.hBackPorch) > 3 * width)
    return 'the horizontal blanking is too long';
  if (Math.max(timings.vFrontPorch, timings.vSync, timings.vBackPorch, ...secondField) > 10240)
    return 'the vertical blanking is too long';
  return undefined;
}
