/** A header that ends too soon, or holds a value that its standard rules out. */
export class DamagedHeader extends Error {}

/** Reads the fields of a header, highest bit first. */
export class BitReader {
  private position = 0;

  constructor(private readonly bytes: Uint8Array) {}

  /** Up to 32. */
  bits(count: number): number {
    let value = 0;
    for (let left = count; left > 0; left--, this.position++) {
      const byte = this.bytes[this.position >> 3];
      if (byte === undefined) throw new DamagedHeader('a header is cut short');
      value = value * 2 + ((byte >> (7 - (this.position & 7))) & 1);
    }
    return value;
  }

  flag(): boolean {
    return this.bits(1) === 1;
  }

  skip(count: number): void {
    this.position += count;
  }

  /** An Exp-Golomb number, which may not be above `most`. */
  unsigned(most = 2 ** 32): number {
    let zeros = 0;
    while (zeros <= 32 && !this.flag()) zeros++;
    const value = 2 ** zeros - 1 + this.bits(zeros);
    if (value > most) throw new DamagedHeader('a header has a value that is out of range');
    return value;
  }

  signed(): number {
    const code = this.unsigned();
    return code % 2 === 1 ? (code + 1) / 2 : -code / 2;
  }
}
