import { zipHigh, zipLow } from './lanes';

// `width` counts the samples of one unpacked plane.

export function zip(
  packed: usize,
  stride: i32,
  width: i32,
  height: i32,
  a: usize,
  aStride: i32,
  b: usize,
  bStride: i32,
): void {
  for (let y = 0; y < height; y++, packed += stride, a += aStride, b += bStride) {
    for (let x = 0; x < width; x += 16) {
      const even = v128.load(a + x);
      const odd = v128.load(b + x);
      v128.store(packed + x * 2, zipLow(even, odd));
      v128.store(packed + x * 2, zipHigh(even, odd), 16);
    }
  }
}

export function unzip(
  packed: usize,
  stride: i32,
  width: i32,
  height: i32,
  a: usize,
  aStride: i32,
  b: usize,
  bStride: i32,
): void {
  const lowBytes = i16x8.splat(0xff);
  for (let y = 0; y < height; y++, packed += stride, a += aStride, b += bStride) {
    for (let x = 0; x < width; x += 16) {
      const low = v128.load(packed + x * 2);
      const high = v128.load(packed + x * 2, 16);
      v128.store(a + x, i8x16.narrow_i16x8_u(v128.and(low, lowBytes), v128.and(high, lowBytes)));
      v128.store(b + x, i8x16.narrow_i16x8_u(i16x8.shr_u(low, 8), i16x8.shr_u(high, 8)));
    }
  }
}

export function zip3(
  packed: usize,
  stride: i32,
  width: i32,
  height: i32,
  a: usize,
  aStride: i32,
  b: usize,
  bStride: i32,
  c: usize,
  cStride: i32,
): void {
  const dropFourth = i8x16(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, -1, -1, -1, -1);
  for (let y = 0; y < height; y++, packed += stride, a += aStride, b += bStride, c += cStride) {
    for (let x = 0; x < width; x += 8) {
      const ac = zipLow(v128.load64_zero(a + x), v128.load64_zero(c + x));
      const b0 = v128.load8x8_u(b + x);
      v128.store(packed + x * 3, i8x16.swizzle(zipLow(ac, b0), dropFourth));
      v128.store(packed + x * 3, i8x16.swizzle(zipHigh(ac, b0), dropFourth), 12);
    }
  }
}

export function unzip3(
  packed: usize,
  stride: i32,
  width: i32,
  height: i32,
  a: usize,
  aStride: i32,
  b: usize,
  bStride: i32,
  c: usize,
  cStride: i32,
): void {
  const byChannel = i8x16(0, 3, 6, 9, 1, 4, 7, 10, 2, 5, 8, 11, -1, -1, -1, -1);
  for (let y = 0; y < height; y++, packed += stride, a += aStride, b += bStride, c += cStride) {
    for (let x = 0; x < width; x += 4) {
      const channels = i8x16.swizzle(v128.load(packed + x * 3), byChannel);
      v128.store32_lane(a + x, channels, 0);
      v128.store32_lane(b + x, channels, 1);
      v128.store32_lane(c + x, channels, 2);
    }
  }
}

/** Adds a plane to words of `size` bytes, as a field of `bits` bits at `shift`. */
export function putField(
  packed: usize,
  stride: i32,
  width: i32,
  height: i32,
  plane: usize,
  planeStride: i32,
  size: i32,
  bigEndian: bool,
  bits: i32,
  shift: i32,
): void {
  for (let y = 0; y < height; y++, packed += stride, plane += planeStride) {
    if (size === 2 && !bigEndian) {
      for (let x = 0; x < width; x += 8) {
        const samples = v128.load64_zero(plane + x);
        const field = i16x8.shl(i16x8.shr_u(zipLow(samples, samples), 16 - bits), shift);
        v128.store(packed + x * 2, v128.or(v128.load(packed + x * 2), field));
      }
      continue;
    }
    for (let x = 0; x < width; x++) {
      const field = ((<u32>load<u8>(plane + x) * 257) >> (16 - bits)) << shift;
      const at = packed + x * size;
      store<u32>(at, load<u32>(at) | (bigEndian ? bswap<u32>(field) >> (32 - size * 8) : field));
    }
  }
}

/** The inverse of `putField`. */
export function getField(
  packed: usize,
  stride: i32,
  width: i32,
  height: i32,
  plane: usize,
  planeStride: i32,
  size: i32,
  bigEndian: bool,
  bits: i32,
  shift: i32,
): void {
  const top: u32 = (1 << bits) - 1;
  for (let y = 0; y < height; y++, packed += stride, plane += planeStride) {
    if (size === 2 && !bigEndian && bits > 8) {
      for (let x = 0; x < width; x += 8) {
        const samples = i16x8.shr_u(i16x8.shl(v128.load(packed + x * 2), 16 - bits - shift), 8);
        v128.store64_lane(plane + x, i8x16.narrow_i16x8_u(samples, samples), 0);
      }
      continue;
    }
    for (let x = 0; x < width; x++) {
      const word = load<u32>(packed + x * size);
      const field = ((bigEndian ? bswap<u32>(word) >> (32 - size * 8) : word) >> shift) & top;
      store<u8>(plane + x, (field * 255 + (top >> 1)) / top);
    }
  }
}

/**
 * Turns each of `count` groups of `fromSize` bytes in a row into `toSize` bytes. For each 8 bytes of output, `table`
 * has the first byte of input that adds to them, the one after the last, and what each value of each byte adds. All
 * of these are u64.
 */
export function rewire(
  to: usize,
  toStride: i32,
  count: i32,
  height: i32,
  from: usize,
  fromStride: i32,
  toSize: i32,
  fromSize: i32,
  table: usize,
): void {
  for (let y = 0; y < height; y++, to += toStride, from += fromStride) {
    for (let group = 0, output = to, input = from; group < count; group++, output += toSize, input += fromSize) {
      for (let offset = 0, entry = table; offset < toSize; offset += 8) {
        let word: u64 = 0;
        let at = input + load<u32>(entry);
        const end = input + load<u32>(entry, 8);
        for (entry += 16; at < end; at++, entry += 256 * 8) word |= load<u64>(entry + <usize>load<u8>(at) * 8);
        store<u64>(output + offset, word);
      }
    }
  }
}
