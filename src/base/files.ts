import { mkdir, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

/** Writes a file, and first makes the folders that it lacks. */
export async function writeWithFolders(path: string, data: string | Uint8Array): Promise<void> {
  await makeFolder(dirname(path));
  await writeFile(path, data);
}

/** Node's `recursive` never returns where mkdir keeps saying ENOENT, as under /proc. */
async function makeFolder(folder: string): Promise<void> {
  if (dirname(folder) === folder || (await stat(folder).catch(() => undefined))) return;
  await makeFolder(dirname(folder));
  await mkdir(folder).catch((error: NodeJS.ErrnoException) => {
    // Tests that run side by side make the same folder.
    if (error.code !== 'EEXIST') throw error;
  });
}
