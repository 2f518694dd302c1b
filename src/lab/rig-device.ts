import { Tab } from '../base/allowance.js';
import { Cancellation } from '../base/cancellation.js';
import { ErrnoError, messageOf, quote } from '../base/errors.js';
import { Mutex } from '../base/mutex.js';
import { clipped } from '../base/text.js';
import type { Timer } from '../base/timers.js';
import { nanoseconds } from '../core/clock.js';
import { costs } from '../core/costs.js';
import { Device, type DeviceIdentity } from '../core/device.js';
import { checkLimit } from '../core/limits.js';
import type { Machine } from '../core/machine.js';
import type { DriverInstance } from '../driver-kit/driver.js';
import { Pictures } from '../driver-kit/pictures.js';
import { UsbInfo } from '../gen/v4l2d/v1/file.js';
import { SwitchableSource } from '../imaging/sources/source.js';
import { Debug } from '../uapi/videodev.js';
import { Actions } from './actions.js';
import { InvalidFileError } from './config/problems.js';
import type { DevicePlan, FaultPlan } from './config/rig-reader.js';
import { Fault } from './faults/fault.js';
import { FaultInjector } from './faults/injector.js';
import type { Quirks } from './faults/quirks.js';
import { Reach } from './faults/reach.js';
import type { UsbBus } from './faults/usb-bus.js';
import type { History } from './history/history.js';
import { outlastLoans } from './lent-modes.js';
import type { SyncGroup } from './sync-group.js';

/** How long a driver may hold up an unplug. */
const PATIENCE_MS = 2000;
/** What is kept of a removed fault's text. */
const MAX_FORMER_FAULT = 300;
const DEFAULT_DEBUG = Debug.IOCTL | Debug.IOCTL_ARG | Debug.FOP;

export interface RigDeviceOptions {
  readonly name: string;
  /** Its place in the rig, from 0. */
  readonly position: number;
  readonly seed: number;
  /** The rig's file names its format version, and so must open as it did when it was saved. */
  readonly statesVersion: boolean;
  /** Of another device, if it looks at that one's scene. */
  readonly source: SwitchableSource | undefined;
  readonly history: History;
  busOf(number: number): UsbBus;
  /** Throws if the group's cameras differ from this one in being triggered. */
  groupOf(name: string, isTriggered: boolean): SyncGroup;
  /** Hears of what the file asks for and does not get. */
  warn(message: string): void;
}

interface Plugged {
  readonly device: Device;
  readonly instance: DriverInstance;
  readonly actions: Actions;
}

/** A device of a rig, plugged or not. It keeps its faults and its source, while each plug makes a new `Device`. */
export class RigDevice {
  readonly name: string;
  readonly injector: FaultInjector;
  readonly source: SwitchableSource;
  readonly pictures: Pictures;
  readonly group: SyncGroup | undefined;
  /** Without the first scene, which must go when another is shown. */
  private readonly plan: Omit<DevicePlan, 'scene'>;
  private readonly quirks: Quirks;
  private plugged: Plugged | undefined;
  /** Keeps plugs, unplugs, changes of power and the driver's actions in order. */
  private readonly changing = new Mutex('plug');
  /** Ends our waits for the driver's code of the latest plug. */
  private patience = new Cancellation();
  private replug: Timer | undefined;
  private retired = false;
  private hasBeenPlugged = false;
  /** That of the latest plug. */
  private reach: Reach | undefined;
  private hasOptics = false;
  /** The path of one of its nodes is not known until the rig has opened. */
  private awaitsNumbers = false;
  /** Its own memory, and its faults'. */
  private readonly tab: Tab;

  constructor(
    private readonly machine: Machine,
    { scene, ...plan }: DevicePlan,
    private readonly options: RigDeviceOptions,
  ) {
    this.plan = plan;
    this.tab = new Tab(machine.account.memory);
    this.name = options.name;
    this.quirks = { ...plan.profile.quirks, ...plan.quirks };
    const source = (this.source = options.source ?? new SwitchableSource(scene, machine.account));
    const choices = {
      stamp: plan.stamp,
      padRows: this.quirks.padRows,
      padImage: this.quirks.padImage,
      get chosen() {
        return plan.chosen || source.hasChanged;
      },
    };
    this.pictures = new Pictures(
      source,
      choices,
      () => {
        this.hasOptics = true;
        return {
          pose: plan.pose ?? {},
          seed: `${options.seed} ${options.position}`,
          staging: () => source.scene.staging,
        };
      },
      machine.account,
    );
    this.group = plan.sync === undefined ? undefined : options.groupOf(plan.sync, this.quirks.triggered ?? false);
    const bus = plan.usb?.bus ?? plan.profile.usb?.bus;
    this.injector = new FaultInjector(
      this.quirks,
      bus === undefined ? undefined : options.busOf(bus),
      this.group,
      (after) => this.fallOff(after),
      options.history.strikesOn(this.name),
    );
  }

  /** Takes its memory, and the faults of its plan. Whether or not that succeeds, `retire` must follow in the end. */
  enter(): void {
    this.source.retain();
    this.plan.profile.tab.retain();
    this.tab.take(costs.device);
    for (const fault of this.plan.faults) this.setFault(fault);
  }

  get device(): Device | undefined {
    return this.plugged?.device;
  }

  /** What the driver's probe returned. ENODEV while unplugged. */
  get instance(): DriverInstance {
    return this.present().instance;
  }

  /** ENODEV while unplugged. */
  get actions(): Actions {
    return this.present().actions;
  }

  get hasPictures(): boolean {
    return this.reach?.hasPictures ?? false;
  }

  async addFault(plan: FaultPlan): Promise<Fault> {
    const why = await this.reach?.whyNotFault(plan.spec);
    if (why) throw new InvalidFileError([this.futile(`the fault ${plan.text}`, why)]);
    this.checkNotRetired();
    const fault = this.setFault(plan);
    await outlastLoans(this.machine);
    return fault;
  }

  /** False if the device does not have it. */
  removeFault(fault: Fault): boolean {
    if (!this.injector.faults.delete(fault)) return false;
    this.tab.give(faultCost(fault.text));
    this.remember(fault);
    this.options.history.note('fault', this.name, `fault ${fault.id} was removed`);
    return true;
  }

  acting(name: string, given: unknown): void {
    const text = JSON.stringify(given ?? {}, (_, item: unknown) => (typeof item === 'bigint' ? String(item) : item));
    this.options.history.note('action', this.name, text === '{}' ? name : `${name} ${text}`);
  }

  /** One line for each of these keys, unless the device has optics. */
  refusalsOfOptical(keys: readonly string[]): string[] {
    const why = 'it has no optics. Use the profile uvc, or give a webcam profile the key optics';
    return this.hasOptics ? [] : keys.map((key) => this.futile(`the key ${key}`, why));
  }

  trigger(frames: number): void {
    if (!this.quirks.triggered)
      throw new ErrnoError('EINVAL', `${this.present().device.toString()} does not have the quirk "triggered"`);
    this.present();
    (this.group ?? this.injector).triggers += frames;
  }

  plug(): Promise<Device> {
    return this.changing.run(this, async () => {
      this.checkNotRetired();
      if (this.plugged) throw new ErrnoError('EEXIST', `device ${quote(this.name)} is plugged`);
      this.replug?.cancel();
      const { profile, debug } = this.plan;
      const device = new Device(this.machine, this.identity());
      device.interference = this.injector;
      device.debug = debug ?? DEFAULT_DEBUG;
      device.isDebugSet = debug !== undefined;
      this.patience = new Cancellation();
      try {
        const probed = profile.driver.probe({ device, pictures: this.pictures }, profile.settings);
        const instance = (await this.patience.race(probed)) ?? {};
        device.onRelease = () => instance.release?.();
        this.plugged = {
          device,
          instance,
          actions: new Actions(device, instance, this, (action) => this.inTurn(action)),
        };
      } catch (error) {
        await device.unplug();
        throw ErrnoError.from(error).with({ context: `the probe of ${device.toString()}` });
      }
      const isFirst = !this.reach;
      this.reach = new Reach(device);
      this.awaitsNumbers = device.nodes.some((node) => this.machine.unnumbered?.has(node));
      if (isFirst && !this.awaitsNumbers) await this.checkReach(this.reach);
      device.plug();
      this.hasBeenPlugged = true;
      this.options.history.note('plug', this.name, `plugged in${pathsOf(device)}`);
      return device;
    });
  }

  /** Makes the checks of its first plug that had to wait for the paths of its nodes. */
  async numbered(): Promise<void> {
    if (this.awaitsNumbers && this.reach) await this.checkReach(this.reach);
  }

  /** The nodes go at once. */
  async unplug(): Promise<void> {
    const { device, instance } = this.present();
    this.options.history.note('unplug', this.name, `unplugged${pathsOf(device)}`);
    this.plugged = undefined;
    this.injector.triggers = 0;
    for (const fault of this.injector.faults) fault.replugged();
    const gone = device.unplug(() => this.patience.race(instance.remove?.()));
    await Promise.all([this.waitForDriver(gone), outlastLoans(this.machine)]);
  }

  setSuspended(suspended: boolean): Promise<void> {
    return this.inTurn(async ({ device, instance }) => {
      if (device.suspended === suspended) return;
      await (suspended ? instance.suspend?.() : instance.resume?.());
      device.setSuspended(suspended);
    });
  }

  /** Unplugs it for good. */
  async retire(): Promise<void> {
    this.retired = true;
    // The faults of a device that never came in had no chance to strike.
    if (this.hasBeenPlugged) for (const fault of this.injector.faults) this.remember(fault);
    this.replug?.cancel();
    // A plug may be under way.
    if (!this.plugged) await this.waitForDriver();
    if (this.plugged) await this.unplug();
    this.source.release();
    this.plan.profile.tab.release();
    this.tab.release();
  }

  private setFault({ spec, text }: FaultPlan): Fault {
    checkLimit(this.machine.host.limits, 'faults', this.injector.faults.size + 1);
    this.tab.take(faultCost(text));
    const fault = new Fault(this.machine.nextId('fault'), spec, text, this.options.seed);
    if (this.reach) fault.places = this.reach.placesOf(spec);
    this.injector.faults.add(fault);
    this.options.history.note('fault', this.name, `fault ${fault.id} was set: ${text}`);
    return fault;
  }

  private remember(fault: Fault): void {
    this.options.history.faultRemoved({ ...fault.info(this.name), fault: clipped(fault.text, MAX_FORMER_FAULT) });
  }

  private checkNotRetired(): void {
    if (this.retired) throw new ErrnoError('ENOENT', `device ${quote(this.name)} has left the rig`);
  }

  private inTurn<T>(work: (plugged: Plugged) => T | Promise<T>): Promise<T> {
    return this.changing.run(this, () => this.patience.race(work(this.present())));
  }

  /** Waits for the driver's code that is under way, and then for `last`. A promise that never settles is given up. */
  private async waitForDriver(last?: Promise<void>): Promise<void> {
    const { patience, name } = this;
    const giveUp = (): void =>
      patience.cancel(new ErrnoError('ENODEV', `device ${quote(name)} was unplugged, and its driver did not finish`));
    const timer = setTimeout(giveUp, PATIENCE_MS);
    await this.changing.run(this, () => last).finally(() => clearTimeout(timer));
  }

  /** Refuses what in the plan would do nothing. A file that names its version gets only a warning for a fault or quirk. */
  private async checkReach(reach: Reach): Promise<void> {
    const { quirks, profile, pose, opticalKeys = [] } = this.plan;
    const problems = this.refusalsOfOptical([...(pose ? ['pose'] : []), ...opticalKeys.map((key) => `source.${key}`)]);
    const report = (what: string, why: string | undefined, statesVersion: boolean): void => {
      if (why && statesVersion) this.options.warn(this.futile(what, why));
      else if (why) problems.push(this.futile(what, why));
    };
    const { statesVersion } = this.options;
    for (const fault of this.injector.faults) {
      fault.places = reach.placesOf(fault.spec);
      report(`the fault ${fault.text}`, await reach.whyNotFault(fault.spec), statesVersion);
    }
    for (const name of Object.keys(this.quirks) as (keyof Quirks)[]) {
      const inVersionedProfile = quirks?.[name] === undefined && profile.version !== undefined;
      if (this.quirks[name])
        report(`the quirk ${name}`, await reach.whyNotQuirk(name), statesVersion || inVersionedProfile);
    }
    if (this.group) report('the key sync', reach.whyNotSync(), false);
    if (problems.length > 0) throw new InvalidFileError(problems);
  }

  private futile(what: string, why: string): string {
    return `${what} can do nothing to device ${quote(this.name)}: ${why}`;
  }

  private present(): Plugged {
    if (!this.plugged) throw new ErrnoError('ENODEV', `device ${quote(this.name)} is unplugged`);
    return this.plugged;
  }

  private fallOff(replugAfterMs: number | undefined): void {
    if (!this.plugged) return;
    void this.unplug();
    if (replugAfterMs === undefined) return;
    const { clock, host } = this.machine;
    this.replug = clock.at(clock.now() + nanoseconds(replugAfterMs), async () => {
      await this.plug().catch((error: unknown) =>
        host.log.warn({ device: this.name }, `cannot replug: ${messageOf(error)}`),
      );
    });
  }

  private identity(): DeviceIdentity {
    const { profile, node } = this.plan;
    const { position } = this.options;
    const driver = profile.driverName ?? profile.driver.name;
    const card = profile.card ?? profile.name;
    const defaults = {
      product: card,
      serial: `V4L2D${String(position + 1).padStart(4, '0')}`,
      bus: 1,
      port: String(position + 1),
    };
    const usb =
      (profile.usb ?? this.plan.usb) && UsbInfo.fromPartial({ ...defaults, ...profile.usb, ...this.plan.usb });
    // Bus 1 is the controller of most PCs, at PCI slot 0x14.
    const usual = usb
      ? `usb-0000:00:${(0x13 + usb.bus).toString(16)}.0-${usb.port}`
      : `platform:${driver}-${String(position).padStart(3, '0')}`;
    const moved = this.plan.usb?.port !== undefined || this.plan.usb?.bus !== undefined;
    const busInfo = (moved ? undefined : profile.busInfo?.replaceAll('{slot}', String(position))) ?? usual;
    const { driverVersion: version, otherCapabilities } = profile;
    return { name: this.name, profile: profile.name, driver, card, busInfo, version, otherCapabilities, usb, node };
  }
}

function pathsOf({ nodes }: Device): string {
  const paths = nodes.filter((node) => node.registered).map((node) => node.path);
  return paths.length > 0 ? `: ${paths.join(', ')}` : '';
}

function faultCost(text: string): number {
  return costs.fault + 8 * text.length;
}
