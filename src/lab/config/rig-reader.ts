import { z } from 'zod';
import { nobody, type Payer } from '../../base/allowance.js';
import { ErrnoError, quote } from '../../base/errors.js';
import { turnOf } from '../../base/turns.js';
import { checkLimit, type Limits } from '../../core/limits.js';
import { lightingOf, restaged } from '../../imaging/optics/staging.js';
import type { Scene } from '../../imaging/sources/clip.js';
import { faultSchema, type FaultSpec } from '../faults/schema.js';
import type { Catalog, Profile, Reading } from './catalog.js';
import { isRecord, valueAt, type Located } from './document.js';
import { Problems, type SkipListener } from './problems.js';
import type { RigFiles } from './rig-files.js';
import { deviceSchema, rigSchema, type DeviceEntry, type RigSettings } from './schemas.js';
import { SourceReader, stagingOf } from './source-reader.js';
import { opticalKeys, pictureKeys, sourceSchema } from './source-schema.js';
import { validate } from './validate.js';

export interface FaultPlan {
  readonly spec: FaultSpec;
  /** As it was given, in JSON. */
  readonly text: string;
}

/** A device that has been checked, with its profile read and its source open. */
export interface DevicePlan extends Omit<DeviceEntry, 'profile' | 'source' | 'faults'> {
  readonly profile: Profile;
  readonly scene: Scene;
  /** The entry named its source. */
  readonly chosen?: boolean;
  /** The keys of its source that need optics. */
  readonly opticalKeys?: readonly string[];
  readonly faults: readonly FaultPlan[];
}

/** What a Show does. */
export interface SceneChange {
  readonly apply: (current: Scene) => Scene;
  /** Its keys that need optics. */
  readonly opticalKeys: readonly string[];
}

export interface RigPlan extends RigSettings {
  readonly devices: readonly DevicePlan[];
}

/** The text of a file, and what errors call it. */
export interface NamedText {
  readonly name: string;
  readonly text: Uint8Array | string;
}

/** Devices are checked one by one, so that other work has its turns between them. */
const outerSchema = rigSchema.extend({ devices: z.array(z.unknown()).default([]) });

/** Reads one rig, device, profile, source or fault. Each method throws an InvalidFileError that lists every mistake. */
export class RigReader {
  private readonly reading: Reading;
  private readonly sources: SourceReader;

  constructor(
    private readonly catalog: Catalog,
    private readonly limits: Limits,
    files: RigFiles,
    onSkip?: SkipListener,
    payer: Payer = nobody,
  ) {
    this.reading = { files, problems: new Problems(onSkip), cache: new Map(), payer, tabs: [] };
    this.sources = new SourceReader(files, limits, payer, this.reading.tabs);
  }

  /** Gives back the memory of all that it has read and that nobody has retained. */
  close(): void {
    for (const tab of this.reading.tabs.splice(0)) tab.release();
  }

  async rig(file: NamedText): Promise<RigPlan> {
    const parsed = await this.parse(file);
    const located = parsed.at([], parsed.value ?? {});
    const rig = validate(outerSchema, located);
    const entries = valueAt(located.value, ['devices']);
    if (Array.isArray(entries)) checkLimit(this.limits, 'devices', entries.length);
    const devices: DevicePlan[] = [];
    const names = new Set<string>();
    for (const index of Array.isArray(entries) ? entries.keys() : []) {
      await turnOf(this.reading.payer);
      const entry = located.at(['devices', index]);
      const plan = await this.complete(entry, validate(deviceSchema, entry));
      if (plan) devices.push(plan);
      const name = valueAt(entry.value, ['name']);
      if (typeof name !== 'string' && typeof name !== 'number') continue;
      if (names.has(String(name))) entry.report(['name'], `another device is named ${quote(String(name))}`);
      names.add(String(name));
    }
    return { ...this.finish(rig), devices };
  }

  async device(file: NamedText): Promise<DevicePlan> {
    const located = await this.parse(file);
    return this.finish(await this.complete(located, validate(deviceSchema, located)));
  }

  async profile(file: NamedText): Promise<Profile> {
    return this.finish(await this.catalog.read(undefined, await this.parse(file), this.reading));
  }

  /** The argument of Show. With no picture in it, all that it does not name stays. With one, only the light does. */
  async source(file: NamedText): Promise<SceneChange> {
    const located = await this.parse(file);
    const valid = validate(sourceSchema, located);
    if (valid && Object.keys(valid).length === 0)
      located.report([], 'say what to show, such as a file, a pattern or a qr');
    if (valid && pictureKeys(valid).length === 0) {
      const { fit, background } = this.finish(valid);
      const apply = (current: Scene): Scene => {
        const staging = restaged(current.staging, stagingOf(valid));
        if (fit && staging.size !== undefined)
          throw new ErrnoError('EINVAL', 'fit can do nothing: a picture with a size is not fitted to the view');
        return { ...current, fit: fit ?? current.fit, background: background ?? current.background, staging };
      };
      return { apply, opticalKeys: opticalKeys(valid) };
    }
    const scene = this.finish(await this.sources.read(located, valid && { fit: 'contain', ...valid }));
    return {
      apply: (current) => ({ ...scene, staging: restaged(lightingOf(current.staging), scene.staging) }),
      opticalKeys: opticalKeys(valid),
    };
  }

  async fault(file: NamedText): Promise<FaultPlan> {
    const located = await this.parse(file);
    return { spec: this.finish(validate(faultSchema, located)), text: JSON.stringify(located.value) };
  }

  /** Tells a profile from a rig file by its keys. */
  async isProfile(file: NamedText): Promise<boolean> {
    const { value } = await this.parse(file);
    const keys = isRecord(value) ? Object.keys(value).map((key) => key.toLowerCase()) : [];
    return !keys.includes('devices') && ['driver', 'extends', 'formats', 'card'].some((key) => keys.includes(key));
  }

  /** For a text whose schema the caller has. */
  async parse({ name, text }: NamedText): Promise<Located> {
    return this.finish(await this.catalog.parse(name, text, this.reading));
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
    const scene = await this.sources.read(located.at(['source']), entry && (entry.source ?? {}));
    if (entry?.source && entry.sceneOf !== undefined) located.report(['sceneOf'], 'give a source or sceneOf, not both');
    if (!entry || !profile || !scene) return undefined;
    checkLimit(this.limits, 'faults', entry.faults?.length ?? 0);
    const faults = (entry.faults ?? []).map((spec, index) => ({
      spec,
      text: JSON.stringify(valueAt(located.value, ['faults', index])),
    }));
    const chosen = (entry.source ?? entry.sceneOf) !== undefined;
    return { ...entry, profile, scene, chosen, opticalKeys: opticalKeys(entry.source), faults };
  }
}
