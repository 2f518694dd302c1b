import { delimiter, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Option, type Command } from 'commander';
import { messageOf } from '../base/errors.js';
import { defaultLimits, limitFlag, limitNames, limitTable, type Limits } from '../core/limits.js';
import type { Driver } from '../driver-kit/driver.js';
import type { LabOptions } from '../lab/lab.js';
import { bytes, count } from './arguments.js';
import { UsageError } from './failure.js';

/** An option that can also be given as a V4L2D_* variable. */
export function setting(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`V4L2D_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

/** A setting that takes paths. It may be repeated, and each value may be a list such as PATH is. */
export function pathsSetting(flags: string, description: string): Option {
  return setting(flags, `${description}; repeatable, or a list with "${delimiter}"`).argParser(
    (value: string, previous: readonly string[] = []) => [...previous, ...value.split(delimiter).filter(Boolean)],
  );
}

/** The options that say what a server can make, and how much. */
export function addLabOptions(command: Command): Command {
  command
    .addOption(pathsSetting('--profiles <folder>', 'serve each file in it as a named profile'))
    .addOption(pathsSetting('--driver <module>', 'load the drivers that a JavaScript module exports'));
  for (const name of limitNames) {
    const row = limitTable[name];
    const option = setting(
      `${limitFlag(name)} <${'bytes' in row ? 'bytes' : 'n'}>`,
      `${row.what} (default: ${row.default})`,
    );
    command.addOption(option.argParser('bytes' in row ? bytes : count).helpGroup('Limits:'));
  }
  return command;
}

export async function labOptionsOf(command: Command): Promise<LabOptions & { limits: Limits }> {
  const { profiles, driver = [] } = command.opts<{ profiles?: string[]; driver?: string[] }>();
  const given = limitNames.map((name): [string, unknown] => [
    name,
    command.getOptionValue(new Option(limitFlag(name)).attributeName()) ?? defaultLimits[name],
  ]);
  return {
    limits: Object.fromEntries(given) as Limits,
    profileFolders: profiles,
    drivers: (await Promise.all(driver.map(loadDrivers))).flat(),
  };
}

async function loadDrivers(path: string): Promise<Driver[]> {
  const module = (await import(pathToFileURL(resolve(path)).href).catch((error: unknown) => {
    throw new UsageError(`cannot load the driver ${path}: ${messageOf(error).split('\n')[0] ?? ''}`);
  })) as Record<string, unknown>;
  const drivers = [...new Set(Object.values(module).filter(isDriver))];
  if (drivers.length === 0) throw new UsageError(`${path} exports no driver: export what defineDriver returns`);
  return drivers;
}

function isDriver(value: unknown): value is Driver {
  const { name, settings, probe } = (value ?? {}) as Partial<Driver>;
  return typeof name === 'string' && typeof probe === 'function' && typeof settings?.safeParse === 'function';
}
