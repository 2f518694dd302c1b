// Finding the preload library, or building it from clients/linux.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { constants, existsSync } from 'node:fs';
import { access, mkdir, readdir, readFile, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';

const SOURCES = resolve(import.meta.dirname, '../../clients/linux');

/**
 * The path of the library: the one that V4L2D_PRELOAD names, or one built from these very sources.
 * A build goes to the user's cache, or to `spareFolder` where there is none.
 */
export async function findLibrary(spareFolder: string, env = process.env): Promise<string> {
  if (env.V4L2D_PRELOAD) {
    if (!existsSync(env.V4L2D_PRELOAD))
      throw new Error(`V4L2D_PRELOAD names ${env.V4L2D_PRELOAD}, which does not exist`);
    return resolve(env.V4L2D_PRELOAD);
  }
  const name = `libv4l2d-${process.arch}-${await digestOfSources()}.so`;
  const cache = join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'v4l2d');
  if (existsSync(join(cache, name))) return join(cache, name);
  const library = join((await isWritable(cache)) ? cache : spareFolder, name);
  // Another run may be building it too, and must never load half a file.
  const draft = `${library}.${process.pid}`;
  try {
    // A warning that only this machine's compiler knows of is no reason to stop its user.
    await buildLibrary(draft, ['-Wno-error'], env);
    await rename(draft, library);
  } finally {
    await rm(draft, { force: true });
  }
  return library;
}

export async function buildLibrary(output: string, flags: string[] = [], env = process.env): Promise<void> {
  const sources = (await readdir(SOURCES)).filter((name) => name.endsWith('.c'));
  const args = ['@compile_flags.txt', ...flags, '-shared', '-o', output, ...sources, '-ldl', '-lpthread'];
  try {
    await promisify(execFile)('cc', args, { cwd: SOURCES, env });
  } catch (cause) {
    const { code, stderr } = cause as { code?: unknown; stderr?: string };
    const problem = code === 'ENOENT' ? 'there is no C compiler (cc) on PATH' : `cc failed:\n${stderr?.trim()}`;
    throw new Error(
      `cannot build the preload library: ${problem}\n` +
        'Install gcc and the C headers (Debian, Ubuntu: apt install gcc libc6-dev; Fedora: dnf install gcc), ' +
        'or name a built library in V4L2D_PRELOAD.',
      { cause },
    );
  }
}

async function digestOfSources(): Promise<string> {
  const hash = createHash('sha256');
  for (const name of (await readdir(SOURCES)).filter((name) => /\.(c|h|txt)$/.test(name)).sort()) {
    hash.update(await readFile(join(SOURCES, name)));
  }
  return hash.digest('hex').slice(0, 16);
}

async function isWritable(folder: string): Promise<boolean> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await access(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
