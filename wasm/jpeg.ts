// The entropy-coded part of a baseline 4:2:2 JPEG (ITU-T T.81). src/imaging/jpeg.ts makes the headers and tables.

// Offsets in the tables of one component.
const FACTORS = 0; // 64 f32 that quantise the transposed output of the DCT
const ORDER = 256; // 64 u8: the place in that output of each coefficient, in zigzag order
const DC_CODES = 320; // 256 u32: code << 8 | length
const AC_CODES = 1344;

const BLOCK = memory.data(256, 16);
const TURNED = memory.data(256, 16);

let output: usize = 0;
let pending: u64 = 0;
let pendingBits = 0;

/** Encodes 8 rows as one restart interval, and returns the address after it. It writes to the planes' spare bytes. */
export function encodeJpegRow(
  to: usize,
  width: i32,
  rows: i32,
  y: usize,
  yStride: i32,
  u: usize,
  v: usize,
  chromaStride: i32,
  luma: usize,
  chroma: usize,
): usize {
  output = to;
  pendingBits = 0;
  for (let row = 0; row < rows; row++) {
    repeatEdge(y + row * yStride + width);
    repeatEdge(u + row * chromaStride + ((width + 1) >> 1));
    repeatEdge(v + row * chromaStride + ((width + 1) >> 1));
  }
  let lastY = 0;
  let lastU = 0;
  let lastV = 0;
  for (let x = 0; x < width; x += 16) {
    lastY = encodeBlock(y + x, yStride, rows, luma, lastY);
    lastY = encodeBlock(y + x + 8, yStride, rows, luma, lastY);
    lastU = encodeBlock(u + (x >> 1), chromaStride, rows, chroma, lastU);
    lastV = encodeBlock(v + (x >> 1), chromaStride, rows, chroma, lastV);
  }
  putBits(0x7f, 7);
  flushBytes();
  return output;
}

function repeatEdge(end: usize): void {
  v128.store(end, v128.load8_splat(end - 1));
}

/** Returns the block's DC coefficient. */
function encodeBlock(from: usize, stride: i32, rows: i32, tables: usize, lastDc: i32): i32 {
  const corner = load<u8>(from);
  const flat = i64x2.extract_lane(i8x16.splat(corner), 0);
  let differences: u64 = 0;
  for (let row = 0; row < rows; row++) differences |= load<u64>(from + row * stride) ^ flat;
  if (differences === 0) {
    const level = <i32>nearest<f32>(<f32>((<i32>corner - 128) * 64) * load<f32>(tables + FACTORS));
    putValue(tables + DC_CODES, 0, level - lastDc);
    putSymbol(tables + AC_CODES, 0);
    return level;
  }

  for (let row = 0; row < 8; row++) {
    const samples = i16x8.sub(v128.load8x8_u(from + min(row, rows - 1) * stride), i16x8.splat(128));
    v128.store(BLOCK + row * 32, f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_s(samples)));
    v128.store(BLOCK + row * 32, f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_s(samples)), 16);
  }
  transform(BLOCK);
  transform(BLOCK + 16);
  transpose(TURNED, BLOCK);
  transpose(TURNED + 128, BLOCK + 16);
  transpose(TURNED + 16, BLOCK + 128);
  transpose(TURNED + 144, BLOCK + 144);
  transform(TURNED);
  transform(TURNED + 16);
  // Adding 1.5 * 2^23 rounds a float and leaves the integer in its low bits.
  const rounder = f32x4.splat(12582912);
  let left = 0;
  for (let at = 0; at < 256; at += 16) {
    const scaled = f32x4.mul(v128.load(TURNED + at), v128.load(tables + FACTORS + at));
    const levels = i32x4.sub(f32x4.add(scaled, rounder), rounder);
    v128.store(BLOCK + at, levels);
    left += popcnt(i32x4.bitmask(i32x4.ne(levels, i32x4.splat(0))));
  }

  const dc = load<i32>(BLOCK);
  putValue(tables + DC_CODES, 0, dc - lastDc);
  if (dc) left--;
  let index = 1;
  for (let run = 0; left > 0; index++) {
    const value = load<i32>(BLOCK + <i32>load<u8>(tables + ORDER + index) * 4);
    if (value === 0) {
      run++;
      continue;
    }
    for (; run > 15; run -= 16) putSymbol(tables + AC_CODES, 0xf0);
    putValue(tables + AC_CODES, run, value);
    run = 0;
    left--;
  }
  if (index < 64) putSymbol(tables + AC_CODES, 0);
  return dc;
}

/** The scaled DCT of Arai, Agui and Nakajima, down four columns. The quantiser's factors undo its scale. */
function transform(at: usize): void {
  const sum0 = f32x4.add(v128.load(at), v128.load(at, 224));
  const sum1 = f32x4.add(v128.load(at, 32), v128.load(at, 192));
  const sum2 = f32x4.add(v128.load(at, 64), v128.load(at, 160));
  const sum3 = f32x4.add(v128.load(at, 96), v128.load(at, 128));
  const gap0 = f32x4.sub(v128.load(at), v128.load(at, 224));
  const gap1 = f32x4.sub(v128.load(at, 32), v128.load(at, 192));
  const gap2 = f32x4.sub(v128.load(at, 64), v128.load(at, 160));
  const gap3 = f32x4.sub(v128.load(at, 96), v128.load(at, 128));

  butterfly(at, at + 128, f32x4.add(sum0, sum3), f32x4.add(sum1, sum2));
  const outer = f32x4.sub(sum0, sum3);
  butterfly(at + 64, at + 192, outer, times(f32x4.add(f32x4.sub(sum1, sum2), outer), 0.707106781));

  const inner = f32x4.add(gap3, gap2);
  const edge = f32x4.add(gap1, gap0);
  const shared = times(f32x4.sub(inner, edge), 0.382683433);
  const middle = times(f32x4.add(gap2, gap1), 0.707106781);
  butterfly(at + 160, at + 96, f32x4.sub(gap0, middle), f32x4.add(times(inner, 0.5411961), shared));
  butterfly(at + 32, at + 224, f32x4.add(gap0, middle), f32x4.add(times(edge, 1.306562965), shared));
}

function butterfly(sum: usize, difference: usize, a: v128, b: v128): void {
  v128.store(sum, f32x4.add(a, b));
  v128.store(difference, f32x4.sub(a, b));
}

function times(values: v128, factor: f32): v128 {
  return f32x4.mul(values, f32x4.splat(factor));
}

/** Transposes one quarter of a block. */
function transpose(to: usize, from: usize): void {
  const a = v128.shuffle<f32>(v128.load(from), v128.load(from, 32), 0, 4, 1, 5);
  const b = v128.shuffle<f32>(v128.load(from), v128.load(from, 32), 2, 6, 3, 7);
  const c = v128.shuffle<f32>(v128.load(from, 64), v128.load(from, 96), 0, 4, 1, 5);
  const d = v128.shuffle<f32>(v128.load(from, 64), v128.load(from, 96), 2, 6, 3, 7);
  v128.store(to, v128.shuffle<u64>(a, c, 0, 2));
  v128.store(to, v128.shuffle<u64>(a, c, 1, 3), 32);
  v128.store(to, v128.shuffle<u64>(b, d, 0, 2), 64);
  v128.store(to, v128.shuffle<u64>(b, d, 1, 3), 96);
}

function putValue(codes: usize, run: i32, value: i32): void {
  const size = 32 - clz(abs(value));
  const entry = load<u32>(codes + ((run << 4) | size) * 4);
  putBits(((entry >> 8) << size) | ((value + (value >> 31)) & ((1 << size) - 1)), (entry & 0xff) + size);
}

function putSymbol(codes: usize, symbol: i32): void {
  const entry = load<u32>(codes + symbol * 4);
  putBits(entry >> 8, entry & 0xff);
}

function putBits(bits: u32, count: i32): void {
  pending = (pending << count) | bits;
  pendingBits += count;
  if (pendingBits >= 32) flushWord();
}

function flushWord(): void {
  const word = <u32>(pending >> (pendingBits - 32));
  const hasFf = (~word - 0x01010101) & word & 0x80808080;
  if (hasFf) return flushBytes();
  store<u32>(output, bswap<u32>(word));
  output += 4;
  pendingBits -= 32;
}

function flushBytes(): void {
  for (; pendingBits >= 8; pendingBits -= 8) {
    // A zero follows every byte, and is kept after 0xff so that it does not read as a marker.
    const byte = (<u32>(pending >> (pendingBits - 8))) & 0xff;
    store<u16>(output, byte);
    output += byte === 0xff ? 2 : 1;
  }
}
