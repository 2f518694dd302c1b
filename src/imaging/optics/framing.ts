/** Works out how a picture lies in a camera's view, and how finely it has to be drawn. */
import { clamp } from '../../base/numbers.js';
import type { Colour } from '../colour.js';
import type { PictureTarget, Size } from '../picture.js';
import type { Scene } from '../sources/clip.js';
import { intrinsicsAt, type Intrinsics } from './lens.js';
import type { SetOptics } from './optics.js';
import { centreOf, DEFAULT_DISTANCE, type Vector } from './staging.js';
import { add, cross, dot, ORIGIN, subtract, times, turned } from './vectors.js';

/** All that decides a view, besides the picture's pixels. */
export interface Framing extends Size {
  /** With the zoom. */
  readonly intrinsics: Intrinsics;
  readonly distortion: readonly number[];
  readonly hflip: boolean;
  readonly vflip: boolean;
  /** A ray's products with these are u, v and w. It meets the picture at (u / w, v / w), each from 0 to 1. */
  readonly toPicture: readonly [Vector, Vector, Vector];
  /** The size that the picture is scaled to first, so that the view can sample it without aliasing. */
  readonly texture: Size;
  /** The picture's size in pixels of the view, at the scale that its centre has. */
  readonly extent: Size;
  readonly background: Colour;
  /** The standard deviation of the blur, in pixels. */
  readonly blur: number;
  /** A blurred view is drawn this many times smaller, and then enlarged. */
  readonly shrink: number;
}

const LARGEST_TEXTURE = 4096;
const LARGEST_BLUR = 127;
/** Less than this changes no sample. */
const SMALLEST_BLUR = 0.05;

export function frame(picture: Size, scene: Scene, optics: SetOptics, target: PictureTarget): Framing {
  const { camera, state } = optics;
  const { lens, mount } = camera;
  const { staging = {} } = scene;
  const atRest = intrinsicsAt(lens, target);
  const [fx, fy] = [atRest.fx * state.zoom, atRest.fy * state.zoom];
  const metres = sizeInMetres(picture, scene, target.width / atRest.fx, target.height / atRest.fy);

  // The picture's centre and sides, in the camera's own axes.
  const undone: Vector[] = [times(mount.pose.rotation ?? ORIGIN, -1), [0, -state.pan, 0], [-state.tilt, 0, 0]];
  const seen = (vector: Vector): Vector => undone.reduce(turned, vector);
  const centre = seen(subtract(centreOf(staging), mount.pose.position ?? ORIGIN));
  const across = seen(turned([metres.width, 0, 0], staging.pose?.rotation ?? ORIGIN));
  const down = seen(turned([0, metres.height, 0], staging.pose?.rotation ?? ORIGIN));

  const { focus } = camera.meter(staging);
  // A thin lens spreads a point over a disc, whose standard deviation is a quarter of its diameter.
  const spread = Math.min((fx * lens.aperture * Math.abs(focus - state.focus)) / 4, LARGEST_BLUR);
  const shrink = 2 ** Math.max(Math.floor(Math.log2(spread)), 0);

  const pixelsAlong = ([x, y, z]: Vector): number => {
    const depth = Math.max(centre[2], 0.1 / focus);
    return Math.hypot(fx * (x - (centre[0] * z) / depth), fy * (y - (centre[1] * z) / depth)) / depth;
  };
  const extent = { width: pixelsAlong(across), height: pixelsAlong(down) };
  // A picture that only fills the view has its pixels on the camera's. Any other needs finer ones to stay as sharp.
  const spare = shrink === 1 && (staging.size ?? staging.pose) !== undefined ? 1 : 0;
  const texels = (side: keyof Size, focal: number): number => {
    // In steps of √2 from its size at rest, so that a zoom or a pan seldom needs a new texture.
    const base = focal * metres[side] * focus;
    const steps = Math.ceil(2 * Math.log2(extent[side] / shrink / base) - 0.2) + spare;
    return clamp(Math.round(base * Math.SQRT2 ** steps), 1, Math.min(picture[side], LARGEST_TEXTURE));
  };

  return {
    width: target.width,
    height: target.height,
    intrinsics: { ...atRest, fx, fy },
    distortion: lens.distortion,
    hflip: target.adjust?.hflip ?? false,
    vflip: target.adjust?.vflip ?? false,
    toPicture: inverse(across, down, subtract(centre, times(add(across, down), 0.5))),
    texture: { width: texels('width', atRest.fx), height: texels('height', atRest.fy) },
    extent,
    background: scene.background,
    blur: spread < SMALLEST_BLUR ? 0 : spread,
    shrink,
  };
}

/** The view is `viewWidth` by `viewHeight` at a distance of 1. */
function sizeInMetres({ width, height }: Size, { staging, fit }: Scene, viewWidth: number, viewHeight: number): Size {
  const { size, distance = DEFAULT_DISTANCE } = staging ?? {};
  if (size !== undefined) return { width: size, height: (size * height) / width };
  if (fit === 'stretch') return { width: viewWidth * distance, height: viewHeight * distance };
  const scale = Math[fit === 'contain' ? 'min' : 'max'](viewWidth / width, viewHeight / height) * distance;
  return { width: width * scale, height: height * scale };
}

/** The rows of the inverse of a matrix with these columns. They are zero for a picture that is seen edge on. */
function inverse(a: Vector, b: Vector, c: Vector): [Vector, Vector, Vector] {
  const determinant = dot(a, cross(b, c));
  const scale = Math.abs(determinant) > 1e-15 ? 1 / determinant : 0;
  return [times(cross(b, c), scale), times(cross(c, a), scale), times(cross(a, b), scale)];
}
