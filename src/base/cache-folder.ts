import { homedir } from 'node:os';
import { join } from 'node:path';

/** Where we keep what can be made again. It may not exist, and may not be ours to make. */
export function cacheFolder(env = process.env): string {
  return join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'v4l2d');
}
