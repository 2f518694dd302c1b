import { zipHigh, zipLow } from './lanes';

// Offsets in one recipe of `mix`. All are i32.
const TO = 0; // the plane to fill
const KAB = 4; // ka in the low half, and kb in the high one
const KC = 8;
const OFFSET = 12;
const SHIFT = 16;
const RECIPE_BYTES = 20;

/** That of every recipe whose factors are under 2. */
const USUAL_SHIFT = 14;

/**
 * Fills a plane for each of `count` recipes with (ka * a + kb * b + kc * c + offset) >> shift. Planes b and c may be
 * subsampled by `shiftX` and `shiftY`.
 */
export function mix(
  recipes: usize,
  count: i32,
  toStride: i32,
  a: usize,
  aStride: i32,
  width: i32,
  height: i32,
  b: usize,
  bStride: i32,
  c: usize,
  cStride: i32,
  shiftX: i32,
  shiftY: i32,
): void {
  const end = recipes + count * RECIPE_BYTES;
  const zero = i8x16.splat(0);
  for (let y = 0; y < height; y++, a += aStride) {
    const bRow = b + (y >> shiftY) * bStride;
    const cRow = c + (y >> shiftY) * cStride;
    for (let x = 0, to = y * toStride; x < width; x += 16, to += 16) {
      const first = v128.load(a + x);
      let second = v128.load(bRow + (x >> shiftX));
      let third = v128.load(cRow + (x >> shiftX));
      if (shiftX) {
        second = zipLow(second, second);
        third = zipLow(third, third);
      }
      // Spreading the samples to 32 bits is a third of the work, and all the recipes share it.
      const abLow = zipLow(first, second);
      const abHigh = zipHigh(first, second);
      const cLow = zipLow(third, zero);
      const cHigh = zipHigh(third, zero);
      const ab0 = zipLow(abLow, zero);
      const ab1 = zipHigh(abLow, zero);
      const ab2 = zipLow(abHigh, zero);
      const ab3 = zipHigh(abHigh, zero);
      const c0 = zipLow(cLow, zero);
      const c1 = zipHigh(cLow, zero);
      const c2 = zipLow(cHigh, zero);
      const c3 = zipHigh(cHigh, zero);
      let recipe = recipes;
      do {
        const kab = v128.load32_splat(recipe, KAB);
        const kc = v128.load32_splat(recipe, KC);
        const offset = v128.load32_splat(recipe, OFFSET);
        const shift = load<i32>(recipe, SHIFT);
        const at = load<i32>(recipe, TO) + to;
        const sum0 = inline.always(weighted(ab0, c0, kab, kc, offset));
        const sum1 = inline.always(weighted(ab1, c1, kab, kc, offset));
        const sum2 = inline.always(weighted(ab2, c2, kab, kc, offset));
        const sum3 = inline.always(weighted(ab3, c3, kab, kc, offset));
        // V8 takes four instructions for a shift that is not constant.
        if (shift === USUAL_SHIFT) v128.store(at, inline.always(toBytes(sum0, sum1, sum2, sum3, USUAL_SHIFT)));
        else v128.store(at, inline.always(toBytes(sum0, sum1, sum2, sum3, shift)));
        recipe += RECIPE_BYTES;
      } while (recipe < end);
    }
  }
}

/** Keeps one colour per pixel. Red lies where x and y have the parities `redX` and `redY`. All strides are equal. */
export function mosaic(
  to: usize,
  stride: i32,
  width: i32,
  height: i32,
  red: usize,
  green: usize,
  blue: usize,
  redX: i32,
  redY: i32,
): void {
  const redColumns = i16x8.splat(redX ? <i16>0xff00 : 0x00ff);
  for (let y = 0; y < height; y++) {
    const redRow = (y & 1) === redY;
    const first = redRow ? red : green;
    const second = redRow ? green : blue;
    for (let at = y * stride, end = at + width; at < end; at += 16) {
      v128.store(to + at, v128.bitselect(v128.load(first + at), v128.load(second + at), redColumns));
    }
  }
}

/** Bilinear demosaic of at least 2x2 samples, mirrored at the edges. It writes the byte on each side of the input's rows. */
export function debayer(
  from: usize,
  stride: i32,
  width: i32,
  height: i32,
  red: usize,
  green: usize,
  blue: usize,
  redX: i32,
  redY: i32,
): void {
  for (let y = 0, row = from; y < height; y++, row += stride) {
    store<u8>(row - 1, load<u8>(row + 1));
    store<u8>(row + width, load<u8>(row + width - 2));
  }
  for (let y = 0; y < height; y++) {
    const redRow = (y & 1) === redY;
    const own = (redRow ? red : blue) + y * stride;
    const other = (redRow ? blue : red) + y * stride;
    const greens = green + y * stride;
    const coloured = i16x8.splat(redRow === (redX === 1) ? <i16>0xff00 : 0x00ff);
    const row = from + y * stride;
    const above = y > 0 ? row - stride : row + stride;
    const below = y < height - 1 ? row + stride : row - stride;
    for (let x = 0; x < width; x += 16) {
      const centre = v128.load(row + x);
      const across = mean(row + x - 1, row + x + 1);
      const upright = mean(above + x, below + x);
      const diagonal = i8x16.avgr_u(mean(above + x - 1, above + x + 1), mean(below + x - 1, below + x + 1));
      v128.store(own + x, v128.bitselect(centre, across, coloured));
      v128.store(greens + x, v128.bitselect(i8x16.avgr_u(across, upright), centre, coloured));
      v128.store(other + x, v128.bitselect(diagonal, upright, coloured));
    }
  }
}

/** Turns red, green and blue into hue, saturation and value, in place. A full turn of hue is `turn`. */
export function toHsv(a: usize, b: usize, c: usize, length: i32, turn: i32): void {
  for (let i = 0; i < length; i++) {
    const red: i32 = load<u8>(a + i);
    const green: i32 = load<u8>(b + i);
    const blue: i32 = load<u8>(c + i);
    const value = max(red, max(green, blue));
    const spread = value - min(red, min(green, blue));
    const sixths =
      value === red ? 6 * spread + green - blue : value === green ? 2 * spread + blue - red : 4 * spread + red - green;
    store<u8>(a + i, spread ? ((sixths * turn + 3 * spread) / (6 * spread)) % turn : 0);
    store<u8>(b + i, spread ? (255 * spread + (value >> 1)) / value : 0);
    store<u8>(c + i, value);
  }
}

/** The inverse of `toHsv`. */
export function fromHsv(a: usize, b: usize, c: usize, length: i32, turn: i32): void {
  for (let i = 0; i < length; i++) {
    const sixths = <i32>load<u8>(a + i) * 6;
    const value: i32 = load<u8>(c + i);
    const spread = (value * load<u8>(b + i) + 127) / 255;
    store<u8>(a + i, value - (spread * fall(sixths + 5 * turn, turn)) / turn);
    store<u8>(b + i, value - (spread * fall(sixths + 3 * turn, turn)) / turn);
    store<u8>(c + i, value - (spread * fall(sixths + turn, turn)) / turn);
  }
}

function weighted(ab: v128, c: v128, kab: v128, kc: v128, offset: v128): v128 {
  return i32x4.add(i32x4.add(i32x4.dot_i16x8_s(ab, kab), i32x4.dot_i16x8_s(c, kc)), offset);
}

function toBytes(a: v128, b: v128, c: v128, d: v128, shift: i32): v128 {
  return i8x16.narrow_i16x8_u(
    i16x8.narrow_i32x4_s(i32x4.shr_s(a, shift), i32x4.shr_s(b, shift)),
    i16x8.narrow_i32x4_s(i32x4.shr_s(c, shift), i32x4.shr_s(d, shift)),
  );
}

function fall(sixths: i32, turn: i32): i32 {
  const angle = sixths % (6 * turn);
  return max(0, min(turn, min(angle, 4 * turn - angle)));
}

function mean(a: usize, b: usize): v128 {
  return i8x16.avgr_u(v128.load(a), v128.load(b));
}
