import { realpathSync } from 'node:fs';
import { dirname, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { messageOf } from '../base/errors.js';
import type { Log } from '../core/host.js';

/**
 * The frameworks guard every callback and timer that they know of. This keeps the process up when a user's driver
 * throws from one that they do not, such as its own setTimeout. Any other stray error still ends it.
 */
export function surviveDrivers(modules: readonly string[], log: Log): void {
  if (modules.length === 0) return;
  const spellings = (folder: string): string[] => [folder + sep, `${pathToFileURL(folder).href}/`];
  const theirs = modules.flatMap((path) => spellings(dirname(realpathSync(path))));
  const ours = spellings(dirname(dirname(fileURLToPath(import.meta.url))));
  const isTheirs = (frame: string): boolean =>
    theirs.some((folder) => frame.includes(folder)) && !ours.some((folder) => frame.includes(folder));
  process.on('uncaughtException', function survive(error: unknown) {
    if (error instanceof Error && error.stack?.split('\n').some(isTheirs))
      return log.error({ err: error }, `a driver failed outside any call: ${messageOf(error)}`);
    process.off('uncaughtException', survive);
    process.nextTick(() => {
      throw error;
    });
  });
}
