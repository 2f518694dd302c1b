/** The headers of H.264 (ITU-T H.264, 7.3), as far as a decoder's client needs them. */
import { fieldsOf, type Nal } from './annex-b.js';
import { DamagedHeader, type BitReader } from './bit-reader.js';
import { otherSampling } from './units.js';

/** nal_unit_type. */
export const NalType = { SLICE: 1, PARTITION: 2, IDR: 5, SEI: 6, SPS: 7, PPS: 8, DELIMITER: 9 } as const;
export const BASELINE_PROFILE = 66;
const PROFILES_WITH_SAMPLING = [44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244];
const RECOVERY_POINT = 6;
const I_SLICE = 2;
const BLOCK = 16;

export function nalTypeOf(nal: Buffer): number {
  return (nal[0] ?? 0) & 0x1f;
}

export function readH264(nal: Buffer): Nal {
  if (((nal[0] ?? 0) & 0x80) !== 0) throw new DamagedHeader('a NAL unit has its forbidden bit');
  const type = nalTypeOf(nal);
  switch (type) {
    case NalType.SLICE:
    case NalType.PARTITION:
    case NalType.IDR: {
      const fields = fieldsOf(nal, 1, true);
      const isFirst = fields.unsigned() === 0;
      const isIntra = fields.unsigned(9) % 5 === I_SLICE;
      const kind = type === NalType.IDR ? 'key' : isIntra ? 'entry' : 'dependent';
      return { role: 'slice', isFirst, kind, pictureSet: fields.unsigned(255) };
    }
    case NalType.SEI:
      return { role: 'prefix', isRecoveryPoint: nal[1] === RECOVERY_POINT };
    case NalType.SPS:
      return readSequenceSet(fieldsOf(nal, 1));
    case NalType.PPS: {
      const fields = fieldsOf(nal, 1, true);
      return { role: 'picture set', id: fields.unsigned(255), sequenceSet: fields.unsigned(31) };
    }
    default:
      return { role: type === NalType.DELIMITER ? 'prefix' : 'other' };
  }
}

function readSequenceSet(fields: BitReader): Nal {
  const profile = fields.bits(8);
  // The constraints and the level.
  fields.skip(16);
  const id = fields.unsigned(31);
  const sampling = PROFILES_WITH_SAMPLING.includes(profile) ? readSampling(fields) : undefined;
  fields.unsigned(12);
  const isInOrder = readOrder(fields);
  const references = fields.unsigned(16);
  fields.skip(1);
  const width = (fields.unsigned(4095) + 1) * BLOCK;
  const rows = fields.unsigned(4095) + 1;
  const fieldCount = fields.flag() ? 1 : 2;
  fields.skip(fieldCount);
  const height = rows * BLOCK * fieldCount;
  const crop = fields.flag() ? (): number => fields.unsigned() + fields.unsigned() : (): number => 0;
  const visible = { width: width - 2 * crop(), height: height - 2 * fieldCount * crop() };
  if (visible.width < 1 || visible.height < 1) throw new DamagedHeader('a header crops the whole picture');
  const mayReorder = profile !== BASELINE_PROFILE && !isInOrder;
  const header = { visible, coded: { width, height }, pictures: references + 1, mayReorder, otherSampling: sampling };
  return { role: 'sequence set', id, header };
}

function readSampling(fields: BitReader): string | undefined {
  const chroma = fields.unsigned(3);
  if (chroma === 3) fields.skip(1);
  const depth = 8 + Math.max(fields.unsigned(6), fields.unsigned(6));
  fields.skip(1);
  const lists = fields.flag() ? (chroma === 3 ? 12 : 8) : 0;
  for (let list = 0; list < lists; list++) {
    // A scaling list ends early at a scale of 0.
    for (let left = fields.flag() ? (list < 6 ? 16 : 64) : 0, scale = 8; left > 0 && scale !== 0; left--)
      scale = (scale + fields.signed()) & 0xff;
  }
  return otherSampling(chroma, depth);
}

/** True if pictures are always shown in the order in which they are coded. */
function readOrder(fields: BitReader): boolean {
  const type = fields.unsigned(2);
  if (type === 0) fields.unsigned(12);
  if (type === 1) {
    fields.skip(1);
    fields.signed();
    fields.signed();
    for (let left = fields.unsigned(255); left > 0; left--) fields.signed();
  }
  return type === 2;
}
