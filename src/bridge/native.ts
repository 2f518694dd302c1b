// Building the programs of clients/linux, and keeping them for the next run.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { readdir, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { cacheFolder, makeWritable } from '../base/cache-folder.js';

const SOURCES = resolve(import.meta.dirname, '../../clients/linux');

let digest: string | undefined;

/** `flags` go to the compiler, which is the `cc` on the PATH of `env`. */
export type Build = (output: string, flags: string[], env: NodeJS.ProcessEnv) => Promise<void>;

/**
 * The path of a build from these very sources. It goes to the user's cache, or to `spareFolder` where there is none.
 * In `name`, `*` stands for what tells builds apart.
 */
export async function cachedBuild(
  name: string,
  build: Build,
  spareFolder: string,
  env: NodeJS.ProcessEnv,
): Promise<string> {
  const file = name.replace('*', `${process.arch}-${(digest ??= digestOfSources())}`);
  const cache = cacheFolder(env);
  if (cache && existsSync(join(cache, file))) return join(cache, file);
  const path = join(cache && makeWritable(cache) ? cache : spareFolder, file);
  // Another run may be building it too, and must never load half a file.
  const draft = `${path}.${process.pid}`;
  try {
    // A warning that only this machine's compiler knows of is no reason to stop its user.
    await build(draft, ['-Wno-error'], env);
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
  return path;
}

/** The C files of one folder of the sources. */
export async function sourcesIn(folder: string): Promise<string[]> {
  return (await readdir(join(SOURCES, folder))).filter((name) => name.endsWith('.c')).map((name) => join(folder, name));
}

/** Runs `cc` among the sources. An error names `what` was being built, and ends with `otherwise`. */
export async function compile(what: string, args: string[], env: NodeJS.ProcessEnv, otherwise: string): Promise<void> {
  try {
    await promisify(execFile)('cc', ['@compile_flags.txt', ...args], { cwd: SOURCES, env });
  } catch (cause) {
    const { code, stderr } = cause as { code?: unknown; stderr?: string };
    const problem = code === 'ENOENT' ? 'there is no C compiler (cc) on PATH' : `cc failed:\n${stderr?.trim()}`;
    throw new Error(
      `cannot build ${what}: ${problem}\n` +
        `Install gcc and the C headers (Debian, Ubuntu: apt install gcc libc6-dev; Fedora: dnf install gcc), or ${otherwise}.`,
      { cause },
    );
  }
}

function digestOfSources(): string {
  const names = readdirSync(SOURCES, { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.([chS]|txt)$/.test(name))
    .sort();
  const hash = createHash('sha256');
  for (const name of names) hash.update(readFileSync(`${SOURCES}/${name}`, 'utf8'));
  return hash.digest('hex').slice(0, 16);
}
