/** The headers of HEVC (ITU-T H.265, 7.3), as far as a decoder's client needs them. */
import { fieldsOf, type Nal } from './annex-b.js';
import { DamagedHeader, type BitReader } from './bit-reader.js';
import { otherSampling } from './units.js';

/** nal_unit_type. Slices come first, and among them the range of random access points. */
const NalType = { FIRST_KEY: 16, LAST_KEY: 23, VPS: 32, SPS: 33, PPS: 34, DELIMITER: 35, PREFIX_SEI: 39 } as const;
const PROFILE_BITS = 88;
const LEVEL_BITS = 8;

export function readHevc(nal: Buffer): Nal {
  const start = nal.length < 2 ? 0xffff : nal.readUInt16BE(0);
  if (start & 0x8000) throw new DamagedHeader('a NAL unit has its forbidden bit');
  const type = start >> 9;
  const layer = (start >> 3) & 0x3f;
  if (layer > 0) return { role: 'other' };
  const fields = fieldsOf(nal, 2, type !== NalType.SPS);
  if (type <= NalType.LAST_KEY) {
    const isFirst = fields.flag();
    const isKey = type >= NalType.FIRST_KEY;
    if (isKey) fields.skip(1);
    return { role: 'slice', isFirst, kind: isKey ? 'key' : 'dependent', pictureSet: fields.unsigned(63) };
  }
  if (type === NalType.VPS) return { role: 'video set', id: fields.bits(4) };
  if (type === NalType.SPS) return readSequenceSet(fields);
  if (type === NalType.PPS) return { role: 'picture set', id: fields.unsigned(63), sequenceSet: fields.unsigned(15) };
  return { role: type === NalType.DELIMITER || type === NalType.PREFIX_SEI ? 'prefix' : 'other' };
}

function readSequenceSet(fields: BitReader): Nal {
  fields.skip(4);
  const subLayers = fields.bits(3);
  fields.skip(1);
  skipProfiles(fields, subLayers);
  const id = fields.unsigned(15);
  const chroma = fields.unsigned(3);
  if (chroma === 3) fields.skip(1);
  const coded = { width: fields.unsigned(0xffff), height: fields.unsigned(0xffff) };
  const crop = fields.flag() ? (): number => fields.unsigned() + fields.unsigned() : (): number => 0;
  const visible = { width: coded.width - 2 * crop(), height: coded.height - 2 * crop() };
  if (visible.width < 1 || visible.height < 1) throw new DamagedHeader('a header crops the whole picture');
  const depth = 8 + Math.max(fields.unsigned(8), fields.unsigned(8));
  fields.unsigned(12);
  let [pictures, mayReorder] = [1, false];
  for (let left = fields.flag() ? subLayers : 0; left >= 0; left--) {
    pictures = fields.unsigned(15) + 1;
    mayReorder = fields.unsigned(15) > 0;
    fields.unsigned();
  }
  const header = { visible, coded, pictures, mayReorder, otherSampling: otherSampling(chroma, depth) };
  return { role: 'sequence set', id, header };
}

/** profile_tier_level. */
function skipProfiles(fields: BitReader, subLayers: number): void {
  fields.skip(PROFILE_BITS + LEVEL_BITS);
  let bits = subLayers > 0 ? 2 * (8 - subLayers) : 0;
  for (let left = subLayers; left > 0; left--)
    bits += (fields.flag() ? PROFILE_BITS : 0) + (fields.flag() ? LEVEL_BITS : 0);
  fields.skip(bits);
}
