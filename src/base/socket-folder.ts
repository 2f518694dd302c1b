import { mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** The room in sun_path, on every system, that is left for the temporary folder's path. */
const LONGEST_TMPDIR = 76;

/** A new folder that only its owner may enter, whose path fits a socket's address and LD_PRELOAD. */
export function makeSocketFolder(prefix: string): string {
  const preferred = realpathSync(tmpdir());
  const fits = Buffer.byteLength(preferred) <= LONGEST_TMPDIR && !/[\s:]/.test(preferred);
  return mkdtempSync(join(fits ? preferred : realpathSync('/tmp'), prefix));
}
