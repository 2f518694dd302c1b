import { join, slice, type Segments } from '../../base/bytes.js';

/** Reads a stream by counts of bytes, and no further ahead than the stream's own buffer. */
export class ByteReader {
  private readonly chunks: AsyncIterator<Uint8Array>;
  private held: Uint8Array[] = [];
  private length = 0;
  /** How many bytes the stream has given so far. */
  received = 0;

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  /** How many bytes have been read. */
  get position(): number {
    return this.received - this.length;
  }

  /** Undefined if the stream ends first. */
  async read(count: number): Promise<Segments | undefined> {
    while (this.length < count) {
      const chunk = await this.chunks.next();
      if (chunk.done) return undefined;
      this.held.push(chunk.value);
      this.length += chunk.value.length;
      this.received += chunk.value.length;
    }
    const bytes = slice(this.held, 0, count);
    this.held = [...slice(this.held, count)];
    this.length -= count;
    return bytes;
  }

  /** All that is left. */
  async rest(): Promise<Segments> {
    await this.read(Infinity);
    return (await this.read(this.length)) ?? [];
  }

  /** The text up to a line feed, or the first `limit` characters. Undefined if the stream ends first. */
  async line(limit: number): Promise<string | undefined> {
    let text = '';
    while (text.length < limit) {
      const byte = await this.read(1);
      if (!byte) return undefined;
      const character = join(byte).toString('latin1');
      if (character === '\n') break;
      text += character;
    }
    return text;
  }
}
