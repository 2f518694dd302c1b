// Finding the preload library, or building it from clients/linux.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { cachedBuild, compile, sourcesIn } from '../native.js';

/** The path of the library: the one that V4L2D_PRELOAD names, or a build. */
export async function findLibrary(spareFolder: string, env = process.env): Promise<string> {
  if (!env.V4L2D_PRELOAD) return cachedBuild('libv4l2d-*.so', buildLibrary, spareFolder, env);
  if (!existsSync(env.V4L2D_PRELOAD)) throw new Error(`V4L2D_PRELOAD names ${env.V4L2D_PRELOAD}, which does not exist`);
  return resolve(env.V4L2D_PRELOAD);
}

export async function buildLibrary(output: string, flags: string[] = [], env = process.env): Promise<void> {
  const args = [...flags, '-shared', '-o', output, ...(await sourcesIn('.')), '-ldl', '-lpthread'];
  await compile('the preload library', args, env, 'name a built library in V4L2D_PRELOAD');
}
