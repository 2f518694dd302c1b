// The Raspberry Pi ISP's compression mode 1. Each 8 samples are two words, of the even and of the odd ones.

/** The step in which any four samples fit: 176 levels, of which those above COARSE_FROM are twice as far apart. */
const ESCAPE = 3;
const COARSE_FROM = 94;
const TOP_LEVEL = 175;

export function compressPisp(to: usize, toStride: i32, count: i32, height: i32, from: usize, fromStride: i32): void {
  for (let y = 0; y < height; y++, to += toStride, from += fromStride) {
    for (let word = 0; word < count * 2; word++) {
      const at = from + (word >> 1) * 8 + (word & 1);
      store<u32>(to + word * 4, ESCAPE | (pairAt(at) << 2) | (pairAt(at + 4) << 17));
    }
  }
}

/** Gives the top eight bits of each sample, whichever step its word uses. */
export function expandPisp(to: usize, toStride: i32, count: i32, height: i32, from: usize, fromStride: i32): void {
  for (let y = 0; y < height; y++, to += toStride, from += fromStride) {
    for (let index = 0; index < count * 2; index++) {
      const word = load<u32>(from + index * 4);
      const at = to + (index >> 1) * 8 + (index & 1);
      const mode: i32 = word & 3;
      if (mode === ESCAPE) {
        storePair(at, (word >> 2) & 0x7fff);
        storePair(at + 4, word >> 17);
        continue;
      }
      const base: i32 = (word >> 2) & 0x1ff;
      const difference: i32 = <i32>((word >> 11) & 0x7f) - 64;
      const areBright = mode === 2 && base >= 384;
      const second = areBright ? base : base + max(-difference, 0);
      const third = areBright ? difference + 448 : base + max(difference, 0);
      store<u8>(at, sampleOf(floorBeside(second, mode) + ((word >> 18) & 0x7f), mode));
      store<u8>(at + 2, sampleOf(second, mode));
      store<u8>(at + 4, sampleOf(third, mode));
      store<u8>(at + 6, sampleOf(floorBeside(third, mode) + (word >> 25), mode));
    }
  }
}

function pairAt(at: usize): u32 {
  const first = levelOf(load<u8>(at));
  return 2816 * (first >> 4) + 16 * levelOf(load<u8>(at + 2)) + (first & 15);
}

function storePair(at: usize, pair: i32): void {
  store<u8>(at, sampleOf((pair / 2816) * 16 + (pair & 15), ESCAPE));
  store<u8>(at + 2, sampleOf((pair % 2816) >> 4, ESCAPE));
}

function levelOf(sample: i32): i32 {
  return sample === 255 ? TOP_LEVEL : sample < COARSE_FROM ? sample : (sample + COARSE_FROM) >> 1;
}

/** What an outer sample is counted from. */
function floorBeside(inner: i32, mode: i32): i32 {
  return mode === 2 && inner >= 448 ? 384 : max(inner - 64, 0);
}

function sampleOf(level: i32, mode: i32): i32 {
  if (mode === ESCAPE) return min(max(level, 2 * level - COARSE_FROM), 255);
  return min(mode === 0 ? max(level, 2 * level - 320) >> 4 : level >> (3 - mode), 255);
}
