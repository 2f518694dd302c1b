/** VP8 (RFC 6386, 9.1) and VP9 (its specification, 6.2). A buffer is one frame, and only key frames have a size. */
import { roundUp } from '../../base/numbers.js';
import { BitReader, DamagedHeader } from './bit-reader.js';
import { otherSampling, type StreamHeader, type Unit, type UnitReader } from './units.js';

const VP8_SYNC = 0x9d012a;
const VP9_SYNC = 0x498342;
const VP9_RGB = 7;

/** The header of a key frame, and undefined for another. It throws `DamagedHeader`. */
type FrameSyntax = (frame: Buffer) => StreamHeader | undefined;

export function readVp8(frame: Buffer): StreamHeader | undefined {
  if (((frame[0] ?? 0) & 1) === 1) return undefined;
  if (frame.length < 10 || frame.readUIntBE(3, 3) !== VP8_SYNC) throw new DamagedHeader('a key frame has no sync code');
  const visible = { width: frame.readUInt16LE(6) & 0x3fff, height: frame.readUInt16LE(8) & 0x3fff };
  if (visible.width === 0 || visible.height === 0) throw new DamagedHeader('a key frame has no size');
  return headerOf(visible, { block: 16, references: 3 });
}

export function readVp9(frame: Buffer): StreamHeader | undefined {
  const fields = new BitReader(frame);
  if (fields.bits(2) !== 2) throw new DamagedHeader('a frame has no marker');
  const profile = fields.bits(1) + 2 * fields.bits(1);
  if (profile === 3) fields.skip(1);
  // It shows an earlier frame again, or depends on one.
  if (fields.flag() || fields.flag()) return undefined;
  fields.skip(2);
  if (fields.bits(24) !== VP9_SYNC) throw new DamagedHeader('a key frame has no sync code');
  const depth = profile < 2 ? 8 : fields.flag() ? 12 : 10;
  const isRgb = fields.bits(3) === VP9_RGB;
  if (!isRgb) fields.skip(1);
  const chroma = isRgb ? 3 : profile % 2 === 0 ? 1 : fields.bits(3) >> 2 === 1 ? 2 : 3;
  if (isRgb) fields.skip(1);
  const visible = { width: fields.bits(16) + 1, height: fields.bits(16) + 1 };
  return { ...headerOf(visible, { block: 8, references: 8 }), otherSampling: otherSampling(chroma, depth) };
}

function headerOf(visible: StreamHeader['visible'], { block = 1, references = 0 }): StreamHeader {
  const coded = { width: roundUp(visible.width, block), height: roundUp(visible.height, block) };
  return { visible, coded, pictures: references + 1, mayReorder: false, otherSampling: undefined };
}

export class FrameReader<Tag> implements UnitReader<Tag> {
  private held: { bytes: Buffer; tag: Tag } | undefined;
  private header: StreamHeader | undefined;

  constructor(private readonly syntax: FrameSyntax) {}

  get isHolding(): boolean {
    return this.held !== undefined;
  }

  add(bytes: Buffer, tag: Tag): void {
    this.held = { bytes, tag };
  }

  end(): void {}

  reset(): void {
    this.held = undefined;
  }

  next(): { unit: Unit; tag: Tag } | undefined {
    if (!this.held) return undefined;
    const { bytes, tag } = this.held;
    this.held = undefined;
    const unit = { bytes: [bytes], parameterSets: [], isDamaged: false };
    try {
      const header = this.syntax(bytes);
      return {
        unit: { ...unit, kind: header ? 'key' : 'dependent', header: (this.header = header ?? this.header) },
        tag,
      };
    } catch (error) {
      if (!(error instanceof DamagedHeader)) throw error;
      return { unit: { ...unit, kind: 'none', header: undefined, isDamaged: true }, tag };
    }
  }
}
