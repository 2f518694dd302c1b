export type * from '../../src/server/report/view.js';

/** A length of time, with about three digits. */
export function lasting(seconds: number): string {
  if (seconds >= 100) return `${seconds.toFixed(0)} s`;
  if (seconds >= 1) return `${seconds.toFixed(2)} s`;
  return `${(seconds * 1000).toFixed(seconds >= 0.01 || seconds === 0 ? 0 : 2)} ms`;
}

/** A moment, as the trace gives it. */
export function moment(seconds: number): string {
  return `${seconds.toFixed(3)} s`;
}
