import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { ErrnoError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { checkLimit, defaultLimits } from '../../core/limits.js';
import { checkClone } from '../../lab/clone/check/index.js';
import { cloneCamera } from '../../lab/clone/index.js';
import { reportOf } from '../../lab/clone/output.js';
import { readingFile } from '../failure.js';
import { readRigFile } from '../target.js';

/** A description is wordier than its profile, and may be UTF-16. */
const limits = { ...defaultLimits, yamlSize: 4 << 20 };

export function register(program: Command): void {
  program
    .command('clone')
    .description('turn descriptions of a real camera or board into a profile, on stdout')
    .argument(
      '<dump>',
      'a text with the output of v4l2-ctl, ffmpeg, gst-device-monitor, lsusb or media-ctl; - is stdin',
    )
    .argument('[more...]', 'further texts about the same device')
    .action((first: string, more: string[]) =>
      readingFile(async () => {
        const paths = [first, ...more];
        const texts = [];
        for (const path of paths)
          texts.push(path === '-' ? await buffer(process.stdin) : (await readRigFile(path, limits)).text);
        try {
          for (const text of texts) checkLimit(limits, 'yamlSize', text.length);
          const clone = cloneCamera(...texts);
          for (const index of clone.unused) clone.notes.differ(`Nothing in ${paths[index]} describes a device.`);
          await checkClone(clone);
          const { profile } = clone;
          checkLimit(defaultLimits, 'yamlSize', Buffer.byteLength(profile));
          process.stdout.write(profile);
          for (const line of reportOf(clone)) process.stderr.write(`${printable(line)}\n`);
        } catch (error) {
          throw error instanceof ErrnoError ? error.with({ context: paths.join(', ') }) : error;
        }
      }),
    );
}
