import { basename } from 'node:path';
import type { Command } from 'commander';
import { printable } from '../../base/text.js';
import type { Log } from '../../core/host.js';
import { Catalog } from '../../lab/config/catalog.js';
import { localFiles } from '../../lab/config/rig-files.js';
import { RigReader } from '../../lab/config/rig-reader.js';
import { Lab } from '../../lab/lab.js';
import { readingFile } from '../failure.js';
import { printLines } from '../output.js';
import { addLabOptions, labOptionsOf } from '../server-options.js';
import { readRigFile } from '../target.js';

const ignore = (): void => undefined;
const show = (_: object, message: string): void => void process.stderr.write(`${printable(message)}\n`);
/** Shows what a server would warn of, such as prose that it skipped. */
const log: Log = { debug: ignore, info: ignore, warn: show, error: show };

export function register(program: Command): void {
  const command = program
    .command('check')
    .description('list every mistake in a rig file or a profile')
    .argument('<file>');

  addLabOptions(command).action(async (path: string) => {
    const options = await labOptionsOf(command);
    const { limits } = options;
    const file = await readRigFile(path, limits);
    const summary = await readingFile(async () => {
      const reader = new RigReader(new Catalog(limits, options), limits, localFiles(limits));
      const isProfile = await reader.isProfile(file);
      if (isProfile) await reader.profile(file);
      // The devices are probed too, since a driver may refuse what its schema lets through.
      const lab = await Lab.open(
        { ...options, log },
        isProfile ? { name: path, text: JSON.stringify({ devices: [{ profile: `./${basename(path)}` }] }) } : file,
      );
      const devices = lab.rig('').devices();
      await lab.close();
      return isProfile
        ? 'a good profile'
        : `a good rig, with ${devices.length} device${devices.length === 1 ? '' : 's'}`;
    });
    printLines([`${path}: ${summary}`]);
  });
}
