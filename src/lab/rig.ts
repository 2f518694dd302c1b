import { Tab } from '../base/allowance.js';
import { Cancellation } from '../base/cancellation.js';
import { ErrnoError, messageOf, quote } from '../base/errors.js';
import { suggest } from '../base/names.js';
import { clipped, printable } from '../base/text.js';
import { inTurns } from '../base/turns.js';
import type { Account } from '../core/account.js';
import { SystemClock } from '../core/clock.js';
import { costs } from '../core/costs.js';
import type { Device } from '../core/device.js';
import type { Host } from '../core/host.js';
import { Quota } from '../core/limits.js';
import { Machine } from '../core/machine.js';
import { ManualClock } from '../core/manual-clock.js';
import type { DeviceInfo } from '../gen/v4l2d/v1/file.js';
import type { FaultInfo, GetRigResponse, RigInfo } from '../gen/v4l2d/v1/lab.js';
import type { SwitchableSource } from '../imaging/sources/source.js';
import { InvalidFileError } from './config/problems.js';
import type { DevicePlan, SceneChange } from './config/rig-reader.js';
import type { RigSettings } from './config/schemas.js';
import type { Upload } from './config/uploads.js';
import { UsbBus } from './faults/usb-bus.js';
import type { FrameShelf } from './history/frame-shelf.js';
import { History } from './history/history.js';
import { RigDevice } from './rig-device.js';
import { showingOf, type Showing } from './showing.js';
import { nodeState } from './state.js';
import { SyncGroup } from './sync-group.js';
import type { Trace } from './trace.js';

const MOST_WARNINGS = 10;
const MAX_FAULT_TEXT = 300;

/** An isolated machine with its devices, faults and trace. */
export class Rig {
  readonly machine: Machine;
  readonly history: History;
  readonly trace: Trace;
  /** Cancelled when the rig is deleted. */
  readonly life = new Cancellation();
  /** Removed with the rig. */
  readonly uploads: Upload[] = [];
  /** What its file has that takes no effect. */
  readonly warnings: string[] = [];
  /** The program that asked for it, in its own words. */
  creator = '';
  private readonly members = new Map<string, RigDevice>();
  private readonly buses = new Map<number, UsbBus>();
  private readonly groups = new Map<string, SyncGroup>();
  /** A group may have no device, since one has left or failed to join. */
  private groupsAreStale = false;
  /** Its own memory, and its history's. */
  private readonly tab: Tab;
  private readonly deviceQuota: Quota;
  private deletion: Promise<void> | undefined;

  /** Throws if a limit leaves no room for it. Without a `shelf`, it keeps no frames for a report. */
  constructor(
    host: Host,
    readonly id: number,
    private readonly settings: RigSettings,
    account: Account,
    shelf: FrameShelf | undefined,
  ) {
    account.rigs.take();
    this.tab = new Tab(account.memory);
    try {
      this.tab.take(costs.rig);
    } catch (error) {
      account.rigs.give();
      throw error;
    }
    const failed = (err: unknown): void => host.log.error({ rig: id, err }, `a timer failed: ${messageOf(err)}`);
    const { clock } = settings;
    this.machine = new Machine(
      host,
      clock === 'manual' ? new ManualClock(failed) : new SystemClock(clock, failed),
      account,
    );
    this.machine.witness = this.history = new History(this.machine, id, this.tab, shelf);
    this.machine.observer = (record) => this.history.called(record);
    this.trace = this.history.trace;
    this.deviceQuota = new Quota(host.limits, 'devices', account.devices);
  }

  /** Adds a device and plugs it. If that fails, nothing of it stays. One from the rig's file comes with `reserved`, the names that it must not take. */
  async add(plan: DevicePlan, reserved?: ReadonlySet<string | undefined>): Promise<Device> {
    this.life.check();
    const name = plan.name ?? this.freeName(plan.profile.name, reserved ?? new Set());
    if (this.members.has(name)) throw new ErrnoError('EEXIST', `the rig has a device named ${quote(name)}`);
    const position = this.machine.nextId('device') - 1;
    const member = new RigDevice(this.machine, plan, {
      name,
      position,
      seed: this.settings.seed,
      statesVersion: this.settings.version !== undefined,
      source: plan.sceneOf === undefined ? undefined : this.sourceOf(plan.sceneOf),
      history: this.history,
      busOf: (bus) => this.busOf(bus),
      groupOf: (group, isTriggered) => this.groupOf(group, isTriggered),
      warn: (message) => {
        this.machine.host.log.warn({ device: name }, message);
        if (reserved) this.warnings.push(message);
      },
    });
    this.deviceQuota.take();
    this.members.set(name, member);
    if (member.group) this.groupsAreStale = false;
    try {
      member.enter();
      return await member.plug();
    } catch (error) {
      await this.remove(member);
      throw error;
    }
  }

  async remove(member: RigDevice): Promise<void> {
    if (this.members.get(member.name) !== member) return;
    this.members.delete(member.name);
    this.groupsAreStale = true;
    this.deviceQuota.give();
    await member.retire();
    if (!this.life.reason) await this.removeUnusedUploads();
  }

  /** By a device's name or a node's path. The empty name is the first. */
  device(name: string): RigDevice {
    const [first] = this.members.values();
    const member =
      name === ''
        ? first
        : (this.members.get(name) ?? this.members.get(this.machine.findNode(name)?.device.name ?? ''));
    if (member) return member;
    throw new ErrnoError(
      'ENOENT',
      first
        ? `no device is named ${quote(name)}: ${suggest(name, [...this.members.keys()])}`
        : 'the rig has no devices',
    );
  }

  /**
   * Changes the scene of a device, plugged or not. The empty name is the first that has one. `source` is the change in
   * words.
   */
  show(name: string, change: SceneChange, source: string): Promise<Showing> {
    const member = (name === '' && this.allDevices().find((each) => each.hasPictures)) || this.device(name);
    if (!member.hasPictures) throw new ErrnoError('EINVAL', `device ${quote(member.name)} captures no pictures`);
    const refusals = member.refusalsOfOptical(change.opticalKeys);
    if (refusals.length > 0) throw new InvalidFileError(refusals);
    return member.source.show(change.apply, () => {
      const own = showingOf(member.device, this.machine.findNode(name));
      const others = this.allDevices().filter((each) => each !== member && each.source === member.source);
      const streams = [...own.streams, ...others.flatMap((each) => showingOf(each.device, undefined).streams)];
      const showing = { ...own, streams };
      this.history.shown(member.name, source, showing);
      return showing;
    });
  }

  /** Frees the uploads that no device's scene reads. */
  async removeUnusedUploads(): Promise<void> {
    if (this.uploads.length === 0) return;
    const used = new Set(this.allDevices().flatMap(({ source }) => source.scene.files ?? []));
    const uploads = this.uploads.splice(0);
    this.uploads.push(...uploads.filter(({ file }) => used.has(file)));
    await Promise.all(uploads.filter(({ file }) => !used.has(file)).map((upload) => upload.remove()));
  }

  /** Plugged or not, in the order that they came. */
  allDevices(): RigDevice[] {
    return [...this.members.values()];
  }

  devices(): DeviceInfo[] {
    return [...this.machine.devices].map((device) => device.info());
  }

  faults(): FaultInfo[] {
    return [...this.members.values()]
      .flatMap((member) => [...member.injector.faults].map((fault) => fault.info(member.name)))
      .sort((a, b) => a.id - b.id);
  }

  /** A line for each fault that has never struck, removed or not. A test with such a fault has not tested it. */
  unstruckFaults(): string[] {
    const unstruck = [...this.faults(), ...this.history.formerFaults].filter(({ hits }) => hits === 0);
    const lines = unstruck
      .sort((a, b) => a.id - b.id)
      .slice(0, MOST_WARNINGS)
      .map(({ id, device, fault }) =>
        printable(`fault ${id} of device ${quote(device)} never struck: ${clipped(fault, MAX_FAULT_TEXT)}`),
      );
    const more = unstruck.length - lines.length;
    return more > 0 ? [...lines, `${more} more never struck`] : lines;
  }

  /** 0 removes all. */
  removeFault(id: number): void {
    let found = id === 0;
    for (const member of this.members.values()) {
      for (const fault of member.injector.faults) if (id === 0 || fault.id === id) found = member.removeFault(fault);
    }
    if (!found) throw new ErrnoError('ENOENT', `there is no fault ${id}`);
  }

  /** The empty path is every node, and those that come later. */
  setDebug(path: string, debug: number): void {
    if (debug > 0x1f) throw new ErrnoError('EINVAL', 'the debug bits are 0x01 to 0x10');
    const { machine } = this;
    const all = [...machine.devices].flatMap((device) => [device, ...device.nodes]);
    for (const each of path ? [machine.node(path)] : all) Object.assign(each, { debug, isDebugSet: true });
  }

  async advance(duration: bigint, patienceMs: number, cancellation: Cancellation): Promise<void> {
    const { clock } = this.machine;
    if (!(clock instanceof ManualClock))
      throw new ErrnoError('EINVAL', `the rig's clock is ${clock.kind}; only a manual one can be advanced`);
    if (clock.now() + duration >= 1n << 62n) throw new ErrnoError('ERANGE', 'the clock cannot go that far');
    await clock.advance(duration, patienceMs, cancellation);
  }

  info(): RigInfo {
    const { clock, handles } = this.machine;
    return {
      id: this.id,
      name: this.settings.name ?? '',
      clock: clock.kind,
      nowNs: clock.now(),
      devices: this.devices(),
      handles: handles.size,
      creator: this.creator,
    };
  }

  state(): GetRigResponse {
    const { devices, handles, memory } = this.machine;
    const nodes = new Set([
      ...[...devices].flatMap((device) => device.nodes),
      ...[...handles].map((handle) => handle.node),
    ]);
    return {
      info: this.info(),
      nodes: [...nodes].map(nodeState),
      unplugged: [...this.members.values()].filter((member) => !member.device).map((member) => member.name),
      bufferMemory: BigInt(memory.used),
    };
  }

  delete(): Promise<void> {
    return (this.deletion ??= this.dismantle());
  }

  private async dismantle(): Promise<void> {
    this.life.cancel(new ErrnoError('ENOENT', 'the rig was deleted'));
    const { account, handles } = this.machine;
    account.rigs.give();
    this.history.release();
    await inTurns(account, this.allDevices(), (member) => this.remove(member));
    await inTurns(account, [...handles], (handle) => handle.close());
    await Promise.all(this.uploads.splice(0).map((upload) => upload.remove()));
    this.tab.release();
  }

  private freeName(stem: string, reserved: ReadonlySet<string | undefined>): string {
    for (;;) {
      const count = this.machine.nextId(`name ${stem}`);
      const name = count === 1 ? stem : `${stem}-${count}`;
      if (!this.members.has(name) && !reserved.has(name)) return name;
    }
  }

  private sourceOf(name: string): SwitchableSource {
    const member = this.members.get(name);
    if (member?.hasPictures) return member.source;
    const hint = this.members.size > 0 ? `: ${suggest(name, [...this.members.keys()])}` : '';
    throw new InvalidFileError([
      member
        ? `sceneOf: device ${quote(name)} captures no pictures`
        : `sceneOf: no earlier device is named ${quote(name)}${hint}`,
    ]);
  }

  private groupOf(name: string, isTriggered: boolean): SyncGroup {
    if (this.groupsAreStale) {
      const used = new Set(this.allDevices().map(({ group }) => group));
      for (const [other, group] of this.groups) if (!used.has(group)) this.groups.delete(other);
    }
    this.groupsAreStale = true;
    const group = this.groups.get(name) ?? new SyncGroup(this.machine.clock.now(), isTriggered);
    if (group.isTriggered !== isTriggered)
      throw new InvalidFileError([`sync: give the quirk triggered to all of the group ${quote(name)}, or to none`]);
    this.groups.set(name, group);
    return group;
  }

  private busOf(number: number): UsbBus {
    const bus = this.buses.get(number) ?? new UsbBus(number, this.settings.usbBandwidth);
    this.buses.set(number, bus);
    return bus;
  }
}
