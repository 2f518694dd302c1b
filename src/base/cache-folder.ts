/** Where we keep what can be made again. */
import type * as Fs from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';

// Importing it would also load its streams and promises, at every start.
const fs = createRequire(import.meta.url)('node:fs') as typeof Fs;

/** It may not exist, and may not be ours to make. Undefined without a home: we run what we find in it. */
export function cacheFolder(env = process.env): string | undefined {
  try {
    const given = env.XDG_CACHE_HOME ?? '';
    const parent = isAbsolute(given) ? given : join(homedir(), '.cache');
    return isAbsolute(parent) ? join(parent, 'v4l2d') : undefined;
  } catch {
    return undefined;
  }
}

/** Makes a folder and its parents, for our user alone. False if we cannot write to it. */
export function makeWritable(folder: string): boolean {
  // Node's `recursive` never returns where mkdir keeps saying ENOENT, as under /proc.
  if (!fs.existsSync(folder) && dirname(folder) !== folder) makeWritable(dirname(folder));
  try {
    fs.mkdirSync(folder, 0o700);
  } catch {
    // It may be there already.
  }
  try {
    fs.accessSync(`${folder}/`, fs.constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
