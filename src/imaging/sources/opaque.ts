import { zeros } from '../../base/bytes.js';
import { formatOrOpaque } from '../formats.js';
import { planeLayouts } from '../layout.js';
import { merged, type Picture, type PictureSettings, type Renderer } from '../picture.js';

/** How much of its buffer a frame of an unknown codec fills. */
const COMPRESSION = 16;

/** Frames for a format that cannot be drawn: the sequence number in four little-endian bytes, then zeros. */
export class OpaqueRenderer implements Renderer {
  constructor(private settings: PictureSettings) {}

  frame(sequence: number): Picture {
    const { compressed } = formatOrOpaque(this.settings.pixelFormat);
    const number = Buffer.alloc(4);
    number.writeUInt32LE(sequence >>> 0);
    return planeLayouts(this.settings).map(({ sizeImage }) => {
      const length = compressed ? Math.ceil(sizeImage / COMPRESSION) : sizeImage;
      return [number.subarray(0, length), ...zeros(length - number.length)];
    });
  }

  warmUp(): Promise<void> {
    return Promise.resolve();
  }

  update(changes: Partial<PictureSettings>): void {
    this.settings = merged(this.settings, changes);
  }

  close(): void {}
}
