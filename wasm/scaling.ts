// Filters have weights that add up to 1 << 14. Output sample i reads `taps` input samples from starts[i] on.

export function scaleColumns(
  to: usize,
  toStride: i32,
  width: i32,
  height: i32,
  from: usize,
  fromStride: i32,
  starts: usize,
  weights: usize,
  taps: i32,
): void {
  for (let y = 0; y < height; y++, to += toStride, weights += taps * 2) {
    const first = from + load<i32>(starts + y * 4) * fromStride;
    for (let x = 0; x < width; x += 16) {
      let low = i16x8.splat(32);
      let high = low;
      for (let tap = 0, at = first + x; tap < taps; tap++, at += fromStride) {
        const weight = v128.load16_splat(weights + tap * 2);
        const samples = v128.load(at);
        low = i16x8.add(low, i16x8.q15mulr_sat_s(i16x8.shl(i16x8.extend_low_i8x16_u(samples), 7), weight));
        high = i16x8.add(high, i16x8.q15mulr_sat_s(i16x8.shl(i16x8.extend_high_i8x16_u(samples), 7), weight));
      }
      v128.store(to + x, i8x16.narrow_i16x8_u(i16x8.shr_s(low, 6), i16x8.shr_s(high, 6)));
    }
  }
}

/** `taps` is a multiple of 4. Weights are stored by groups of 4 outputs, then by groups of 4 taps. */
export function scaleRows(
  to: usize,
  toStride: i32,
  width: i32,
  height: i32,
  from: usize,
  fromStride: i32,
  starts: usize,
  weights: usize,
  taps: i32,
): void {
  for (let y = 0; y < height; y++, to += toStride, from += fromStride) {
    let weight = weights;
    for (let x = 0; x < width; x += 4) {
      const start = starts + x * 4;
      const a = load<i32>(start);
      const b = load<i32>(start, 4);
      const c = load<i32>(start, 8);
      const d = load<i32>(start, 12);
      let low = i32x4.splat(1 << 12);
      let high = low;
      for (let at = from, end = from + taps; at < end; at += 4, weight += 32) {
        const ab = v128.load32_lane(at + b, v128.load32_zero(at + a), 1);
        const cd = v128.load32_lane(at + d, v128.load32_zero(at + c), 1);
        low = i32x4.add(low, i32x4.dot_i16x8_s(i16x8.extend_low_i8x16_u(ab), v128.load(weight)));
        high = i32x4.add(high, i32x4.dot_i16x8_s(i16x8.extend_low_i8x16_u(cd), v128.load(weight, 16)));
      }
      const sums = i32x4.shr_s(
        i32x4.add(v128.shuffle<i32>(low, high, 0, 2, 4, 6), v128.shuffle<i32>(low, high, 1, 3, 5, 7)),
        14,
      );
      const words = i16x8.narrow_i32x4_s(sums, sums);
      v128.store32_lane(to + x, i8x16.narrow_i16x8_u(words, words), 0);
    }
  }
}

/** Averages pairs of columns, and pairs of rows if `shiftY` is 1. The size is that of the input. */
export function halve(
  to: usize,
  toStride: i32,
  width: i32,
  height: i32,
  from: usize,
  fromStride: i32,
  shiftY: i32,
): void {
  for (let y = 0; y < height; y += 1 << shiftY, to += toStride) {
    const upper = from + y * fromStride;
    const lower = from + min(y + shiftY, height - 1) * fromStride;
    for (let x = 0; x < width; x += 16) {
      const sums = i16x8.add(
        i16x8.extadd_pairwise_i8x16_u(v128.load(upper + x)),
        i16x8.extadd_pairwise_i8x16_u(v128.load(lower + x)),
      );
      const means = i16x8.shr_u(i16x8.add(sums, i16x8.splat(2)), 2);
      v128.store64_lane(to + (x >> 1), i8x16.narrow_i16x8_u(means, means), 0);
    }
    if (width & 1)
      store<u8>(to + (width >> 1), (<i32>load<u8>(upper + width - 1) + load<u8>(lower + width - 1) + 1) >> 1);
  }
}

export function copy(to: usize, toStride: i32, width: i32, height: i32, from: usize, fromStride: i32): void {
  for (let y = 0; y < height; y++) memory.copy(to + y * toStride, from + y * fromStride, width);
}

/** Unlike the others, it writes nothing past the width. */
export function fill(to: usize, toStride: i32, width: i32, height: i32, value: u8): void {
  // Most patches are narrow, and memory.fill is a call into the runtime.
  const values = i8x16.splat(value);
  for (let y = 0; y < height; y++, to += toStride) {
    for (let x = 0; x < width - 16; x += 16) v128.store(to + x, values);
    if (width >= 16) v128.store(to + width - 16, values);
    else for (let x = 0; x < width; x++) store<u8>(to + x, value);
  }
}

/** Random samples that depend only on the row's seed, which counts up from `seed`. */
export function noise(to: usize, toStride: i32, width: i32, height: i32, seed: u32): void {
  for (let y = 0; y < height; y++, to += toStride, seed++) {
    for (let x = 0; x < width; x += 4) {
      let bits = seed * 0x9e3779b1 + <u32>x * 0x85ebca6b;
      bits = (bits ^ (bits >> 16)) * 0x7feb352d;
      bits = (bits ^ (bits >> 15)) * 0x846ca68b;
      store<u32>(to + x, bits ^ (bits >> 16));
    }
  }
}
