import { ErrnoError } from '../../../driver-kit/index.js';

/** G_PARM and S_PARM on a VBI or metadata node. */
export function noParameters(): never {
  throw new ErrnoError('EINVAL', 'only video has parameters');
}
