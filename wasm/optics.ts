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
 *
 * A view is upright if u depends only on the column, v only on the row, and w on neither. With cells of a multiple of
 * 16, it is drawn faster, and to the same bytes, if `spare` has room for 10 rows. Otherwise `spare` is 0.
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
  spare: usize,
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
  // An upright view keeps each column's u, and the last even and odd rows of the texture that it has stretched.
  const columns = spare;
  const lines = spare + 4 * stride;
  let evenRow = -1;
  let oddRow = -1;
  for (let y = 0; y < height; y++, red += stride, green += stride, blue += stride) {
    let innerLeft = width;
    let innerRight = 0;
    let innerV = 0;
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
        if (spare) {
          innerLeft = min(innerLeft, x);
          innerRight = stop;
          innerV = i32x4.extract_lane(v, 0);
          if (evenRow >= 0) x = stop;
          for (; x < stop; x += 4, u = i32x4.add(u, stepU)) v128.store(columns + x * 4, u);
        }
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
          pixels = inline.always(blendPixels(pixels, seen, share, lowBytes));
        }
        scatter(i8x16.swizzle(pixels, byPlane), red + x, green + x, blue + x);
      }
    }
    if (innerLeft >= innerRight) continue;

    const top = innerV >> 16;
    for (let row = top; row <= top + 1; row++) {
      if (row === evenRow || row === oddRow) continue;
      stretch(lines + (row & 1) * 3 * stride, stride, innerLeft, innerRight, texture + row * textureWidth * 4, columns);
      if (row & 1) oddRow = row;
      else evenRow = row;
    }
    const upper = lines + (top & 1) * 3 * stride;
    const lower = lines + (~top & 1) * 3 * stride;
    blendRows(red, innerLeft, innerRight, upper, lower, innerV);
    blendRows(green, innerLeft, innerRight, upper + stride, lower + stride, innerV);
    blendRows(blue, innerLeft, innerRight, upper + 2 * stride, lower + 2 * stride, innerV);
  }
}

/** The first half of `sample`: a row of RGBX texels at each column's u, as rows of red, green and blue. */
function stretch(to: usize, stride: i32, left: i32, right: i32, texels: usize, columns: usize): void {
  const lowBytes = v128.load(LOW_BYTES);
  const byPlane = v128.load(BY_PLANE);
  for (let x = left, at = columns + left * 4; x < right; x += 4, at += 16) {
    const ab = inline.always(twoPairs(texels, <i32>load<u16>(at, 2) * 4, <i32>load<u16>(at, 6) * 4));
    const cd = inline.always(twoPairs(texels, <i32>load<u16>(at, 10) * 4, <i32>load<u16>(at, 14) * 4));
    const before = v128.shuffle<i32>(ab, cd, 0, 2, 4, 6);
    const after = v128.shuffle<i32>(ab, cd, 1, 3, 5, 7);
    const pixels = inline.always(blendPixels(before, after, fractions(v128.load(at)), lowBytes));
    scatter(i8x16.swizzle(pixels, byPlane), to + x, to + stride + x, to + 2 * stride + x);
  }
}

/** The second half of `sample`, for one plane. */
function blendRows(to: usize, left: i32, right: i32, upper: usize, lower: usize, v: i32): void {
  const down = fractions(i32x4.splat(v));
  for (let x = left; x < right; x += 16) {
    const low = blend(v128.load8x8_u(upper + x), v128.load8x8_u(lower + x), down);
    const high = blend(v128.load8x8_u(upper + x, 8), v128.load8x8_u(lower + x, 8), down);
    v128.store(to + x, i8x16.narrow_i16x8_u(low, high));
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

/**
 * Gives (sample * slope / 256 + offset) / 64, clipped, plus any correction. `corrections` has 32 bytes for each group
 * of 16 values that needs some: what to add for each, and then the group's first value 16 times.
 */
export function tone(
  to: usize,
  toStride: i32,
  width: i32,
  height: i32,
  from: usize,
  fromStride: i32,
  slope: i32,
  offset: i32,
  corrections: usize,
  length: i32,
): void {
  const slopes = i16x8.splat(<i16>slope);
  const offsets = i16x8.splat(<i16>offset);
  const end = corrections + length;
  for (let y = 0; y < height; y++, to += toStride, from += fromStride) {
    for (let x = 0; x < width; x += 32) {
      const first = v128.load(from + x);
      const second = v128.load(from + x, 16);
      let firstLevels = inline.always(onLine(first, slopes, offsets));
      let secondLevels = inline.always(onLine(second, slopes, offsets));
      for (let group = corrections; group < end; group += 32) {
        const misses = v128.load(group);
        const least = v128.load(group, 16);
        firstLevels = i8x16.add(firstLevels, i8x16.swizzle(misses, i8x16.sub(first, least)));
        secondLevels = i8x16.add(secondLevels, i8x16.swizzle(misses, i8x16.sub(second, least)));
      }
      v128.store(to + x, firstLevels);
      v128.store(to + x, secondLevels, 16);
    }
  }
}

function onLine(samples: v128, slopes: v128, offsets: v128): v128 {
  const low = i16x8.q15mulr_sat_s(i16x8.shl(i16x8.extend_low_i8x16_u(samples), 7), slopes);
  const high = i16x8.q15mulr_sat_s(i16x8.shl(i16x8.extend_high_i8x16_u(samples), 7), slopes);
  return i8x16.narrow_i16x8_u(
    i16x8.shr_s(i16x8.add_sat_s(low, offsets), 6),
    i16x8.shr_s(i16x8.add_sat_s(high, offsets), 6),
  );
}

/**
 * Adds noise to all samples but those of 255, which have clipped. It is the sum of four random bytes, less its mean,
 * times `strength` / 32768. It depends only on the row's seed, which counts up from `seed`.
 */
export function addNoise(plane: usize, stride: i32, width: i32, height: i32, seed: u32, strength: i32): void {
  const strengths = i16x8.splat(<i16>strength);
  const clipped = v128.load(LOW_BYTES);
  // Each step of a generator waits for the one before, so two rows go side by side. An odd one out is both.
  for (let y = 0; y < height; y += 2, plane += 2 * stride, seed += 2) {
    const next = <i32>(y + 1 < height);
    const below = next * stride;
    let upperFirst = generators(seed, 0);
    let upperSecond = generators(seed, 4);
    let lowerFirst = generators(seed + next, 0);
    let lowerSecond = generators(seed + next, 4);
    for (let at = plane, end = plane + width; at < end; at += 8) {
      upperFirst = inline.always(xorshift(upperFirst));
      upperSecond = inline.always(xorshift(upperSecond));
      lowerFirst = inline.always(xorshift(lowerFirst));
      lowerSecond = inline.always(xorshift(lowerSecond));
      const both = i8x16.narrow_i16x8_u(
        inline.always(noisy(v128.load8x8_u(at), upperFirst, upperSecond, strengths, clipped)),
        inline.always(noisy(v128.load8x8_u(at + below), lowerFirst, lowerSecond, strengths, clipped)),
      );
      v128.store64_lane(at, both, 0);
      v128.store64_lane(at + below, both, 1);
    }
  }
}

/** The first states of four of a row's generators. A state of zero would stay zero. */
function generators(seed: u32, first: i32): v128 {
  const numbers = i32x4.add(i32x4.splat(first), i32x4(0, 1, 2, 3));
  return v128.or(scrambled(i32x4.add(scrambled(i32x4.splat(seed)), numbers)), i32x4.splat(1));
}

function noisy(samples: v128, first: v128, second: v128, strengths: v128, clipped: v128): v128 {
  const sums = i16x8.add(i16x8.extadd_pairwise_i8x16_u(first), i16x8.extadd_pairwise_i8x16_u(second));
  const noise = i16x8.q15mulr_sat_s(i16x8.sub(sums, i16x8.add(clipped, clipped)), strengths);
  return i16x8.add(samples, v128.andnot(noise, i16x8.eq(samples, clipped)));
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

function blendPixels(a: v128, b: v128, share: v128, lowBytes: v128): v128 {
  return v128.or(
    blend(v128.and(a, lowBytes), v128.and(b, lowBytes), share),
    i16x8.shl(blend(i16x8.shr_u(a, 8), i16x8.shr_u(b, 8), share), 8),
  );
}

/** The texels at two offsets, each with the one to its right. */
function twoPairs(texels: usize, a: i32, b: i32): v128 {
  return v128.load64_lane(texels + b, v128.load64_zero(texels + a), 1);
}

/** Four bilinear RGBX samples. `steps` has the bytes to the next texel and to the next row, in each lane. */
function sample(texture: usize, below: usize, steps: v128, u: v128, v: v128, lowBytes: v128): v128 {
  const offsets = i32x4.dot_i16x8_s(v128.shuffle<i16>(i32x4.shr_u(u, 16), v, 0, 9, 2, 11, 4, 13, 6, 15), steps);
  const a = i32x4.extract_lane(offsets, 0);
  const b = i32x4.extract_lane(offsets, 1);
  const c = i32x4.extract_lane(offsets, 2);
  const d = i32x4.extract_lane(offsets, 3);
  const upperAb = inline.always(twoPairs(texture, a, b));
  const upperCd = inline.always(twoPairs(texture, c, d));
  const lowerAb = inline.always(twoPairs(below, a, b));
  const lowerCd = inline.always(twoPairs(below, c, d));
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
