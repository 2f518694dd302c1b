import { zipLow } from './lanes';

/** to = (ka * a + kb * b + kc * c + offset) >> shift. Planes b and c may be subsampled by `shiftX` and `shiftY`. */
export function mix(
  to: usize,
  toStride: i32,
  width: i32,
  height: i32,
  a: usize,
  aStride: i32,
  b: usize,
  bStride: i32,
  c: usize,
  cStride: i32,
  shiftX: i32,
  shiftY: i32,
  ka: i32,
  kb: i32,
  kc: i32,
  offset: i32,
  shift: i32,
): void {
  const kab = i32x4.splat((kb << 16) | (ka & 0xffff));
  const kc0 = i32x4.splat(kc & 0xffff);
  const offsets = i32x4.splat(offset);
  for (let y = 0; y < height; y++, to += toStride, a += aStride) {
    const bRow = b + (y >> shiftY) * bStride;
    const cRow = c + (y >> shiftY) * cStride;
    for (let x = 0; x < width; x += 8) {
      let bs = v128.load64_zero(bRow + (x >> shiftX));
      let cs = v128.load64_zero(cRow + (x >> shiftX));
      if (shiftX) {
        bs = zipLow(bs, bs);
        cs = zipLow(cs, cs);
      }
      const ab = zipLow(v128.load64_zero(a + x), bs);
      cs = i16x8.extend_low_i8x16_u(cs);
      const low = i32x4.add(
        i32x4.dot_i16x8_s(i16x8.extend_low_i8x16_u(ab), kab),
        i32x4.dot_i16x8_s(i32x4.extend_low_i16x8_u(cs), kc0),
      );
      const high = i32x4.add(
        i32x4.dot_i16x8_s(i16x8.extend_high_i8x16_u(ab), kab),
        i32x4.dot_i16x8_s(i32x4.extend_high_i16x8_u(cs), kc0),
      );
      const words = i16x8.narrow_i32x4_s(
        i32x4.shr_s(i32x4.add(low, offsets), shift),
        i32x4.shr_s(i32x4.add(high, offsets), shift),
      );
      v128.store64_lane(to + x, i8x16.narrow_i16x8_u(words, words), 0);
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

function fall(sixths: i32, turn: i32): i32 {
  const angle = sixths % (6 * turn);
  return max(0, min(turn, min(angle, 4 * turn - angle)));
}

function mean(a: usize, b: usize): v128 {
  return i8x16.avgr_u(v128.load(a), v128.load(b));
}
