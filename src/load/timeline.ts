import { z } from 'zod';

/** A month of seconds would outgrow a pod's memory, and the log that carries its report. */
const MOST_POINTS = 3600;

/** One second of a run, or the mean of several. `p99` is that of the worst second, worker and machine. */
export const secondSchema = z.object({
  frames: z.number(),
  dropped: z.number(),
  bytes: z.number(),
  calls: z.number(),
  p99: z.number(),
});

export type Second = z.infer<typeof secondSchema>;

export interface Timeline {
  readonly timeline: Second[];
  /** The seconds that each point stands for: a power of two. */
  readonly timelineStep: number;
}

/** Keeps a run of any length in a bounded number of points, by halving their number whenever they are too many. */
export class TimelineRecorder {
  private points: Second[] = [];
  private step = 1;
  /** The seconds of the point that is not complete yet. */
  private recent: Second[] = [];

  add(second: Second): void {
    if (this.points.length === MOST_POINTS) [this.points, this.step] = [coarsen(this.points, 2), this.step * 2];
    if (this.recent.push(second) === this.step) this.points.push(meanOf(this.recent.splice(0)));
  }

  result(): Timeline {
    return { timeline: [...this.points, ...coarsen(this.recent, this.step)], timelineStep: this.step };
  }
}

/** Adds up what ran side by side, at the coarsest step among them. */
export function mergeTimelines(parts: readonly Timeline[]): Timeline {
  const timelineStep = Math.max(1, ...parts.map((part) => part.timelineStep));
  const lines = parts.map((part) => coarsen(part.timeline, Math.round(timelineStep / part.timelineStep)));
  const length = Math.max(0, ...lines.map((line) => line.length));
  const timeline = Array.from({ length }, (_, index) => mergeSeconds(lines.flatMap((line) => line[index] ?? [])));
  return { timeline, timelineStep };
}

/** Adds up one second of several workers or machines. */
export function mergeSeconds(seconds: readonly Second[]): Second {
  return combine(seconds, 1);
}

function coarsen(points: readonly Second[], factor: number): Second[] {
  const length = Math.ceil(points.length / factor);
  return Array.from({ length }, (_, index) => meanOf(points.slice(index * factor, (index + 1) * factor)));
}

function meanOf(seconds: readonly Second[]): Second {
  return combine(seconds, seconds.length);
}

function combine(seconds: readonly Second[], divisor: number): Second {
  const sum = (key: keyof Second): number => seconds.reduce((total, second) => total + second[key], 0) / divisor;
  return {
    frames: sum('frames'),
    dropped: sum('dropped'),
    bytes: sum('bytes'),
    calls: sum('calls'),
    p99: seconds.reduce((worst, { p99 }) => Math.max(worst, p99), 0),
  };
}
