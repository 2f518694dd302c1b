import { once } from 'node:events';
import type { Command } from 'commander';
import { DEFAULT_ADDRESS } from '../../protocol/address.js';
import { DEFAULT_RESERVE } from '../../core/host.js';
import { drawings } from '../../imaging/sources/cache.js';
import { removeAbandonedUploads } from '../../lab/config/upload-folder.js';
import { watchMemoryPressure } from '../../lab/memory-pressure.js';
import type { TlsFiles } from '../../server/certificates.js';
import { startServer } from '../../server/server.js';
import { address, count, duration, percent } from '../arguments.js';
import { surviveDrivers } from '../driver-guard.js';
import { readingFile, UsageError } from '../failure.js';
import { createLogger, logLevels } from '../logger.js';
import { addLabOptions, labOptionsOf, pathsSetting, setting } from '../server-options.js';
import { readRigFile, untilInterrupted } from '../target.js';

interface Options {
  listen: string;
  rig?: string;
  allowFolder?: string[];
  allowHost?: string[];
  advertise?: string;
  instance?: string;
  logLevel: string;
  http?: string;
  health?: string;
  deviceToken?: string;
  labToken?: string;
  serverCert?: string;
  serverKey?: string;
  clientCa?: string;
  pictureCacheMb?: number;
  reserve?: number;
  keepalive?: number;
  heartbeat?: number;
  grace?: number;
  shutdownDelay: number;
  stopOnEof?: boolean;
}

export function register(program: Command): void {
  const command = program
    .command('serve')
    .description('serve cameras over gRPC')
    .argument('[rig]', 'a rig file for the rig "default" (default: one webcam)')
    .addOption(
      setting('--listen <host:port>', 'the gRPC address; port 0 picks one').argParser(address).default(DEFAULT_ADDRESS),
    )
    .addOption(setting('--http <host:port>', 'the address of health, metrics and the web page').argParser(address))
    .addOption(
      setting('--health <host:port>', 'the address of gRPC health alone, always without TLS').argParser(address),
    )
    .addOption(setting('--rig <file>', 'the same as the argument'))
    .addOption(pathsSetting('--allow-folder <folder>', "let clients' rigs name files in it"))
    .addOption(
      setting('--advertise <host:port>', 'the address of this very replica, for clients to follow').argParser(address),
    )
    .addOption(setting('--instance <name>', 'names this replica in tokens and errors (default: random)'))
    .addOption(setting('--log-level <level>', 'debug also logs the trace').choices(logLevels).default('info'))
    .addOption(
      setting(
        '--keepalive <time>',
        'how often to ping a client, and how long it has to answer (default: 20s; on loopback 0s, never)',
      ).argParser(duration),
    )
    .addOption(
      setting('--heartbeat <time>', 'the longest that a call stays silent, for proxies (default: 20s)').argParser(
        duration,
      ),
    )
    .addOption(
      setting('--grace <time>', 'how long handles and rigs outlast a broken connection (default: 10s)').argParser(
        duration,
      ),
    )
    .addOption(
      setting('--shutdown-delay <time>', 'how long to go on serving after SIGTERM, with readiness off')
        .argParser(duration)
        .default(0, '0s'),
    )
    .option('--stop-on-eof', 'stop when standard input ends, so as not to outlive the process that holds it')
    .addOption(setting('--picture-cache-mb <n>', 'memory for drawn pictures, in MiB (default: 128)').argParser(count))
    .addOption(
      setting(
        '--reserve <percent>',
        `the end of each limit that is kept for clients that hold little (default: ${DEFAULT_RESERVE}; with --stop-on-eof, 0)`,
      )
        .argParser(percent)
        .helpGroup('Limits:'),
    )
    .optionsGroup('Security:')
    .addOption(setting('--device-token <token>', 'a bearer token that may use devices'))
    .addOption(setting('--lab-token <token>', 'a bearer token that may also change rigs and faults'))
    .addOption(
      setting(
        '--allow-host <name>',
        'serve the web page by this host name too; repeatable, or a list with ","',
      ).argParser(hostNames),
    )
    .addOption(setting('--server-cert <file>', 'serve TLS with this certificate chain'))
    .addOption(setting('--server-key <file>', 'its key'))
    .addOption(setting('--client-ca <file>', 'require client certificates from these authorities'))
    .optionsGroup('Options:');

  addLabOptions(command).action(async (argument: string | undefined, options: Options) => {
    const stopped = once(untilInterrupted(), 'abort');
    const log = await createLogger(options.logLevel);
    if (options.pictureCacheMb !== undefined) drawings.limit = options.pictureCacheMb * 2 ** 20;
    const labOptions = await labOptionsOf(command);
    surviveDrivers(command.opts<{ driver?: string[] }>().driver ?? [], log);
    const path = argument ?? options.rig;
    const rig = path ? await readRigFile(path, labOptions.limits) : undefined;
    const { listen, advertise, instance, allowFolder: allowedFolders, http, health, deviceToken, labToken } = options;
    const times = {
      keepaliveMs: options.keepalive,
      heartbeatMs: options.heartbeat,
      graceMs: options.grace,
      shutdownDelayMs: options.shutdownDelay,
    };
    const access = { deviceToken, labToken, tls: tlsOf(options) };
    const server = await readingFile(() =>
      startServer({
        ...labOptions,
        ...times,
        // A server that ends with its parent is that program's own.
        reserve: options.reserve ?? (options.stopOnEof ? 0 : DEFAULT_RESERVE),
        ...access,
        listen,
        http,
        health,
        advertise,
        instance,
        allowedFolders,
        allowedHosts: options.allowHost,
        log,
        rig,
      }),
    );
    log.info({ address: server.address, http: server.httpAddress, health: server.healthAddress }, 'listening');
    void removeAbandonedUploads();
    watchMemoryPressure(server.lab.host);
    await (options.stopOnEof ? Promise.race([stopped, once(process.stdin.resume(), 'end')]) : stopped);
    if (options.stopOnEof) process.stdin.destroy();
    log.info('stopping');
    await server.close();
    // The socket of a stalled peer would keep the process alive.
    process.exit();
  });
}

function hostNames(value: string, previous: readonly string[] = []): string[] {
  return [...previous, ...value.split(/[\s,]+/).filter(Boolean)];
}

function tlsOf({ serverCert: cert, serverKey: key, clientCa }: Options): TlsFiles | undefined {
  if ((cert ?? key ?? clientCa) === undefined) return undefined;
  if (!cert || !key) throw new UsageError('TLS needs both --server-cert and --server-key');
  return { cert, key, clientCa };
}
