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
