import { once } from 'node:events';
import type { Command } from 'commander';
import { DEFAULT_ADDRESS } from '../../client/client.js';
import { startServer } from '../../server/server.js';
import { address, collect } from '../arguments.js';
import { readingFile } from '../failure.js';
import { createLogger, logLevels } from '../logger.js';
import { addLabOptions, labOptionsOf, setting } from '../server-options.js';
import { readRigFile, untilInterrupted } from '../target.js';

interface Options {
  listen: string;
  rig?: string;
  allowFolder?: string[];
  advertise?: string;
  instance?: string;
  logLevel: string;
}

export function register(program: Command): void {
  const command = program
    .command('serve')
    .description('serve cameras over gRPC')
    .argument('[rig]', 'a rig file for the rig "default" (default: one webcam)')
    .addOption(
      setting('--listen <host:port>', 'the gRPC address; port 0 picks one').argParser(address).default(DEFAULT_ADDRESS),
    )
    .addOption(setting('--rig <file>', 'the same as the argument'))
    .addOption(setting('--allow-folder <folder>', "let clients' rigs name files in it; repeatable").argParser(collect))
    .addOption(
      setting('--advertise <host:port>', 'the address of this very replica, for clients to follow').argParser(address),
    )
    .addOption(setting('--instance <name>', 'names this replica in tokens and errors (default: random)'))
    .addOption(setting('--log-level <level>', 'debug also logs the trace').choices(logLevels).default('info'));

  addLabOptions(command).action(async (argument: string | undefined, options: Options) => {
    const stopped = once(untilInterrupted(), 'abort');
    const log = await createLogger(options.logLevel);
    const labOptions = await labOptionsOf(command);
    const path = argument ?? options.rig;
    const rig = path ? await readRigFile(path, labOptions.limits) : undefined;
    const { listen, advertise, instance, allowFolder: allowedFolders } = options;
    const server = await readingFile(() =>
      startServer({ ...labOptions, listen, advertise, instance, allowedFolders, log, rig }),
    );
    log.info({ address: server.address }, 'listening');
    await stopped;
    log.info('stopping');
    await server.close();
  });
}
