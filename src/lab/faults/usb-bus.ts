import { ErrnoError } from '../../base/errors.js';
import { secondsOf } from '../../base/units.js';
import type { StreamInfo } from '../../core/interference.js';
import { pixelFormat } from '../../imaging/index.js';
import { planeSizes } from '../../videobuf/plane-sizes.js';

/** A compressed stream reserves this share of its worst case. */
const COMPRESSED_SHARE = 1 / 4;

/** Bandwidth that the cameras on one bus share. A camera alone on it always streams. */
export class UsbBus {
  private readonly claims = new Map<StreamInfo, number>();

  constructor(
    private readonly number: number,
    private readonly bytesPerSecond: number,
  ) {}

  /** Returns how to give the bandwidth back. */
  claim(stream: StreamInfo): () => void {
    const share = pixelFormat(stream.format.pix?.pixelFormat ?? '')?.compressed ? COMPRESSED_SHARE : 1;
    const needed = Math.round((sum(planeSizes(stream.format)) * share) / secondsOf(stream.interval));
    const free = Math.max(this.bytesPerSecond - sum([...this.claims.values()]), 0);
    if (this.claims.size > 0 && needed > free) {
      throw new ErrnoError(
        'ENOSPC',
        `the stream needs ${needed} bytes a second, and USB bus ${this.number} has ${free} left`,
      );
    }
    this.claims.set(stream, needed);
    return () => this.claims.delete(stream);
  }
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
