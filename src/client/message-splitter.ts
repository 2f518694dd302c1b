import { zeros, type Segments } from '../base/bytes.js';
import { PREFIX_LENGTH } from '../protocol/framing.js';

/** What skimming keeps of each end of a message. That is ample for all that comes with a frame's bytes. */
const [HEAD_LENGTH, TAIL_LENGTH] = [1024, 128];

export interface SplitOptions {
  /** True puts zeros in place of the middle of a long message, which saves copying it. */
  readonly skims: boolean;
  readonly maxLength: number;
  /** Whether the next message will be of no more use once it has been taken, so that a view of it will do. */
  readonly lends?: () => boolean;
}

/**
 * Cuts the body of a gRPC call into messages, while they are uncompressed and not too long. It copies each byte at
 * most once, into a new buffer for each message, and keeps no view of what it is given.
 */
export class MessageSplitter {
  private readonly prefix = Buffer.alloc(PREFIX_LENGTH);
  private prefixLength = 0;
  /** The message whose prefix has come, less the `omitted` bytes after its head. */
  private kept: Buffer | undefined;
  private omitted = 0;
  private received = 0;

  constructor(
    private readonly options: SplitOptions,
    private readonly take: (message: Segments) => void,
  ) {}

  /** At a message that it cannot handle, it returns the bytes from that one's prefix on, and is of no more use. */
  write(data: Buffer): Buffer | undefined {
    const { prefix, options } = this;
    for (let at = 0; at < data.length;) {
      const lent = this.lend(data, at);
      at += lent;
      if (lent > 0) continue;
      if (!this.kept) {
        while (this.prefixLength < PREFIX_LENGTH && at < data.length) prefix[this.prefixLength++] = data[at++] ?? 0;
        if (this.prefixLength < PREFIX_LENGTH) break;
        const length = prefix.readUInt32BE(1);
        if (prefix[0] !== 0 || length > options.maxLength) return Buffer.concat([prefix, data.subarray(at)]);
        this.omitted = options.skims ? Math.max(length - HEAD_LENGTH - TAIL_LENGTH, 0) : 0;
        this.kept = Buffer.allocUnsafe(length - this.omitted);
        this.prefixLength = this.received = 0;
      }
      at += this.fill(this.kept, data, at);
    }
    return undefined;
  }

  /** Gives the message that starts at `at` in place, if all of it is there. Returns how many bytes that took. */
  private lend(data: Buffer, at: number): number {
    const start = at + PREFIX_LENGTH;
    if (this.kept || this.prefixLength > 0 || start > data.length || !this.options.lends?.()) return 0;
    const length = data.readUInt32BE(at + 1);
    if (data[at] !== 0 || length > Math.min(data.length - start, this.options.maxLength)) return 0;
    this.take([data.subarray(start, start + length)]);
    return PREFIX_LENGTH + length;
  }

  /** Returns how many bytes from `at` on were the message's. */
  private fill(kept: Buffer, data: Buffer, at: number): number {
    const { omitted, received } = this;
    const count = Math.min(kept.length + omitted - received, data.length - at);
    this.received += count;
    if (omitted === 0) data.copy(kept, received, at, at + count);
    else {
      if (received < HEAD_LENGTH) data.copy(kept, received, at, at + Math.min(count, HEAD_LENGTH - received));
      const toTail = Math.max(HEAD_LENGTH + omitted - received, 0);
      if (toTail < count) data.copy(kept, received + toTail - omitted, at + toTail, at + count);
    }
    if (this.received === kept.length + omitted) {
      this.kept = undefined;
      this.take(omitted ? [kept.subarray(0, HEAD_LENGTH), ...zeros(omitted), kept.subarray(HEAD_LENGTH)] : [kept]);
    }
    return count;
  }
}
