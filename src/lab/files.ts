import { readFile, realpath, stat } from 'node:fs/promises';
import { relative, resolve, sep } from 'node:path';
import { ErrnoError, messageOf, quote } from '../core/errors.js';
import { checkLimit, type Limits } from '../core/limits.js';
import { cleanText } from '../core/text.js';

/** Where the paths in a rig file lead. */
export interface Files {
  /** A profile's bytes. */
  read(name: string): Promise<Uint8Array>;
  /** The path at which footage can be opened. */
  locate(name: string): Promise<string>;
}

/** The operator's own files: any path will do. */
export function localFiles(limits: Limits): Files {
  return { read: (name) => readSmallFile(name, limits), locate: (name) => Promise.resolve(name) };
}

/** A remote client's view: nothing but what is inside `folders`, links included. */
export function confinedFiles(folders: readonly string[], limits: Limits): Files {
  const locate = async (name: string): Promise<string> => {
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
      `${quote(name)} was not sent with the rig, and is in no folder that the server allows (--allow-folder)`,
    );
  };
  return { locate, read: async (name) => readSmallFile(await locate(name), limits) };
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
