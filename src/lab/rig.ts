import { Cancellation } from '../core/cancellation.js';
import { SystemClock } from '../core/clock.js';
import type { Device } from '../core/device.js';
import { ErrnoError, quote } from '../core/errors.js';
import type { Host } from '../core/host.js';
import { Quota } from '../core/limits.js';
import { Machine } from '../core/machine.js';
import { ManualClock } from '../core/manual-clock.js';
import { suggest } from '../core/names.js';
import type { DeviceInfo } from '../gen/v4l2d/v1/file.js';
import type { FaultInfo, GetRigResponse, RigInfo } from '../gen/v4l2d/v1/lab.js';
import type { Fault } from './fault.js';
import type { DevicePlan } from './rig-reader.js';
import type { RigSettings } from './schemas.js';
import { Slot } from './slot.js';
import { nodeState } from './state.js';
import { Trace } from './trace.js';
import type { Upload } from './uploads.js';
import { UsbBus } from './usb-bus.js';

/** An isolated machine with its devices, faults and trace. */
export class Rig {
  readonly machine: Machine;
  readonly trace: Trace;
  /** Cancelled when the rig is deleted. */
  readonly life = new Cancellation();
  /** Removed with the rig. */
  readonly uploads: Upload[] = [];
  private readonly slots = new Map<string, Slot>();
  private readonly buses = new Map<number, UsbBus>();
  private readonly deviceQuota: Quota;
  private deletion: Promise<void> | undefined;

  constructor(
    host: Host,
    readonly id: number,
    private readonly settings: RigSettings,
    allDevices: Quota,
  ) {
    this.machine = new Machine(host, settings.clock === 'manual' ? new ManualClock() : new SystemClock(settings.clock));
    this.trace = new Trace(this.machine, id);
    this.machine.observer = (record) => this.trace.record(record);
    this.deviceQuota = new Quota(host.limits, 'devices', allDevices);
  }

  /** Adds a device and plugs it. If that fails, nothing of it stays. `reserved` are names that it must not take. */
  async add(plan: DevicePlan, reserved: ReadonlySet<string | undefined> = new Set()): Promise<Device> {
    this.life.check();
    const name = plan.name ?? this.freeName(plan.profile.name, reserved);
    if (this.slots.has(name)) throw new ErrnoError('EEXIST', `the rig has a device named ${quote(name)}`);
    const position = this.machine.nextId('slot') - 1;
    const slot = new Slot(this.machine, plan, {
      name,
      position,
      seed: this.settings.seed,
      busOf: (bus) => this.busOf(bus),
    });
    this.deviceQuota.take();
    this.slots.set(name, slot);
    try {
      return await slot.plug();
    } catch (error) {
      await this.remove(slot);
      throw error;
    }
  }

  async remove(slot: Slot): Promise<void> {
    if (this.slots.get(slot.name) !== slot) return;
    this.slots.delete(slot.name);
    this.deviceQuota.give();
    await slot.retire();
  }

  /** By a device's name or a node's path. The empty name is the first. */
  slot(name: string): Slot {
    const [first] = this.slots.values();
    const slot =
      name === '' ? first : (this.slots.get(name) ?? this.slots.get(this.machine.findNode(name)?.device.name ?? ''));
    if (slot) return slot;
    throw new ErrnoError(
      'ENOENT',
      first ? `no device is named ${quote(name)}: ${suggest(name, [...this.slots.keys()])}` : 'the rig has no devices',
    );
  }

  /** Plugged or not, in the order that they came. */
  allSlots(): Slot[] {
    return [...this.slots.values()];
  }

  devices(): DeviceInfo[] {
    return [...this.machine.devices].map((device) => device.info());
  }

  faults(): FaultInfo[] {
    return [...this.slots.values()]
      .flatMap((slot) => [...slot.saboteur.faults].map((fault) => faultInfo(slot, fault)))
      .sort((a, b) => a.id - b.id);
  }

  /** 0 removes all. */
  removeFault(id: number): void {
    let found = id === 0;
    for (const { saboteur } of this.slots.values()) {
      for (const fault of saboteur.faults) if (id === 0 || fault.id === id) found = saboteur.faults.delete(fault);
    }
    if (!found) throw new ErrnoError('ENOENT', `there is no fault ${id}`);
  }

  /** The empty path is every node, and those that come later. */
  setDebug(path: string, debug: number): void {
    if (debug > 0x1f) throw new ErrnoError('EINVAL', 'the debug bits are 0x01 to 0x10');
    if (path) return void (this.machine.node(path).debug = debug);
    for (const device of this.machine.devices) {
      device.debug = debug;
      for (const node of device.nodes) node.debug = debug;
    }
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
      unplugged: [...this.slots.values()].filter((slot) => !slot.device).map((slot) => slot.name),
      bufferMemory: BigInt(memory.used),
    };
  }

  delete(): Promise<void> {
    return (this.deletion ??= this.dismantle());
  }

  private async dismantle(): Promise<void> {
    this.life.cancel(new ErrnoError('ENOENT', 'the rig was deleted'));
    await Promise.all([...this.slots.values()].map((slot) => this.remove(slot)));
    await Promise.all([...this.machine.handles].map((handle) => handle.close()));
    await Promise.all(this.uploads.map((upload) => upload.remove()));
  }

  private freeName(stem: string, reserved: ReadonlySet<string | undefined>): string {
    for (;;) {
      const count = this.machine.nextId(`name ${stem}`);
      const name = count === 1 ? stem : `${stem}-${count}`;
      if (!this.slots.has(name) && !reserved.has(name)) return name;
    }
  }

  private busOf(number: number): UsbBus {
    const bus = this.buses.get(number) ?? new UsbBus(number, this.settings.usbBandwidth);
    this.buses.set(number, bus);
    return bus;
  }
}

export function faultInfo(slot: Slot, { id, text, hits, spent }: Fault): FaultInfo {
  return { id, device: slot.name, fault: text, hits: Math.min(hits, 0xffff_ffff), spent };
}
