import { readdirSync, readFileSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { z } from 'zod';
import { nobody, Tab, type Payer } from '../../base/allowance.js';
import { ErrnoError, messageOf, quote } from '../../base/errors.js';
import { matchName, suggest } from '../../base/names.js';
import { turnOf } from '../../base/turns.js';
import { costs } from '../../core/costs.js';
import { defaultLimits, type Limits } from '../../core/limits.js';
import type { Driver } from '../../driver-kit/driver.js';
import { isProfilePath } from '../../protocol/rig-paths.js';
import { builtInDrivers } from './built-in-drivers.js';
import { countValues, isRecord, Located } from './document.js';
import { keysOf } from './json-schema.js';
import { builtInKeys } from './prepared.js';
import { Problems, type SkipListener } from './problems.js';
import { localFiles, referenceIn, type RigFiles } from './rig-files.js';
import { profileSchema } from './schemas.js';
import { renameKeys, validate } from './validate.js';

const BUILT_IN = fileURLToPath(new URL('../../../profiles', import.meta.url));
const COMMON_KEYS = Object.keys(profileSchema.shape);
const EXTENSIONS = /\.(ya?ml|json)$/i;
const MAX_ANCESTORS = 8;
/** The memory that a parsed file takes for each byte of its text. */
const PARSED_COST = 32;

/** A profile that has been checked. */
export interface Profile extends Omit<z.infer<typeof profileSchema>, 'driver'> {
  readonly name: string;
  readonly driver: Driver;
  readonly settings: unknown;
  /** Its keys as written, for profiles that extend it. */
  readonly raw: Readonly<Record<string, unknown>>;
  /** The memory that it takes. Whoever keeps the profile retains it. */
  readonly tab: Tab;
}

export interface Reading {
  readonly files: RigFiles;
  readonly problems: Problems;
  /** Profile files that have been read for this rig, so that many devices cost one reading. */
  readonly cache: Map<string, Profile | undefined>;
  readonly payer: Payer;
  /** Of all that has been read. They are released when the reading ends. */
  readonly tabs: Tab[];
}

export interface CatalogOptions {
  /** Besides the built-in ones. */
  drivers?: readonly Driver[] | undefined;
  /** Each file in them is a profile, named after it. */
  profileFolders?: readonly string[] | undefined;
}

/** The drivers and the named profiles of a server. */
export class Catalog {
  private readonly drivers: ReadonlyMap<string, () => Driver | Promise<Driver>>;
  private readonly usersDrivers: readonly Driver[];
  private readonly paths = new Map<string, string>();
  private readonly loaded = new Map<string, Profile>();
  /** Many calls may ask for a profile before its first reading ends. */
  private readonly loading = new Map<string, Promise<Profile>>();
  private keys: ReadonlySet<string> | undefined;

  constructor(
    private readonly limits: Limits,
    { drivers = [], profileFolders = [] }: CatalogOptions = {},
    private readonly onSkip?: SkipListener,
  ) {
    const all = [...Object.entries(builtInDrivers), ...drivers.map((driver) => [driver.name, () => driver] as const)];
    this.drivers = new Map<string, () => Driver | Promise<Driver>>(all);
    this.usersDrivers = drivers;
    const names = all.map(([name]) => name.toLowerCase());
    const repeated = names.find((name, index) => names.indexOf(name) !== index);
    if (repeated) throw new ErrnoError('EEXIST', `there are two drivers named ${quote(repeated)}`);
    for (const folder of [BUILT_IN, ...profileFolders]) {
      for (const file of listFolder(folder)) this.paths.set(basename(file, extname(file)), join(folder, file));
    }
  }

  /** A driver of the user's with no profile of its name stands for one with no keys. */
  get names(): string[] {
    return [...new Set([...this.paths.keys(), ...this.usersDrivers.map(({ name }) => name)])].sort();
  }

  /** Parses any file, knowing the keys that one could have. Undefined if `problems` says why it cannot. */
  parse(file: string, text: Uint8Array | string, reading: Reading, limits = this.limits): Promise<Located | undefined> {
    const { problems, payer } = reading;
    // A longer one is about to be refused for that.
    if (text.length <= limits.yamlSize) charged(reading, text.length * PARSED_COST);
    return Located.parse(file, text, { limits, keys: () => this.allKeys(), payer, problems });
  }

  /** A built-in or served profile. */
  async named(given: string, ancestors = 0): Promise<Profile> {
    const name = matchName(given, this.names);
    if (!name) throw new ErrnoError('ENOENT', `unknown profile ${quote(given)}: ${suggest(given, this.names)}`);
    return this.loaded.get(name) ?? (ancestors > 0 ? this.load(name, ancestors) : this.loadOnce(name));
  }

  private loadOnce(name: string): Promise<Profile> {
    const loading = this.loading.get(name) ?? this.load(name, 0).finally(() => this.loading.delete(name));
    this.loading.set(name, loading);
    return loading;
  }

  private async load(name: string, ancestors: number): Promise<Profile> {
    const path = this.paths.get(name);
    const reading = {
      files: localFiles(this.limits),
      problems: new Problems(this.onSkip),
      cache: new Map(),
      payer: nobody,
      tabs: [],
    };
    const text = path ? readFileSync(path) : JSON.stringify({ driver: name });
    const located = await this.parse(
      path ?? name,
      text,
      reading,
      path?.startsWith(BUILT_IN) ? defaultLimits : this.limits,
    );
    const profile = located && (await this.read(name, located, reading, ancestors));
    reading.problems.throwIfAny();
    if (!profile) throw new ErrnoError('EINVAL', `the profile ${quote(name)} cannot be read`);
    this.loaded.set(name, profile);
    return profile;
  }

  /** What a `profile` or `extends` key stands for. Undefined if there is a problem, which has then been reported. */
  async resolve(reference: Located, reading: Reading, ancestors = 0): Promise<Profile | undefined> {
    const { value } = reference;
    if (typeof value !== 'string') return this.read(undefined, reference, reading, ancestors);
    try {
      if (ancestors > MAX_ANCESTORS)
        throw new ErrnoError('EINVAL', `profiles extend each other in a circle, or more than ${MAX_ANCESTORS} deep`);
      if (!isProfilePath(value)) return await this.named(value, ancestors);
      const needed = referenceIn(reference.file, value);
      const file = needed.name;
      if (reading.cache.has(file)) return reading.cache.get(file);
      const located = await this.parse(file, await reading.files.read(needed), reading);
      const profile = located && (await this.read(basename(file, extname(file)), located, reading, ancestors));
      reading.cache.set(file, profile);
      return profile;
    } catch (error) {
      if (!(error instanceof ErrnoError) || error.reason === 'LIMIT') throw error;
      reference.report([], error.explanation);
      return undefined;
    }
  }

  /** Checks a profile's keys, on top of those of the one that it extends. */
  async read(
    name: string | undefined,
    located: Located,
    reading: Reading,
    ancestors = 0,
  ): Promise<Profile | undefined> {
    const own = located.value;
    if (!isRecord(own)) return void located.report([], 'expected the keys of a profile, such as driver or extends');
    renameKeys(own, COMMON_KEYS);
    const base =
      typeof own.extends === 'string' ? await this.resolve(located.at(['extends']), reading, ancestors + 1) : undefined;
    if (typeof own.extends === 'string' && !base) return undefined;
    await turnOf(reading.payer);
    renameKeys(own, Object.keys(base?.raw ?? {}));
    const entries = Object.entries({ ...base?.raw, ...own });
    const tab = charged(reading, countValues(entries) * costs.profileValue);
    const part = (common: boolean) =>
      Object.fromEntries(entries.filter(([key]) => COMMON_KEYS.includes(key) === common));
    const [commonKeys, driverKeys] = [part(true), part(false)];
    const common = validate(profileSchema, located.at([], commonKeys));
    const driver = await this.driver(located, commonKeys.driver);
    const before = reading.problems.count;
    const settings = driver && validate(driver.settings, located.at([], driverKeys), COMMON_KEYS);
    if (!common || !driver || reading.problems.count > before) return undefined;
    return {
      ...common,
      name: name ?? base?.name ?? driver.name,
      driver,
      settings,
      raw: { ...commonKeys, ...driverKeys },
      tab,
    };
  }

  private allKeys(): ReadonlySet<string> {
    return (this.keys ??= new Set([
      ...builtInKeys(),
      ...this.usersDrivers.flatMap(({ settings }) => keysOf(settings)),
    ]));
  }

  private async driver(located: Located, given: unknown): Promise<Driver | undefined> {
    if (typeof given !== 'string') return undefined;
    const names = [...this.drivers.keys()];
    const name = matchName(given, names);
    if (!name) located.report(['driver'], `unknown driver ${quote(given)}: ${suggest(given, names)}`);
    return this.drivers.get(name ?? '')?.();
  }
}

function charged({ payer, tabs }: Reading, bytes: number): Tab {
  const tab = new Tab(payer.memory);
  tab.take(bytes);
  tabs.push(tab);
  return tab;
}

function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder).filter((file) => EXTENSIONS.test(file) && !file.startsWith('.'));
  } catch (error) {
    throw new ErrnoError('ENOENT', `cannot list the profiles in ${folder}: ${messageOf(error)}`);
  }
}
