import { stat } from 'node:fs/promises';
import { Option, type Command } from 'commander';
import { cleanText } from '../base/text.js';
import type { ClientOptions } from '../client/client.js';
import { Endpoint } from '../client/endpoint.js';
import { Rig } from '../client/rig.js';
import { environmentOf, optionsOf, withEnvironment, type ClientSettings } from '../client/settings.js';
import type { Log } from '../core/host.js';
import { defaultLimits } from '../core/limits.js';
import { readSmallFile } from '../lab/config/rig-files.js';
import type { NamedText } from '../lab/config/rig-reader.js';
import { DEFAULT_ADDRESS } from '../protocol/address.js';
import { collect } from './arguments.js';
import { readingFile } from './failure.js';
import { warn } from './output.js';

/** The options that say which server and which devices a client command uses. */
export interface TargetOptions extends ClientSettings {
  server?: string;
  profile?: string[];
  rig?: string;
  rigToken?: string;
  /** No flag: what lists of rigs call the command. */
  program?: string;
}

export interface Target {
  readonly rig: Rig;
  /** The rig was made for the command, and ends with it. */
  readonly isOwn: boolean;
  /** With `clientOptions`, how another client reaches the server. */
  readonly address: string;
  readonly clientOptions: ClientOptions;
  /** Drops our connections, so that nothing more is asked of the server. */
  readonly disconnect: () => void;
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
  return options.server ? onServer(options.server, options, file, use) : onPrivateServer(file, use);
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

/** container/launcher.c keeps the variables that would change Node from it, under other names. */
function withApplicationVariables(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(env).map(([name, value]) => [name.replace(/^V4L2D_HELD_/, ''), value]));
}

async function rigFileOf({ rig, profile }: TargetOptions): Promise<NamedText | undefined> {
  if (rig !== undefined) return readRigFile(rig);
  // `clone` writes a rig file for a text with several devices, and it goes where a profile would.
  const [only = '', ...others] = profile ?? [];
  const file =
    others.length === 0 && /[./]/.test(only) && (await isPlainFile(only))
      ? await readRigFile(only).catch(() => undefined)
      : undefined;
  if (file && /^devices:/m.test(cleanText(file.text))) return file;
  return (
    profile && { name: '--profile', text: JSON.stringify({ devices: profile.map((name) => ({ profile: name })) }) }
  );
}

/** A pipe can be read only once. */
async function isPlainFile(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isFile() ?? false;
}

type Use<T> = (target: Target) => Promise<T>;

const ignore = (): void => undefined;
/** Nobody can read a private server's log, and a program whose handle has failed is told only EIO. */
const handleWarnings: Log = {
  debug: ignore,
  info: ignore,
  warn: (fields, message) => void ('handle' in fields && warn(message)),
  error: ignore,
};

async function onPrivateServer<T>(file: NamedText | undefined, use: Use<T>): Promise<T> {
  const { startPrivateServer } = await import('../server/private-server.js');
  const server = await readingFile(() => startPrivateServer(file, handleWarnings));
  server.lab.rig('').warnings.forEach(warn);
  const { address } = server;
  const endpoint = Endpoint.direct(address, server.session);
  const disconnect = (): void => endpoint.close();
  try {
    const clientOptions = { token: '', tls: false };
    return await use({ rig: new Rig(endpoint, ''), isOwn: true, address, clientOptions, disconnect });
  } finally {
    disconnect();
    await server.close();
  }
}

async function onServer<T>(address: string, options: TargetOptions, file: NamedText | undefined, use: Use<T>) {
  const { Client } = await import('../client/client.js');
  const clientOptions = await clientOptionsOf(options);
  const client = await readingFile(() => Promise.resolve(new Client(address, clientOptions)));
  const way = { address, clientOptions, disconnect: () => client.close() };
  try {
    if (!file) return await use({ ...way, rig: client.rig(options.rigToken), isOwn: false });
    const { program = 'v4l2d' } = options;
    const rig = await readingFile(() => client.createRig(file.text, { fileName: file.name, program }));
    rig.warnings.forEach(warn);
    return await use({ ...way, rig, isOwn: true }).finally(() => rig.delete());
  } finally {
    client.close();
  }
}
