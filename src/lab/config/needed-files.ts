import { normalize } from 'node:path';
import { ErrnoError } from '../../base/errors.js';
import type { NeededFile, RigFile } from '../../gen/v4l2d/v1/lab.js';
import { InvalidFileError } from './problems.js';
import type { FileReference, RigFiles } from './rig-files.js';

/**
 * The files that `read` asks for and that are not among `sent`. It is a dry run: `read` gets the profiles whose
 * content was sent, and is told that every other file is missing, so nothing is opened and no upload is taken.
 */
export async function neededFiles(
  sent: readonly RigFile[],
  read: (files: RigFiles) => Promise<unknown>,
): Promise<NeededFile[]> {
  const byName = new Map(sent.map((file) => [normalize(file.name), file]));
  const needed = new Map<string, NeededFile>();
  const missing = (reference: FileReference, footage: boolean): Promise<never> => {
    const { name } = reference;
    if (!byName.has(name) && !needed.has(name)) needed.set(name, { ...reference, footage });
    return Promise.reject(new ErrnoError('ENOENT', `${name} is not read in a dry run`));
  };
  try {
    await read({
      read(reference) {
        const file = byName.get(reference.name);
        return file && !file.upload ? Promise.resolve(file.content) : missing(reference, false);
      },
      locate: (reference) => missing(reference, true),
      pictures: () => Promise.resolve(undefined),
    });
  } catch (error) {
    if (!(error instanceof InvalidFileError)) throw error;
  }
  return [...needed.values()];
}
