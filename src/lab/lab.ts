import type { ClockKind } from '../core/clock.js';
import { ErrnoError } from '../core/errors.js';
import { Host, type HostOptions } from '../core/host.js';
import { Lease } from '../core/lease.js';
import { Quota } from '../core/limits.js';
import { TokenTable } from '../core/tokens.js';
import type { RigFile } from '../gen/v4l2d/v1/lab.js';
import { openSource } from '../imaging/index.js';
import { Catalog, type CatalogOptions } from './catalog.js';
import { confinedFiles, localFiles, type Files } from './files.js';
import { RigReader, type NamedText, type RigPlan } from './rig-reader.js';
import { Rig } from './rig.js';
import { rigSchema } from './schemas.js';
import { Uploads, type Upload } from './uploads.js';

const DEFAULT_LEASE_MS = 300_000;
const DEFAULT_RIG: NamedText = { name: 'default', text: 'devices: [{ profile: webcam }]' };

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
  private readonly leased: TokenTable<LeasedRig>;
  private readonly confined: Files;
  private readonly rigQuota: Quota;
  private readonly deviceQuota: Quota;
  private main: Rig | undefined;
  private lastId = 0;

  private constructor(options: LabOptions) {
    const host = (this.host = new Host(options));
    this.catalog = new Catalog(host.limits, options);
    this.uploads = new Uploads(host);
    this.leased = new TokenTable(host.instance, 'rig', 'ENOENT');
    this.confined = confinedFiles(options.allowedFolders ?? [], host.limits);
    this.rigQuota = new Quota(host.limits, 'rigs');
    this.deviceQuota = new Quota(host.limits, 'totalDevices');
  }

  /** `defaultRig` is the operator's, so its paths may lead anywhere. */
  static async open(options: LabOptions = {}, defaultRig = DEFAULT_RIG): Promise<Lab> {
    const lab = new Lab(options);
    const plan = await lab.reader(localFiles(lab.host.limits)).rig(defaultRig);
    lab.main = await lab.build({ ...plan, name: 'default' });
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
  async receive<T>(sent: readonly RigFile[], kept: Upload[], use: (reader: RigReader) => T | Promise<T>): Promise<T> {
    const taken = [...kept];
    const earlier = kept.length;
    try {
      const result = await use(this.reader(this.uploads.files(sent, this.confined, taken)));
      kept.push(...taken.slice(earlier));
      return result;
    } catch (error) {
      await Promise.all(taken.slice(earlier).map((upload) => upload.remove()));
      throw error;
    }
  }

  /** Makes a client's rig, and returns its token. */
  async create(file: NamedText, sent: readonly RigFile[], leaseMs: number): Promise<string> {
    const uploads: Upload[] = [];
    const rig = await this.receive(sent, uploads, async (reader) => this.build(await reader.rig(file)));
    rig.uploads.push(...uploads);
    const lease: Lease = new Lease(leaseMs || DEFAULT_LEASE_MS, () => {
      if (rig.machine.handles.size > 0) lease.renew();
      else void this.delete(token);
    });
    const token = this.leased.add({ rig, lease });
    return token;
  }

  async delete(token: string): Promise<void> {
    const { rig, lease } = this.lease(token);
    this.leased.delete(token);
    lease.end();
    await this.discard(rig);
  }

  /** Runs `use` on a rig of one device that nobody else can reach. */
  async withPrivateRig(
    device: { profile: string; clock: ClockKind; stamp: boolean },
    use: (rig: Rig) => Promise<void>,
  ): Promise<void> {
    const plan = {
      profile: await this.catalog.named(device.profile),
      source: await openSource({}),
      stamp: device.stamp,
      faults: [],
      debug: 0,
    };
    const rig = await this.build({ ...rigSchema.parse({ name: 'capture', clock: device.clock }), devices: [plan] });
    await use(rig).finally(() => this.discard(rig));
  }

  async close(): Promise<void> {
    for (const { lease } of this.leased.values()) lease.end();
    await Promise.all([...this.rigs.values()].map((rig) => this.discard(rig)));
    await this.uploads.close();
  }

  private reader(files: Files): RigReader {
    return new RigReader(this.catalog, this.host.limits, files);
  }

  private async build(plan: RigPlan): Promise<Rig> {
    this.rigQuota.take();
    const rig = new Rig(this.host, ++this.lastId, plan, this.deviceQuota);
    this.rigs.set(rig.id, rig);
    try {
      const names = new Set(plan.devices.map(({ name }) => name));
      for (const device of plan.devices) await rig.add(device, names);
    } catch (error) {
      await this.discard(rig);
      throw error;
    }
    return rig;
  }

  private async discard(rig: Rig): Promise<void> {
    if (this.rigs.delete(rig.id)) this.rigQuota.give();
    await rig.delete();
  }
}
