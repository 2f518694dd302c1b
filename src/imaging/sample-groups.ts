/** Ways to store samples that are not one byte each: so many of them, in so many bytes. */

export type SampleGroup = WiredGroup | CodedGroup;

interface GroupShape {
  readonly samples: number;
  readonly bytes: number;
  /** Whether a row always ends with a whole group. Otherwise it ends with its last sample's share of the bytes. */
  readonly padsRows?: boolean;
}

/** One that is compressed, by two loops of its own in wasm/. */
interface CodedGroup extends GroupShape {
  readonly loops: { readonly pack: 'compressPisp'; readonly unpack: 'expandPisp' };
}

/** One in which each bit has its place. */
export interface WiredGroup extends GroupShape {
  readonly depth: number;
  /** Whether the bits below a picture's eight are zero, which keeps YUV's levels. Otherwise 255 becomes all ones. */
  readonly keepsLevels?: boolean;
  /** Where a bit of a sample goes, counted from the lowest bit of the first byte. A stereo format has two places. */
  places(sample: number, bit: number): number[];
}

/** CSI-2's RAW10, RAW12 and RAW14: a byte for the top of each sample, and then what is left of them all. */
function mipi(depth: number, samples: number): WiredGroup {
  const rest = depth - 8;
  return {
    samples,
    bytes: (samples * depth) / 8,
    depth,
    places: (sample, bit) => [bit < rest ? samples * 8 + sample * rest + bit : sample * 8 + bit - rest],
  };
}

/** At the top of a little-endian word of 16 bits. */
function word(depth: number): WiredGroup {
  return { samples: 1, bytes: 2, depth, places: (_, bit) => [16 - depth + bit] };
}

/** A left and a right sensor, which see the same. */
function stereo(depth: number): WiredGroup {
  return { samples: 1, bytes: depth / 4, depth, places: (_, bit) => [bit, depth + bit] };
}

export const sampleGroups: Readonly<Record<string, SampleGroup>> = {
  mipi10: mipi(10, 4),
  mipi12: mipi(12, 2),
  mipi14: mipi(14, 4),
  word12: word(12),
  word16: word(16),
  video10: { ...word(10), keepsLevels: true },
  video12: { ...word(12), keepsLevels: true },
  video16: { ...word(16), keepsLevels: true },
  stereo8: stereo(8),
  stereo12: stereo(12),
  stereo16: stereo(16),
  nibbles: { samples: 2, bytes: 1, depth: 4, places: (sample, bit) => [sample * 4 + bit] },
  // One stream of bits that starts at the top of each byte.
  stream10: { samples: 4, bytes: 5, depth: 10, places: (sample, bit) => [(sample * 10 + 9 - bit) ^ 7] },
  pisp1: { samples: 8, bytes: 8, padsRows: true, loops: { pack: 'compressPisp', unpack: 'expandPisp' } },
  // 25 samples fill 32 bytes, and the hardware writes two such blocks at a time.
  ipu3: {
    samples: 50,
    bytes: 64,
    depth: 10,
    padsRows: true,
    places: (sample, bit) => [Math.floor(sample / 25) * 256 + (sample % 25) * 10 + bit],
  },
};

/** The two parts of a packing such as `UV:video10`. */
export function groupOf(packing: string): { letters: string; group: SampleGroup } | undefined {
  const [letters = '', name = ''] = packing.split(':');
  const group = sampleGroups[name];
  return group && { letters, group };
}
