import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { ErrnoError } from '../../base/errors.js';
import { checkLimit, defaultLimits } from '../../core/limits.js';
import { cloneCamera } from '../../lab/clone/index.js';
import { Catalog } from '../../lab/config/catalog.js';
import { localFiles } from '../../lab/config/rig-files.js';
import { RigReader } from '../../lab/config/rig-reader.js';
import { readingFile } from '../failure.js';
import { printable } from '../output.js';
import { readRigFile } from '../target.js';

/** A dump is wordier than its profile, and may be UTF-16. */
const limits = { ...defaultLimits, yamlSize: 4 << 20 };

export function register(program: Command): void {
  program
    .command('clone')
    .description("turn a real camera's v4l2-ctl output into a profile, on stdout")
    .argument('<dump>', 'a text with the output of v4l2-ctl --all, --list-formats-ext or -L; - is stdin')
    .action((path: string) =>
      readingFile(async () => {
        const text = path === '-' ? await buffer(process.stdin) : (await readRigFile(path, limits)).text;
        try {
          checkLimit(limits, 'yamlSize', text.length);
          const { profile, assumptions } = cloneCamera(text);
          await new RigReader(new Catalog(limits), defaultLimits, localFiles(limits)).profile({
            name: `the clone of ${path}`,
            text: profile,
          });
          process.stdout.write(profile);
          for (const assumption of assumptions) process.stderr.write(`Assumed: ${printable(assumption)}\n`);
        } catch (error) {
          throw error instanceof ErrnoError ? error.with({ context: path }) : error;
        }
      }),
    );
}
