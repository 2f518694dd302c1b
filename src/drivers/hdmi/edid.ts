import { checkOnly, EDID_BLOCK, ErrnoError, flawOfEdid, readEdid, type Operations } from '../../driver-kit/index.js';

/** The EDID memory of a receiver. */
export class EdidMemory {
  readonly operations: Operations = {
    G_EDID: ({ pad, startBlock, blocks }) => {
      checkOnly('input', pad);
      return readEdid(this.bytes, startBlock, blocks);
    },
    S_EDID: ({ pad, startBlock, edid }) => {
      checkOnly('input', pad);
      if (startBlock !== 0) throw new ErrnoError('EINVAL', 'an EDID is set whole, from block 0');
      if (edid.length > this.capacity * EDID_BLOCK)
        throw new ErrnoError('E2BIG', `there is room for ${this.capacity} blocks`, {
          details: { edidBlocks: this.capacity },
        });
      const flaw = flawOfEdid(edid);
      if (flaw) throw new ErrnoError('EINVAL', flaw);
      this.bytes = Buffer.from(edid);
      this.changed();
    },
  };

  constructor(
    private bytes: Buffer,
    private readonly capacity: number,
    private readonly changed: () => void,
  ) {}

  /** A receiver raises its hotplug line only while it has an EDID. */
  get present(): boolean {
    return this.bytes.length > 0;
  }
}
