// What a lens and a sensor do to a picture.

/** Across a cell in which w changes by less than this share, u / w and v / w count as straight. */
const FLAT: f32 = 0.008;

// These are loaded from memory, since V8 builds a constant vector anew at each use.
const LOW_BYTES = memory.data<u16>([255, 255, 255, 255, 255, 255, 255, 255]);
const BY_PLANE = memory.data<u8>([0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15]);

/**
 * Fills three planes of one stride from a texture of RGBX pixels, up to 8191 a side, which needs a spare row after it.
 *
 * `grid` has a node at every `cell` pixels, which is a multiple of 4, up to and past the last row and column. A node is
 * four floats: u, v, w and a spare. They are interpolated, and a pixel shows the texture at (u / w, v / w), or
 * `background` if that lies outside or w is not positive. A texel spans `scaleX` by `scaleY` pixels, from which the
 * texture's edge is smoothed.
 */
export function warp(
  red: usize,
  stride: i32,
  width: i32,
  height: i32,
  green: usize,
  blue: usize,
  grid: usize,
  gridStride: i32,
  cell: i32,
  texture: usize,
  textureWidth: i32,
  textureHeight: i32,
  scaleX: f32,
  scaleY: f32,
  background: i32,
): void {
  const zero = f32x4.splat(0);
  const half = f32x4.splat(0.5);
  const one = f32x4.splat(1);
  const last = f32x4(<f32>(textureWidth - 1), <f32>(textureHeight - 1), 0, 0);
  const scales = f32x4(scaleX, scaleY, 0, 0);
  // Between these, a pixel is wholly on the texture and between its texels.
  const innerLow = f32x4.add(f32x4.div(half, scales), f32x4.splat(0.01));
  const innerHigh = f32x4.sub(last, innerLow);
  const perCell = f32x4.splat(1 / <f32>cell);
  const steps = i32x4.splat(((textureWidth * 4) << 16) | 4);
  const below = texture + textureWidth * 4;
  const lowBytes = v128.load(LOW_BYTES);
  const byPlane = v128.load(BY_PLANE);
  for (let y = 0; y < height; y++, red += stride, green += stride, blue += stride) {
    let node = grid + (y / cell) * gridStride;
    const down = f32x4.splat(<f32>(y % cell) / <f32>cell);
    let right = between(v128.load(node), v128.load(node + gridStride), down);
    let end = f32x4.div(right, ws(right));
    let endsInside = isWithin(end, innerLow, innerHigh);
    for (let x = 0; x < width;) {
      const left = right;
      const start = end;
      const startsInside = endsInside;
      const stop = min(x + cell, width);
      node += 16;
      right = between(v128.load(node), v128.load(node + gridStride), down);
      end = f32x4.div(right, ws(right));
      endsInside = isWithin(end, innerLow, innerHigh);

      const w = f32x4.extract_lane(left, 2);
      if (startsInside && endsInside && abs(f32x4.extract_lane(right, 2) - w) < w * FLAT) {
        // Most cells need no division, clamp or edge.
        const first = fixed(start);
        const step = fixed(f32x4.mul(f32x4.sub(end, start), perCell));
        const stepU = i32x4.shl(us(step), 2);
        const stepV = i32x4.shl(vs(step), 2);
        let u = i32x4.add(us(first), i32x4.mul(us(step), i32x4(0, 1, 2, 3)));
        let v = i32x4.add(vs(first), i32x4.mul(vs(step), i32x4(0, 1, 2, 3)));
        for (; x < stop; x += 4, u = i32x4.add(u, stepU), v = i32x4.add(v, stepV)) {
          const pixels = inline.always(sample(texture, below, steps, u, v, lowBytes));
          scatter(i8x16.swizzle(pixels, byPlane), red + x, green + x, blue + x);
        }
        continue;
      }

      const slope = f32x4.mul(f32x4.sub(right, left), perCell);
      for (let offsets = f32x4(0, 1, 2, 3); x < stop; x += 4, offsets = f32x4.add(offsets, f32x4.splat(4))) {
        const depths = f32x4.add(ws(left), f32x4.mul(ws(slope), offsets));
        const u = f32x4.div(f32x4.add(us(left), f32x4.mul(us(slope), offsets)), depths);
        const v = f32x4.div(f32x4.add(vs(left), f32x4.mul(vs(slope), offsets)), depths);
        // How far inside the texture's edge each pixel is, in pixels.
        const inside = f32x4.pmin(
          f32x4.mul(f32x4.add(f32x4.pmin(u, f32x4.sub(us(last), u)), half), us(scales)),
          f32x4.mul(f32x4.add(f32x4.pmin(v, f32x4.sub(vs(last), v)), half), vs(scales)),
        );
        const cover = v128.and(f32x4.gt(depths, zero), clamped(f32x4.add(inside, half), one));
        let pixels = i32x4.splat(background);
        if (v128.any_true(cover)) {
          const seen = sample(
            texture,
            below,
            steps,
            fixed(clamped(u, us(last))),
            fixed(clamped(v, vs(last))),
            lowBytes,
          );
          const share = fractions(i32x4.min_s(fixed(cover), i32x4.splat(0xffff)));
          pixels = v128.or(
            blend(v128.and(pixels, lowBytes), v128.and(seen, lowBytes), share),
            i16x8.shl(blend(i16x8.shr_u(pixels, 8), i16x8.shr_u(seen, 8), share), 8),
          );
        }
        scatter(i8x16.swizzle(pixels, byPlane), red + x, green + x, blue + x);
      }
    }
  }
}

/** Each sample is the sum of `taps` samples that lie `step` bytes apart, by weights that add up to 1 << 15. */
export function convolve(
  to: usize,
  toStride: i32,
  width: i32,
  height: i32,
  from: usize,
  fromStride: i32,
  step: i32,
  weights: usize,
  taps: i32,
): void {
  for (let y = 0; y < height; y++, to += toStride, from += fromStride) {
    for (let x = 0; x < width; x += 16) {
      let low = i16x8.splat(64);
      let high = low;
      for (let tap = 0, at = from + x; tap < taps; tap++, at += step) {
        const weight = v128.load16_splat(weights + tap * 2);
        low = i16x8.add(low, i16x8.q15mulr_sat_s(i16x8.shl(v128.load8x8_u(at), 7), weight));
        high = i16x8.add(high, i16x8.q15mulr_sat_s(i16x8.shl(v128.load8x8_u(at, 8), 7), weight));
      }
      v128.store(to + x, i8x16.narrow_i16x8_u(i16x8.shr_u(low, 7), i16x8.shr_u(high, 7)));
    }
  }
}

/** Replaces each sample by its entry in a table of 256. */
export function lookUp(plane: usize, stride: i32, width: i32, height: i32, table: usize): void {
  for (let y = 0; y < height; y++, plane += stride) {
    for (let at = plane, end = plane + width; at < end; at += 4) {
      const samples = load<u32>(at);
      store<u32>(
        at,
        (<u32>load<u8>(table + (samples & 0xff))) |
          ((<u32>load<u8>(table + ((samples >> 8) & 0xff))) << 8) |
          ((<u32>load<u8>(table + ((samples >> 16) & 0xff))) << 16) |
          ((<u32>load<u8>(table + (samples >> 24))) << 24),
      );
    }
  }
}

/**
 * Adds noise to all samples but those of 255, which have clipped. It is the sum of four random bytes, less its mean,
 * times `strength` / 32768. It depends only on the row's seed, which counts up from `seed`.
 */
export function addNoise(plane: usize, stride: i32, width: i32, height: i32, seed: u32, strength: i32): void {
  const strengths = i16x8.splat(<i16>strength);
  const clipped = v128.load(LOW_BYTES);
  const mean = i16x8.add(clipped, clipped);
  for (let y = 0; y < height; y++, plane += stride, seed++) {
    const row = scrambled(i32x4.splat(seed));
    // A state of zero would stay zero.
    let first = v128.or(scrambled(i32x4.add(row, i32x4(0, 1, 2, 3))), i32x4.splat(1));
    let second = v128.or(scrambled(i32x4.add(row, i32x4(4, 5, 6, 7))), i32x4.splat(1));
    for (let at = plane, end = plane + width; at < end; at += 8) {
      first = xorshift(first);
      second = xorshift(second);
      const sums = i16x8.add(i16x8.extadd_pairwise_i8x16_u(first), i16x8.extadd_pairwise_i8x16_u(second));
      const noise = i16x8.q15mulr_sat_s(i16x8.sub(sums, mean), strengths);
      const samples = v128.load8x8_u(at);
      const noisy = i16x8.add(samples, v128.andnot(noise, i16x8.eq(samples, clipped)));
      v128.store64_lane(at, i8x16.narrow_i16x8_u(noisy, noisy), 0);
    }
  }
}

function between(a: v128, b: v128, share: v128): v128 {
  return f32x4.add(a, f32x4.mul(f32x4.sub(b, a), share));
}

/** One of a node's numbers, in every lane. */
function us(node: v128): v128 {
  return v128.shuffle<f32>(node, node, 0, 0, 0, 0);
}

function vs(node: v128): v128 {
  return v128.shuffle<f32>(node, node, 1, 1, 1, 1);
}

function ws(node: v128): v128 {
  return v128.shuffle<f32>(node, node, 2, 2, 2, 2);
}

/** Of u and v. */
function isWithin(point: v128, low: v128, high: v128): bool {
  return (i32x4.bitmask(v128.and(f32x4.ge(point, low), f32x4.le(point, high))) & 3) === 3;
}

/** From 0 to `most`. A NaN becomes 0, so that no address leaves the texture. */
function clamped(values: v128, most: v128): v128 {
  return f32x4.pmin(most, f32x4.pmax(f32x4.splat(0), values));
}

/** With 16 bits after the point. */
function fixed(values: v128): v128 {
  return i32x4.trunc_sat_f32x4_s(f32x4.mul(values, f32x4.splat(65536)));
}

/** The top 15 of those bits, in both halves of each lane. */
function fractions(values: v128): v128 {
  return i16x8.shr_u(v128.shuffle<i16>(values, values, 0, 0, 2, 2, 4, 4, 6, 6), 1);
}

function blend(a: v128, b: v128, share: v128): v128 {
  return i16x8.add(a, i16x8.q15mulr_sat_s(i16x8.sub(b, a), share));
}

/** Four bilinear RGBX samples. `steps` has the bytes to the next texel and to the next row, in each lane. */
function sample(texture: usize, below: usize, steps: v128, u: v128, v: v128, lowBytes: v128): v128 {
  const offsets = i32x4.dot_i16x8_s(v128.shuffle<i16>(i32x4.shr_u(u, 16), v, 0, 9, 2, 11, 4, 13, 6, 15), steps);
  const a = i32x4.extract_lane(offsets, 0);
  const b = i32x4.extract_lane(offsets, 1);
  const c = i32x4.extract_lane(offsets, 2);
  const d = i32x4.extract_lane(offsets, 3);
  const upperAb = v128.load64_lane(texture + b, v128.load64_zero(texture + a), 1);
  const upperCd = v128.load64_lane(texture + d, v128.load64_zero(texture + c), 1);
  const lowerAb = v128.load64_lane(below + b, v128.load64_zero(below + a), 1);
  const lowerCd = v128.load64_lane(below + d, v128.load64_zero(below + c), 1);
  const upperLeft = v128.shuffle<i32>(upperAb, upperCd, 0, 2, 4, 6);
  const upperRight = v128.shuffle<i32>(upperAb, upperCd, 1, 3, 5, 7);
  const lowerLeft = v128.shuffle<i32>(lowerAb, lowerCd, 0, 2, 4, 6);
  const lowerRight = v128.shuffle<i32>(lowerAb, lowerCd, 1, 3, 5, 7);
  const across = fractions(u);
  const down = fractions(v);
  const redBlue = blend(
    blend(v128.and(upperLeft, lowBytes), v128.and(upperRight, lowBytes), across),
    blend(v128.and(lowerLeft, lowBytes), v128.and(lowerRight, lowBytes), across),
    down,
  );
  const greens = blend(
    blend(i16x8.shr_u(upperLeft, 8), i16x8.shr_u(upperRight, 8), across),
    blend(i16x8.shr_u(lowerLeft, 8), i16x8.shr_u(lowerRight, 8), across),
    down,
  );
  return v128.or(redBlue, i16x8.shl(greens, 8));
}

function scatter(planar: v128, red: usize, green: usize, blue: usize): void {
  v128.store32_lane(red, planar, 0);
  v128.store32_lane(green, planar, 1);
  v128.store32_lane(blue, planar, 2);
}

function xorshift(bits: v128): v128 {
  bits = v128.xor(bits, i32x4.shl(bits, 13));
  bits = v128.xor(bits, i32x4.shr_u(bits, 17));
  return v128.xor(bits, i32x4.shl(bits, 5));
}

function scrambled(bits: v128): v128 {
  bits = i32x4.mul(v128.xor(bits, i32x4.shr_u(bits, 16)), i32x4.splat(0x7feb352d));
  bits = i32x4.mul(v128.xor(bits, i32x4.shr_u(bits, 15)), i32x4.splat(0x846ca68b));
  return v128.xor(bits, i32x4.shr_u(bits, 16));
}
