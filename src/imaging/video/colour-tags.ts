import { YcbcrEncoding } from '../../gen/v4l2d/v1/format.js';
import { encodingOf, modelOf } from '../colour.js';
import type { PictureFormat } from '../picture.js';

const MATRICES: Partial<Record<YcbcrEncoding, string>> = {
  [YcbcrEncoding.BT709]: 'bt709',
  [YcbcrEncoding.BT2020]: 'bt2020nc',
  [YcbcrEncoding.SMPTE240M]: 'smpte240m',
};

/** A format's colorimetry in ffmpeg's words. Its scaler has a word of its own for one matrix. */
export function colourTags(format: PictureFormat): { range: string; matrix: string; scalerMatrix: string } {
  const matrix = MATRICES[encodingOf(format)] ?? 'smpte170m';
  return { range: modelOf(format).limited ? 'tv' : 'pc', matrix, scalerMatrix: matrix.replace(/nc$/, '') };
}
