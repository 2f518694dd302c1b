import { join, slice, type Segments } from '../../base/bytes.js';

/** A stream's next chunks, or undefined at its end. It may wait until it has the `wanted` bytes. */
export type ChunkSource = (wanted: number) => Promise<Segments | undefined>;

/** Reads a stream by counts of bytes, and no further ahead than the stream's own buffer. */
export class ByteReader {
  private held: Uint8Array[] = [];
  private length = 0;
  /** How many bytes the stream has given so far. */
  received = 0;

  constructor(private readonly source: ChunkSource) {}

  static of(stream: AsyncIterable<Uint8Array>): ByteReader {
    const chunks = stream[Symbol.asyncIterator]();
    return new ByteReader(() => chunks.next().then((chunk) => (chunk.done ? undefined : [chunk.value])));
  }

  /** How many bytes have been read. */
  get position(): number {
    return this.received - this.length;
  }

  /** Undefined if the stream ends first. */
  async read(count: number): Promise<Segments | undefined> {
    while (this.length < count) {
      const chunks = await this.source(count - this.length);
      if (!chunks) return undefined;
      for (const chunk of chunks) {
        this.held.push(chunk);
        this.length += chunk.length;
        this.received += chunk.length;
      }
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
