import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { join, relative, resolve, sep } from 'node:path';
import { ErrnoError, messageOf, quote } from '../../base/errors.js';
import { cleanText } from '../../base/text.js';
import { checkLimit, type Limits } from '../../core/limits.js';
import { besideFile, isPictureName } from '../../protocol/rig-paths.js';

/** A path in a rig file or a profile. */
export interface FileReference {
  /** As it is written. */
  readonly path: string;
  /** The name of the file that has it. */
  readonly namedBy: string;
  /** The path joined to that file's folder. */
  readonly name: string;
}

export function referenceIn(namedBy: string, path: string): FileReference {
  return { path, namedBy, name: besideFile(namedBy, path) };
}

export interface FoundFile {
  /** What errors call it. */
  readonly name: string;
  /** The path at which it can be opened. */
  readonly file: string;
  readonly digest?: string | undefined;
}

/** Where the paths in a rig file lead. ENOENT from any method is a mistake in the file, and reading goes on. */
export interface RigFiles {
  /** A profile's bytes. */
  read(file: FileReference): Promise<Uint8Array>;
  /** The path at which footage can be opened. */
  locate(file: FileReference): Promise<string>;
  /** Of the content of a file that `locate` gave, where that is known. */
  digestOf?(file: string): string | undefined;
  /** The pictures in a folder, in order. Undefined if there is no such folder. */
  pictures(folder: FileReference): Promise<FoundFile[] | undefined>;
}

/** The operator's own files: any path will do. */
export function localFiles(limits: Limits): RigFiles {
  return onDisk(({ name }) => Promise.resolve(name), limits);
}

/** A remote client's view: nothing but what is inside `folders`, links included. */
export function confinedFiles(folders: readonly string[], limits: Limits): RigFiles {
  const locate = async ({ name }: FileReference): Promise<string> => {
    for (const folder of folders) {
      const [root, path] = await Promise.all(
        [folder, resolve(folder, name)].map((each) => realpath(each).catch(() => undefined)),
      );
      const inside = root !== undefined && path !== undefined ? relative(root, path) : '..';
      if (path !== undefined && inside.split(sep)[0] !== '..') return path;
    }
    // The same answer for what is missing and what is forbidden, so that a client cannot explore the server.
    throw new ErrnoError(
      'ENOENT',
      `no such file, or no picture in that folder: ${quote(name)} was not sent with the rig, and is in no folder that the server allows (--allow-folder)`,
    );
  };
  return onDisk(locate, limits);
}

/** The names that are pictures, with numbers in them in the order of their values. */
export function picturesAmong(names: readonly string[]): string[] {
  const key = (name: string): string => name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(20, '0'));
  return names.filter(isPictureName).sort((a, b) => (key(a) + a < key(b) + b ? -1 : 1));
}

function onDisk(locate: RigFiles['locate'], limits: Limits): RigFiles {
  return {
    locate,
    read: async (file) => readSmallFile(await locate(file), limits),
    async pictures(folder) {
      const entries = await locate(folder)
        .then((path) => readdir(path))
        .catch(() => undefined);
      if (!entries) return undefined;
      const found: FoundFile[] = [];
      for (const name of picturesAmong(entries).map((entry) => join(folder.name, entry)))
        found.push({ name, file: await locate({ ...folder, name }) });
      return found;
    },
  };
}

const causes: Record<string, string> = { ENOENT: 'no such file', ENOTDIR: 'no such file', EACCES: 'permission denied' };

export async function readSmallFile(path: string, limits: Limits): Promise<Uint8Array> {
  try {
    const status = await stat(path);
    if (status.isDirectory()) throw new Error('it is a folder');
    if (status.isCharacterDevice() || status.isBlockDevice()) throw new Error('it is a device');
    checkLimit(limits, 'yamlSize', status.size);
    const bytes = await readFile(path);
    if (cleanText(bytes).trim() === '') throw new Error('it is empty');
    return bytes;
  } catch (error) {
    if (error instanceof ErrnoError) throw error.with({ context: path });
    throw new ErrnoError(
      'ENOENT',
      `cannot read ${path}: ${causes[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error)}`,
    );
  }
}
