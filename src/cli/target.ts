import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { Option, type Command } from 'commander';
import { makeSocketFolder } from '../base/socket-folder.js';
import type { LocalReader } from '../bridge/remote.js';
import { Client, DEFAULT_ADDRESS, type ClientOptions } from '../client/client.js';
import type { Rig } from '../client/rig.js';
import { environmentOf, optionsOf, withEnvironment, type ClientSettings } from '../client/settings.js';
import { defaultLimits } from '../core/limits.js';
import { readBuffer } from '../core/syscalls.js';
import { readSmallFile } from '../lab/config/rig-files.js';
import type { NamedText } from '../lab/config/rig-reader.js';
import { collect } from './arguments.js';
import { readingFile } from './failure.js';
import { warn } from './output.js';

/** The options that say which server and which devices a client command uses. */
export interface TargetOptions extends ClientSettings {
  server?: string;
  profile?: string[];
  rig?: string;
  rigToken?: string;
}

export interface Target {
  readonly client: Client;
  readonly rig: Rig;
  /** With `clientOptions`, what `client` was made from. */
  readonly address: string;
  readonly clientOptions: ClientOptions;
  /** Set where the server is our private one. */
  readonly readLocally?: LocalReader;
}

export function addTargetOptions(command: Command): Command {
  return addConnectionOptions(command, 'a private one starts')
    .addOption(
      new Option('--profile <name|file>', 'a device to have, in a rig of its own; repeatable').argParser(collect),
    )
    .addOption(new Option('--rig <file>', 'the devices to have, in a rig of their own').conflicts('profile'));
}

/** For a command that changes or watches a rig, which on a private server nobody would be using. */
export function addRunningRigOptions(command: Command): Command {
  return addConnectionOptions(command, DEFAULT_ADDRESS);
}

function addConnectionOptions(command: Command, otherwise: string): Command {
  return command
    .addOption(new Option('--server <host:port>', `the server to use; without it, ${otherwise}`).env('V4L2D_SERVER'))
    .addOption(
      new Option('--rig-token <token>', 'a rig that exists on the server, in place of "default"').env(
        'V4L2D_RIG_TOKEN',
      ),
    )
    .addOption(access('--token <token>', 'a bearer token (env: V4L2D_TOKEN)'))
    .addOption(access('--tls', 'use TLS; the other --tls options imply it (env: V4L2D_TLS)'))
    .addOption(access('--tls-ca <file>', "the authorities to trust, in place of the system's (env: V4L2D_TLS_CA)"))
    .addOption(access('--tls-cert <file>', 'a client certificate (env: V4L2D_TLS_CERT)'))
    .addOption(access('--tls-key <file>', 'its key (env: V4L2D_TLS_KEY)'))
    .addOption(access('--tls-server-name <name>', "the name in the server's certificate (env: V4L2D_TLS_SERVER_NAME)"))
    .addOption(
      access('--no-follow-address', 'keep to --server where a replica names its own address (env: V4L2D_NO_FOLLOW)'),
    );
}

function access(flags: string, description: string): Option {
  return new Option(flags, description).helpGroup('Access to the server:');
}

/** How to connect to `--server`, from the flags and then the environment. */
export function clientOptionsOf(options: TargetOptions): Promise<ClientOptions> {
  return readingFile(() => Promise.resolve(optionsOf(withEnvironment(options))));
}

/** The variables with which a child's own `v4l2d` commands and clients reach `rig` as we do. */
export function childEnvironment(options: TargetOptions, rig: Rig): NodeJS.ProcessEnv {
  return {
    ...withApplicationVariables(process.env),
    ...(options.server && environmentOf(withEnvironment(options))),
    ...rig.env,
  };
}

/** Runs `use` on the rig that the options name, and then takes down whatever was started for it. */
export async function withTarget<T>(options: TargetOptions, use: (target: Target) => Promise<T>): Promise<T> {
  const file = await rigFileOf(options);
  if (options.server)
    return withClient(
      { address: options.server, clientOptions: await clientOptionsOf(options) },
      file,
      options.rigToken,
      use,
    );
  const { startServer } = await import('../server/server.js');
  const server = await readingFile(() => startServer({ listen: privateAddress(), rig: file, reserve: 0 }));
  server.lab.rig('').warnings.forEach(warn);
  try {
    const readLocally: LocalReader = (request) => readBuffer(server.lab.host.handles.get(request.handle), request);
    return await withClient(
      { address: server.address, clientOptions: { token: '', tls: false }, readLocally },
      undefined,
      '',
      use,
    );
  } finally {
    await server.close();
  }
}

export function withRunningRig<T>(options: TargetOptions, use: (rig: Rig) => Promise<T>): Promise<T> {
  return withTarget({ ...options, server: options.server || DEFAULT_ADDRESS }, ({ rig }) => use(rig));
}

export function readRigFile(path: string, limits = defaultLimits): Promise<NamedText> {
  return readingFile(async () => ({ name: path, text: await readSmallFile(path, limits) }));
}

/** Aborts at the first SIGINT or SIGTERM, so that a command can finish its output. A second one kills. */
export function untilInterrupted(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => controller.abort());
  return controller.signal;
}

/** A socket in a folder of our own, so that no other user can reach it. Windows has pipes, which only their maker can write to. */
function privateAddress(): string {
  if (process.platform === 'win32') return `unix:////./pipe/v4l2d-${randomUUID()}`;
  const folder = makeSocketFolder('v4l2d-');
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  return `unix:${join(folder, 'server')}`;
}

/** container/launcher.c keeps the variables that would change Node from it, under other names. */
function withApplicationVariables(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(env).map(([name, value]) => [name.replace(/^V4L2D_HELD_/, ''), value]));
}

async function rigFileOf({ rig, profile }: TargetOptions): Promise<NamedText | undefined> {
  if (rig !== undefined) return readRigFile(rig);
  return (
    profile && { name: '--profile', text: JSON.stringify({ devices: profile.map((name) => ({ profile: name })) }) }
  );
}

async function withClient<T>(
  way: Pick<Target, 'address' | 'clientOptions' | 'readLocally'>,
  file: NamedText | undefined,
  token: string | undefined,
  use: (target: Target) => Promise<T>,
): Promise<T> {
  const client = await readingFile(() => Promise.resolve(new Client(way.address, way.clientOptions)));
  try {
    if (!file) return await use({ ...way, client, rig: client.rig(token) });
    const rig = await readingFile(() => client.createRig(file.text, { fileName: file.name }));
    rig.warnings.forEach(warn);
    return await use({ ...way, client, rig }).finally(() => rig.delete());
  } finally {
    client.close();
  }
}
