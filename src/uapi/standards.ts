/** V4L2_STD_*: sets of analogue TV standards. */
export const Standard = {
  PAL: 0xffn,
  NTSC: 0xb000n,
  NTSC_M: 0x1000n,
  SECAM: 0xff_0000n,
  LINES_525_60: 0xf900n,
  LINES_625_50: 0xff_06ffn,
  ALL: 0xff_ffffn,
} as const;

/** In the order of ENUMSTD. */
export const namedStandards: readonly (readonly [name: string, id: bigint])[] = [
  ['NTSC', Standard.NTSC],
  ['NTSC-M', Standard.NTSC_M],
  ['NTSC-M-JP', 0x2000n],
  ['NTSC-M-KR', 0x8000n],
  ['NTSC-443', 0x4000n],
  ['PAL', Standard.PAL],
  ['PAL-BG', 0x7n],
  ['PAL-B', 0x1n],
  ['PAL-B1', 0x2n],
  ['PAL-G', 0x4n],
  ['PAL-H', 0x8n],
  ['PAL-I', 0x10n],
  ['PAL-DK', 0xe0n],
  ['PAL-D', 0x20n],
  ['PAL-D1', 0x40n],
  ['PAL-K', 0x80n],
  ['PAL-M', 0x100n],
  ['PAL-N', 0x200n],
  ['PAL-Nc', 0x400n],
  ['PAL-60', 0x800n],
  ['SECAM', Standard.SECAM],
  ['SECAM-B', 0x1_0000n],
  ['SECAM-G', 0x4_0000n],
  ['SECAM-H', 0x8_0000n],
  ['SECAM-DK', 0x32_0000n],
  ['SECAM-D', 0x2_0000n],
  ['SECAM-K', 0x10_0000n],
  ['SECAM-K1', 0x20_0000n],
  ['SECAM-L', 0x40_0000n],
  ['SECAM-Lc', 0x80_0000n],
];

/** What ENUMSTD lists: the three families, and each standard once, by the widest name that is supported. */
export function listStandards(supported: bigint): typeof namedStandards {
  const families: bigint[] = [Standard.NTSC, Standard.PAL, Standard.SECAM];
  let unlisted = supported;
  return namedStandards.filter(([, id]) => {
    if ((unlisted & id) !== id) return false;
    if (!families.includes(id)) unlisted &= ~id;
    return true;
  });
}

/** The frame period and the line count of a standard. */
export function standardTiming(id: bigint): {
  framePeriod: { numerator: number; denominator: number };
  frameLines: number;
} {
  return id & Standard.LINES_525_60
    ? { framePeriod: { numerator: 1001, denominator: 30000 }, frameLines: 525 }
    : { framePeriod: { numerator: 1, denominator: 25 }, frameLines: 625 };
}
