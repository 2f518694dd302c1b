import { ErrnoError, messageOf, quote } from '../core/errors.js';
import { checkLimit, type Limits } from '../core/limits.js';
import { besideFile } from '../core/rig-paths.js';
import { openSource, type Source } from '../imaging/index.js';
import type { Catalog, Profile, Reading } from './catalog.js';
import { isRecord, Located, valueAt } from './document.js';
import { faultSchema, type FaultSpec } from './fault-schema.js';
import type { Files } from './files.js';
import { Problems } from './problems.js';
import { deviceSchema, rigSchema, type DeviceEntry, type RigSettings } from './schemas.js';
import { validate } from './validate.js';

export interface FaultPlan {
  readonly spec: FaultSpec;
  /** As it was given, in JSON. */
  readonly text: string;
}

/** A device that has been checked, with its profile read and its source open. */
export interface DevicePlan extends Omit<DeviceEntry, 'profile' | 'source' | 'faults'> {
  readonly profile: Profile;
  readonly source: Source;
  /** The entry named its source. */
  readonly chosen?: boolean;
  readonly faults: readonly FaultPlan[];
}

export interface RigPlan extends RigSettings {
  readonly devices: readonly DevicePlan[];
}

/** The text of a file, and what errors call it. */
export interface NamedText {
  readonly name: string;
  readonly text: Uint8Array | string;
}

/** Reads one rig, device, profile or fault. Each method throws an InvalidFileError that lists every mistake. */
export class RigReader {
  private readonly reading: Reading;
  private readonly sources = new Map<string, Promise<Source>>();

  constructor(
    private readonly catalog: Catalog,
    private readonly limits: Limits,
    files: Files,
  ) {
    this.reading = { files, problems: new Problems(), cache: new Map() };
  }

  async rig(file: NamedText): Promise<RigPlan> {
    const parsed = this.parse(file);
    const located = parsed.at([], parsed.value ?? {});
    const listed = valueAt(located.value, ['devices']);
    if (Array.isArray(listed)) checkLimit(this.limits, 'devices', listed.length);
    const rig = validate(rigSchema, located);
    const entries = valueAt(located.value, ['devices']);
    const devices: DevicePlan[] = [];
    const names = new Set<string>();
    for (const index of Array.isArray(entries) ? entries.keys() : []) {
      const entry = located.at(['devices', index]);
      const plan = await this.complete(entry, rig?.devices[index]);
      if (plan) devices.push(plan);
      const name = valueAt(entry.value, ['name']);
      if (typeof name !== 'string' && typeof name !== 'number') continue;
      if (names.has(String(name))) entry.report(['name'], `another device is named ${quote(String(name))}`);
      names.add(String(name));
    }
    return { ...this.finish(rig), devices };
  }

  async device(file: NamedText): Promise<DevicePlan> {
    const located = this.parse(file);
    return this.finish(await this.complete(located, validate(deviceSchema, located)));
  }

  async profile(file: NamedText): Promise<Profile> {
    return this.finish(await this.catalog.read(undefined, this.parse(file), this.reading));
  }

  fault(file: NamedText): FaultPlan {
    const located = this.parse(file);
    return { spec: this.finish(validate(faultSchema, located)), text: JSON.stringify(located.value) };
  }

  /** Tells a profile from a rig file by its keys. */
  isProfile(file: NamedText): boolean {
    const { value } = this.parse(file);
    const keys = isRecord(value) ? Object.keys(value).map((key) => key.toLowerCase()) : [];
    return !keys.includes('devices') && ['driver', 'extends', 'formats', 'card'].some((key) => keys.includes(key));
  }

  private parse({ name, text }: NamedText): Located {
    return this.finish(Located.parse(name, text, this.limits, this.reading.problems));
  }

  private finish<T>(result: T | undefined): T {
    this.reading.problems.throwIfAny();
    if (result === undefined) throw new ErrnoError('EINVAL', 'the file cannot be read');
    return result;
  }

  /** Follows an entry's references even if the entry has mistakes, so that theirs are reported too. */
  private async complete(located: Located, entry: DeviceEntry | undefined): Promise<DevicePlan | undefined> {
    const reference = located.at(['profile'], valueAt(located.value, ['profile']) ?? null);
    const usable = isRecord(reference.value) || (typeof reference.value === 'string' && reference.value !== '');
    const profile = usable ? await this.catalog.resolve(reference, this.reading) : undefined;
    const file = valueAt(located.value, ['source', 'file']);
    const source =
      typeof file === 'string' && file !== ''
        ? await this.footage(located, file)
        : await openSource({ pattern: entry?.source?.pattern });
    if (!entry || !profile || !source) return undefined;
    checkLimit(this.limits, 'faults', entry.faults?.length ?? 0);
    const faults = (entry.faults ?? []).map((spec, index) => ({
      spec,
      text: JSON.stringify(valueAt(located.value, ['faults', index])),
    }));
    return { ...entry, profile, source, chosen: entry.source !== undefined, faults };
  }

  private async footage(located: Located, given: string): Promise<Source | undefined> {
    const name = besideFile(located.file, given);
    const open = async (): Promise<Source> => {
      const file = await this.reading.files.locate(name);
      // A client must not learn where the server keeps things.
      return openSource({ file }).catch((error: unknown) => {
        throw new Error((error instanceof ErrnoError ? error.explanation : messageOf(error)).replaceAll(file, name));
      });
    };
    const source = this.sources.get(name) ?? open();
    this.sources.set(name, source);
    try {
      return await source;
    } catch (error) {
      if (error instanceof ErrnoError && error.reason !== 'ENOENT') throw error;
      located.report(['source', 'file'], error instanceof ErrnoError ? error.explanation : messageOf(error));
      return undefined;
    }
  }
}
