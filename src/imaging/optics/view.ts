/** Draws what falls on a sensor: the picture in perspective, distorted and blurred, before any exposure. */
import { roundUp } from '../../base/numbers.js';
import {
  allocate,
  bytesAt,
  copyPlane,
  kernels,
  newPlane,
  reserve,
  scratch,
  strideOf,
  threeOf,
  upload,
  uploadTable,
  whole,
  type Plane,
  type Planes,
} from '../kernels.js';
import type { Size } from '../picture.js';
import { filterFor, scaleColumns, scaleRows } from '../scaling.js';
import type { Framing } from './framing.js';
import { undistorter } from './lens.js';
import { LINEAR } from './light.js';

/** Planes of red, green and blue, one after another. */
export interface View extends Size {
  /** A copy, for when another view has taken its place in the kernels' memory. */
  bytes: Uint8Array | undefined;
  readonly stride: number;
  /** Its mean luminance, in linear light from 0 to 1. */
  readonly reflectance: number;
}

const LUMINANCE = [0.2126, 0.7152, 0.0722];
const METERED_POINTS = 4096;
const WEIGHT_ONE = 1 << 15;
/** What `warp` needs spare to draw a picture that squarely faces the camera. */
const UPRIGHT_ROWS = 10;

/** What is in the kernels' reserved memory: a texture, and after it the view that was drawn last. */
let resident: { texture: Uint8Array; view: View; viewAt: number } | undefined;

/** `texture` has RGBX pixels, in the framing's size for it. The view takes the place of `spent`, and its bytes. */
export function drawView(texture: Uint8Array, framing: Framing, spent?: View): View {
  if (resident && resident.view !== spent) copyOut(resident.view, resident.viewAt);
  const loaded = resident?.texture;
  resident = undefined;
  const { width, height } = framing;
  const stride = strideOf(width);
  const length = stride * height;
  const textureRoom = roundUp(texture.length + (framing.texture.width + 1) * 4, 16);
  const at = reserve(textureRoom + 3 * length);
  const viewAt = at + textureRoom;
  if (loaded !== texture) bytesAt(at, texture.length).set(texture);
  const planes = threeOf((channel) => ({ at: viewAt + channel * length, stride, width, height }));
  scratch(() => {
    if (framing.blur === 0) warped(at, framing, 0, planes);
    else {
      const soft = blurred(at, framing);
      threeOf((channel) => copyPlane(planes[channel], soft[channel]));
    }
  });
  const reflectance = meanLight(bytesAt(viewAt, 3 * length), stride, framing);
  resident = { texture, viewAt, view: { width, height, stride, bytes: spent?.bytes, reflectance } };
  return resident.view;
}

/** Rows of one of a view's planes, to be read only. */
export function rowsOf(view: View, channel: number, top: number, bottom: number): Plane {
  const { width, height, stride, bytes = new Uint8Array() } = view;
  const [start, length] = [(channel * height + top) * stride, (bottom - top) * stride];
  const at = resident?.view === view ? resident.viewAt + start : upload([bytes.subarray(start, start + length)]);
  return { at, stride, width, height: bottom - top };
}

function copyOut(view: View, at: number): void {
  const length = 3 * view.stride * view.height;
  if (view.bytes?.length !== length) view.bytes = new Uint8Array(length);
  view.bytes.set(bytesAt(at, length));
}

/** The sharp view, made smaller by the framing's `shrink`, with `margin` more pixels on each side. */
function warped(textureAt: number, framing: Framing, margin: number, into?: Planes): Planes {
  const { intrinsics, toPicture, texture, extent, shrink, background } = framing;
  const width = Math.ceil(framing.width / shrink) + 2 * margin;
  const height = Math.ceil(framing.height / shrink) + 2 * margin;
  const cell = cellOf(framing, width);
  const [columns, rows] = [roundUp(width, cell) / cell + 1, roundUp(height, cell) / cell + 1];
  const onSensor = (pixel: number, side: number, flip: boolean): number => {
    const place = (pixel - margin + 0.5) * shrink - 0.5;
    return flip ? side - 1 - place : place;
  };
  const undistort = undistorter(framing.distortion);
  const [[ux, uy, u1], [vx, vy, v1], [wx, wy, w1]] = toPicture;
  const grid = new Float32Array(columns * rows * 4);
  for (let row = 0, node = 0; row < rows; row++) {
    const sensorY = (onSensor(row * cell, framing.height, framing.vflip) - intrinsics.cy) / intrinsics.fy;
    for (let column = 0; column < columns; column++, node += 4) {
      const sensorX = (onSensor(column * cell, framing.width, framing.hflip) - intrinsics.cx) / intrinsics.fx;
      const ray = undistort(sensorX, sensorY);
      const w = wx * ray[0] + wy * ray[1] + w1;
      grid[node] = (ux * ray[0] + uy * ray[1] + u1) * texture.width - w / 2;
      grid[node + 1] = (vx * ray[0] + vy * ray[1] + v1) * texture.height - w / 2;
      grid[node + 2] = w;
    }
  }
  const planes = into ?? threeOf(() => newPlane(width, height));
  const isUpright = [uy, vx, wx, wy, ...framing.distortion].every((factor) => factor === 0);
  kernels().warp(
    ...whole(planes[0]),
    ...[planes[1].at, planes[2].at, uploadTable(grid), columns * 16, cell],
    ...[textureAt, texture.width, texture.height],
    ...[extent.width / shrink / texture.width, extent.height / shrink / texture.height],
    background[0] | (background[1] << 8) | (background[2] << 16),
    isUpright ? allocate(UPRIGHT_ROWS * planes[0].stride) : 0,
  );
  return planes;
}

/** The pixels between two nodes of the grid. A curve is straight between them, so a curved view needs them closer. */
function cellOf({ distortion, toPicture: [, , [wx, , w1]] }: Framing, width: number): number {
  const usual = width > 1000 ? 16 : width > 400 ? 8 : 4;
  const isFlat = distortion.every((factor) => factor === 0) && Math.abs(wx) < 0.05 * Math.abs(w1);
  return isFlat ? 4 * usual : usual;
}

function blurred(textureAt: number, framing: Framing): Planes {
  const { width, height, blur, shrink } = framing;
  // Shrinking and enlarging each blur too, with a variance of a sixth of a small pixel squared.
  const weights = gaussian(shrink === 1 ? blur : Math.sqrt((blur / shrink) ** 2 - 1 / 3));
  const reach = weights.length - 1;
  // Enlarging reads one small pixel past each edge.
  const border = shrink === 1 ? 0 : 1;
  const sharp = warped(textureAt, framing, reach / 2 + border);
  const table = uploadTable(weights);
  const convolved = (from: Plane, to: Plane, step: number): Plane => {
    kernels().convolve(...whole(to), from.at, from.stride, step, table, weights.length);
    return to;
  };
  const enlarging = (inputs: number, outputs: number, across: boolean) =>
    filterFor({ inputs, outputs, start: border, length: outputs / shrink, flip: false }, across);
  const halfway = newPlane(sharp[0].width - reach, sharp[0].height);
  return threeOf((channel) => {
    convolved(sharp[channel], halfway, 1);
    const soft = convolved(halfway, newPlane(halfway.width, halfway.height - reach), halfway.stride);
    if (shrink === 1) return soft;
    const wide = scaleRows(soft, enlarging(soft.width, width, true));
    return scaleColumns(wide, 0, enlarging(soft.height, height, false), 0, height);
  });
}

/** An odd number of weights with this standard deviation. */
function gaussian(deviation: number): Int16Array {
  const variance = deviation ** 2;
  const radius = Math.ceil(2.5 * deviation);
  // Samples of a narrow bell miss most of its width.
  const shares =
    deviation < 0.7
      ? [variance / 2, 1 - variance, variance / 2]
      : Array.from({ length: 2 * radius + 1 }, (_, tap) => Math.exp(-((tap - radius) ** 2) / (2 * variance)));
  const total = shares.reduce((sum, share) => sum + share);
  const weights = shares.map((share) => Math.round((share / total) * WEIGHT_ONE));
  const excess = weights.reduce((sum, weight) => sum + weight) - WEIGHT_ONE;
  return Int16Array.from(weights, (weight, tap) => (tap === weights.length >> 1 ? weight - excess : weight));
}

/** From points on a golden-ratio lattice, which no regular pattern lines up with. */
function meanLight(bytes: Uint8Array, stride: number, { width, height }: Size): number {
  let sum = 0;
  LUMINANCE.forEach((weight, channel) => {
    for (let point = 0; point < METERED_POINTS; point++) {
      const turns = point * 0.618_033_988_75;
      // V8 is slow at `turns % 1`.
      const x = Math.floor((turns - Math.floor(turns)) * width);
      const y = Math.floor((point * height) / METERED_POINTS);
      sum += weight * (LINEAR[bytes[(channel * height + y) * stride + x] ?? 0] ?? 0);
    }
  });
  return sum / METERED_POINTS;
}
