/** What is on the air, as IQ samples. */

export interface Carrier {
  /** In hertz. */
  readonly frequency: number;
  /** Its amplitude, where 1 is the converter's full scale. */
  readonly level: number;
}

export interface Reception {
  readonly carriers: readonly Carrier[];
  /** The peak of the noise, on the same scale. */
  readonly noise: number;
  /** The frequency that is tuned, and the sample rate. */
  readonly centre: number;
  readonly rate: number;
}

export interface SampleFormat {
  readonly description: string;
  /** Of one I or Q value. */
  readonly bytes: 1 | 2;
  readonly bits: number;
  readonly signed: boolean;
}

export const sampleFormats = {
  CU08: { description: 'Complex U8', bytes: 1, bits: 8, signed: false },
  CS08: { description: 'Complex S8', bytes: 1, bits: 8, signed: true },
  CU16: { description: 'Complex U16LE', bytes: 2, bits: 16, signed: false },
  CS14: { description: 'Complex S14LE', bytes: 2, bits: 14, signed: true },
} as const satisfies Record<string, SampleFormat>;

/** Block `block` of a stream, as I and Q in turn. Each carrier's phase runs on from the block before. */
export function receive({ carriers, noise, centre, rate }: Reception, block: number, count: number): Float32Array {
  const values = new Float32Array(2 * count);
  let state = Math.imul(block + 1, 0x9e37_79b1) | 1;
  for (let index = 0; index < values.length; index++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    values[index] = (state / 2 ** 31) * noise;
  }
  for (const { frequency, level } of carriers) {
    const offset = frequency - centre;
    // The receiver's filter keeps out what would alias.
    if (Math.abs(offset) >= rate / 2) continue;
    const start = (2 * Math.PI * Number((BigInt(offset) * BigInt(block) * BigInt(count)) % BigInt(rate))) / rate;
    const step = (2 * Math.PI * offset) / rate;
    const cos = Math.cos(step);
    const sin = Math.sin(step);
    let i = level * Math.cos(start);
    let q = level * Math.sin(start);
    for (let index = 0; index < values.length; index += 2) {
      values[index] = (values[index] ?? 0) + i;
      values[index + 1] = (values[index + 1] ?? 0) + q;
      const turned = i * cos - q * sin;
      q = i * sin + q * cos;
      i = turned;
    }
  }
  return values;
}

/** What the converter makes of values from -1 to 1. It clips the rest. */
export function quantize(values: Float32Array, { bytes, bits, signed }: SampleFormat): Uint8Array {
  const half = 2 ** (bits - 1);
  const mask = 2 ** bits - 1;
  const result = new Uint8Array(values.length * bytes);
  for (let index = 0; index < values.length; index++) {
    const level = Math.min(Math.max(Math.floor((values[index] ?? 0) * half + (signed ? 0.5 : 0)), -half), half - 1);
    const code = (signed ? level : level + half) & mask;
    result[index * bytes] = code;
    if (bytes === 2) result[index * 2 + 1] = code >> 8;
  }
  return result;
}
