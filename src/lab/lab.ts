import { nobody, type Payer } from '../base/allowance.js';
import { Background } from '../base/background.js';
import { ErrnoError } from '../base/errors.js';
import { Lease } from '../base/lease.js';
import { cleanText } from '../base/text.js';
import { turnOf } from '../base/turns.js';
import { Account } from '../core/account.js';
import type { ClockKind } from '../core/clock.js';
import { Host, type HostOptions } from '../core/host.js';
import type { NeededFile, RigFile } from '../gen/v4l2d/v1/lab.js';
import { openScene } from '../imaging/index.js';
import { drawings } from '../imaging/sources/cache.js';
import { TokenTable } from '../protocol/tokens.js';
import { Catalog, type CatalogOptions } from './config/catalog.js';
import { neededFiles } from './config/needed-files.js';
import { DEFAULT_RIG } from './config/prepared.js';
import type { SkipListener } from './config/problems.js';
import { confinedFiles, localFiles, type RigFiles } from './config/rig-files.js';
import { RigReader, type NamedText, type RigPlan } from './config/rig-reader.js';
import { rigSchema } from './config/schemas.js';
import { Uploads, type Upload } from './config/uploads.js';
import { FrameShelf } from './history/frame-shelf.js';
import { Rig } from './rig.js';
import type { Showing } from './showing.js';

const DEFAULT_LEASE_MS = 300_000;
/** The share of the memory that the picture cache keeps however full the server is, since streams would stall without it. */
const LEAST_CACHE = 1 / 16;

export interface LabOptions extends HostOptions, CatalogOptions {
  /** Where the paths in a remote client's rig may lead. */
  allowedFolders?: readonly string[] | undefined;
}

/** A rig that a client made, and its lease. */
export interface LeasedRig {
  readonly rig: Rig;
  readonly lease: Lease;
}

/** All the rigs of one server. */
export class Lab {
  readonly host: Host;
  readonly catalog: Catalog;
  readonly uploads: Uploads;
  /** Every rig by its public id: the default one, leased ones and those of Capture calls. */
  readonly rigs = new Map<number, Rig>();
  /** The frames that rigs keep for their reports. */
  readonly shelf: FrameShelf;
  private readonly leased: TokenTable<LeasedRig>;
  private readonly confined: RigFiles;
  private main: Rig | undefined;
  private lastId = 0;
  private readonly logSkip: SkipListener = (note) => this.host.log.warn({}, note);

  /** The picture cache has what clients leave of the memory. */
  private readonly roomForCache = (): number => {
    const { limit, used, isShort } = this.host.pools.memory;
    return Math.max(isShort ? 0 : limit - used - this.shelf.used - Background.bytes.idle, limit * LEAST_CACHE);
  };

  private constructor(options: LabOptions) {
    const host = (this.host = new Host(options, () => this.rigs.size > (this.main?.machine.handles.size ? 1 : 2)));
    this.catalog = new Catalog(host.limits, options, this.logSkip);
    this.uploads = new Uploads(host);
    this.leased = new TokenTable(host.instance, 'rig', 'ENOENT');
    this.confined = confinedFiles(options.allowedFolders ?? [], host.limits);
    const { memory } = host.pools;
    this.shelf = new FrameShelf(memory);
    memory.onCharge = () => {
      // A thread between two frames of a stream is idle too, so it goes only when nothing else is left.
      if (memory.limit - memory.used < Math.min(Background.bytes.idle, memory.limit * LEAST_CACHE))
        Background.endIdle();
      this.shelf.trim();
      drawings.trim();
    };
  }

  /** `defaultRig` is the operator's, so its paths may lead anywhere. */
  static async open(options: LabOptions = {}, defaultRig: NamedText = DEFAULT_RIG): Promise<Lab> {
    const lab = new Lab(options);
    const skipped: string[] = [];
    const reader = lab.reader(localFiles(lab.host.limits), nobody, (note) => skipped.push(note));
    const plan = { ...(await reader.rig(defaultRig)), name: 'default' };
    lab.main = await lab.build(plan, new Account(lab.host), { skipped });
    lab.host.isServing = true;
    drawings.ceilings.add(lab.roomForCache);
    return lab;
  }

  /** The empty token and `default` are the rig `default`. Using a rig renews its lease. */
  rig(token: string): Rig {
    if (this.main && (token === '' || token === 'default')) return this.main;
    return this.lease(token).rig;
  }

  lease(token: string): LeasedRig {
    if (token === '' || token === 'default')
      throw new ErrnoError('EPERM', 'the rig "default" lives as long as the server');
    const leased = this.leased.get(token);
    leased.lease.renew();
    return leased;
  }

  /** Reads what a client sent. The uploads that it takes go into `kept` if it succeeds, and are removed if not. */
  async receive<T>(
    account: Account,
    sent: readonly RigFile[],
    kept: Upload[],
    use: (reader: RigReader) => T | Promise<T>,
    onSkip?: SkipListener,
  ): Promise<T> {
    const taken = [...kept];
    const earlier = kept.length;
    const reader = this.reader(this.uploads.files(sent, this.confined, taken, account), account, onSkip);
    try {
      const result = await use(reader);
      kept.push(...taken.slice(earlier));
      return result;
    } catch (error) {
      await Promise.all(taken.slice(earlier).map((upload) => upload.remove()));
      throw error;
    } finally {
      reader.close();
    }
  }

  /** The files that `read` would ask for, besides those that have been sent. */
  neededFiles(
    account: Account,
    sent: readonly RigFile[],
    read: (reader: RigReader) => Promise<unknown>,
  ): Promise<NeededFile[]> {
    return neededFiles(sent, (files) => {
      const reader = new RigReader(this.catalog, this.host.limits, files, undefined, account);
      return read(reader).finally(() => reader.close());
    });
  }

  /** Makes a client's rig, and returns its token. */
  async create(account: Account, file: NamedText, sent: readonly RigFile[], leaseMs: number): Promise<string> {
    const uploads: Upload[] = [];
    const skipped: string[] = [];
    const build = async (reader: RigReader): Promise<Rig> => this.build(await reader.rig(file), account, { skipped });
    const rig = await this.receive(account, sent, uploads, build, (note) => skipped.push(note));
    rig.uploads.push(...uploads);
    const lease: Lease = new Lease(leaseMs || DEFAULT_LEASE_MS, () => {
      if (rig.machine.handles.size > 0) lease.renew();
      else void this.delete(token);
    });
    const token = this.leased.add({ rig, lease });
    return token;
  }

  /** Changes what a device looks at. The uploads that it replaces are removed. */
  async show(rig: Rig, device: string, file: NamedText, sent: readonly RigFile[]): Promise<Showing> {
    try {
      return await this.receive(rig.machine.account, sent, rig.uploads, async (reader) =>
        rig.show(device, await reader.source(file), inOneLine(file.text)),
      );
    } finally {
      await rig.removeUnusedUploads();
    }
  }

  async delete(token: string): Promise<void> {
    const { rig, lease } = this.lease(token);
    this.leased.delete(token);
    lease.end();
    await this.end(rig);
  }

  /** Runs `use` on a rig of one device that nobody else can reach. */
  async withPrivateRig(
    account: Account,
    device: { profile: string; clock: ClockKind; stamp: boolean },
    use: (rig: Rig) => Promise<void>,
  ): Promise<void> {
    const plan = {
      profile: await this.catalog.named(device.profile),
      scene: await openScene({}),
      stamp: device.stamp,
      faults: [],
      debug: 0,
    };
    const rig = await this.build(
      { ...rigSchema.parse({ name: 'capture', clock: device.clock }), devices: [plan] },
      account,
      { isPrivate: true },
    );
    await use(rig).finally(() => this.discard(rig));
  }

  async close(): Promise<void> {
    for (const { lease } of this.leased.values()) lease.end();
    await Promise.all([...this.rigs.values()].map((rig) => this.end(rig)));
    await this.uploads.close();
    drawings.ceilings.delete(this.roomForCache);
  }

  private reader(files: RigFiles, payer: Payer, onSkip = this.logSkip): RigReader {
    return new RigReader(this.catalog, this.host.limits, files, onSkip, payer);
  }

  private async build(
    { devices, ...settings }: RigPlan,
    account: Account,
    { skipped = [], isPrivate = false }: { skipped?: readonly string[]; isPrivate?: boolean },
  ): Promise<Rig> {
    const rig = new Rig(this.host, this.lastId + 1, settings, account, isPrivate ? undefined : this.shelf);
    this.lastId++;
    this.rigs.set(rig.id, rig);
    rig.warnings.push(...skipped);
    skipped.forEach(this.logSkip);
    try {
      const names = new Set(devices.map(({ name }) => name));
      await rig.machine.boot(async () => {
        for (const device of devices) {
          await turnOf(account);
          await rig.add(device, names);
        }
      });
      for (const member of rig.allDevices()) {
        await turnOf(account);
        await member.numbered();
      }
    } catch (error) {
      await this.discard(rig);
      throw error;
    }
    return rig;
  }

  /** For a rig that has been in use. */
  private end(rig: Rig): Promise<void> {
    for (const line of rig.unstruckFaults()) this.host.log.warn({ rig: rig.id }, line);
    return this.discard(rig);
  }

  private async discard(rig: Rig): Promise<void> {
    this.rigs.delete(rig.id);
    await rig.delete();
  }
}

function inOneLine(text: NamedText['text']): string {
  return cleanText(text.slice(0, 4096))
    .trim()
    .replace(/\s*\n\s*/g, ' ');
}
