import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Option, type Command } from 'commander';
import { Client, DEFAULT_ADDRESS } from '../client/client.js';
import type { Rig } from '../client/rig.js';
import { defaultLimits } from '../core/limits.js';
import { readSmallFile } from '../lab/files.js';
import type { NamedText } from '../lab/rig-reader.js';
import { collect } from './arguments.js';
import { readingFile } from './failure.js';

/** The options that say which server and which devices a client command uses. */
export interface TargetOptions {
  server?: string;
  profile?: string[];
  rig?: string;
  rigToken?: string;
}

export interface Target {
  readonly client: Client;
  readonly rig: Rig;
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
    );
}

/** Runs `use` on the rig that the options name, and then takes down whatever was started for it. */
export async function withTarget<T>(options: TargetOptions, use: (target: Target) => Promise<T>): Promise<T> {
  const file = await rigFileOf(options);
  if (options.server) return withClient(options.server, file, options.rigToken, use);
  // A socket in a folder of our own, so that no other user of the machine can reach the private server.
  const folder = await mkdtemp(join(tmpdir(), 'v4l2d-'));
  const clean = (): void => rmSync(folder, { recursive: true, force: true });
  process.once('exit', clean);
  const { startServer } = await import('../server/server.js');
  const server = await readingFile(() => startServer({ listen: `unix:${join(folder, 'server')}`, rig: file }));
  try {
    return await withClient(server.address, undefined, '', use);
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

async function rigFileOf({ rig, profile }: TargetOptions): Promise<NamedText | undefined> {
  if (rig !== undefined) return readRigFile(rig);
  return (
    profile && { name: '--profile', text: JSON.stringify({ devices: profile.map((name) => ({ profile: name })) }) }
  );
}

async function withClient<T>(
  address: string,
  file: NamedText | undefined,
  token: string | undefined,
  use: (target: Target) => Promise<T>,
): Promise<T> {
  const client = new Client(address);
  try {
    if (!file) return await use({ client, rig: client.rig(token) });
    const rig = await readingFile(() => client.createRig(file.text, { fileName: file.name }));
    return await use({ client, rig }).finally(() => rig.delete());
  } finally {
    client.close();
  }
}
