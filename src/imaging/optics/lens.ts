/** OpenCV's camera model. The centre of the top left pixel is (0, 0). */
import type { Size } from '../picture.js';

export interface Intrinsics {
  readonly fx: number;
  readonly fy: number;
  readonly cx: number;
  readonly cy: number;
}

/** What is fixed about a camera's optics. */
export interface Lens {
  /** Across the diagonal, in degrees. It counts only without `intrinsics`. */
  readonly fieldOfView: number;
  /** For pictures of `size`. */
  readonly intrinsics?: (Intrinsics & { readonly size: Size }) | undefined;
  /** k1, k2, p1, p2, k3, k4, k5 and k6, or the first few. */
  readonly distortion: readonly number[];
  /** The opening's diameter, in metres. */
  readonly aperture: number;
  /** A factor on the sensor's noise. */
  readonly noise: number;
}

const MAX_STEPS = 20;
const TOLERANCE = 1e-7;
/** The step over which slopes are measured. */
const NUDGE = 1e-6;

/** A picture of another size than the intrinsics' own is the largest centred part of the sensor that has its shape. */
export function intrinsicsAt({ intrinsics, fieldOfView }: Lens, { width, height }: Size): Intrinsics {
  const [middleX, middleY] = [(width - 1) / 2, (height - 1) / 2];
  if (!intrinsics) {
    const focal = Math.hypot(width, height) / 2 / Math.tan((fieldOfView * Math.PI) / 360);
    return { fx: focal, fy: focal, cx: middleX, cy: middleY };
  }
  const { size, fx, fy, cx, cy } = intrinsics;
  const scale = Math.max(width / size.width, height / size.height);
  return {
    fx: fx * scale,
    fy: fy * scale,
    cx: middleX + (cx - (size.width - 1) / 2) * scale,
    cy: middleY + (cy - (size.height - 1) / 2) * scale,
  };
}

/** Gives the ray (x, y, 1) that the lens bends to a point, by Newton's method. It is NaN where no ray lands. */
export function undistorter(distortion: readonly number[]): (x: number, y: number) => readonly [number, number] {
  if (distortion.every((factor) => factor === 0)) return (x, y) => [x, y];
  const [k1 = 0, k2 = 0, p1 = 0, p2 = 0, k3 = 0, k4 = 0, k5 = 0, k6 = 0] = distortion;
  const radial = (r2: number) => (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)));
  return (wantedX, wantedY) => {
    let [x, y] = [wantedX, wantedY];
    for (let step = 0; step < MAX_STEPS; step++) {
      const r2 = x * x + y * y;
      const scale = radial(r2);
      const slope = (radial(r2 + NUDGE) - scale) / NUDGE;
      const errorX = x * scale + 2 * p1 * x * y + p2 * (r2 + 2 * x * x) - wantedX;
      const errorY = y * scale + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y - wantedY;
      const xx = scale + 2 * (x * x * slope + p1 * y + 3 * p2 * x);
      const yy = scale + 2 * (y * y * slope + 3 * p1 * y + p2 * x);
      const xy = 2 * (x * y * slope + p1 * x + p2 * y);
      const determinant = xx * yy - xy * xy;
      // Past here the polynomial folds back on itself, which no lens does.
      if (!(determinant > 0 && scale > 0)) break;
      if (Math.abs(errorX) + Math.abs(errorY) < TOLERANCE) return [x, y];
      x -= (yy * errorX - xy * errorY) / determinant;
      y -= (xx * errorY - xy * errorX) / determinant;
    }
    return [NaN, NaN];
  };
}
