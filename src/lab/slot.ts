import { nanoseconds } from '../core/clock.js';
import { Device, type DeviceIdentity } from '../core/device.js';
import { ErrnoError, messageOf, quote } from '../core/errors.js';
import { checkLimit } from '../core/limits.js';
import type { Machine } from '../core/machine.js';
import { Mutex } from '../core/mutex.js';
import { matchName } from '../core/names.js';
import type { Timer } from '../core/timers.js';
import type { DriverInstance, FunctionDriver } from '../drivers/driver.js';
import { Pictures } from '../drivers/pictures.js';
import { UsbInfo } from '../gen/v4l2d/v1/file.js';
import type { DvTimings } from '../gen/v4l2d/v1/signal.js';
import { Fault } from './fault.js';
import type { Quirks } from './quirks.js';
import type { DevicePlan, FaultPlan } from './rig-reader.js';
import { Saboteur } from './saboteur.js';
import type { UsbBus } from './usb-bus.js';

export interface SlotOptions {
  readonly name: string;
  /** Its place in the rig, from 0. */
  readonly position: number;
  readonly seed: number;
  busOf(number: number): UsbBus;
}

/** A device's place in a rig. It stays, with its faults, while the device is unplugged and plugged back. */
export class Slot {
  readonly name: string;
  readonly saboteur: Saboteur;
  readonly pictures: Pictures;
  private readonly quirks: Quirks;
  private plugged: { device: Device; instance: DriverInstance } | undefined;
  /** Keeps plugs, unplugs and changes of power in order. */
  private readonly changing = new Mutex('slot');
  private replug: Timer | undefined;
  private retired = false;
  private readonly unbound = new WeakSet<FunctionDriver>();

  constructor(
    private readonly machine: Machine,
    private readonly plan: DevicePlan,
    private readonly options: SlotOptions,
  ) {
    this.name = options.name;
    this.quirks = { ...plan.profile.quirks, ...plan.quirks };
    this.pictures = new Pictures(plan.source, { chosen: plan.chosen, stamp: plan.stamp, padRows: this.quirks.padRows });
    const bus = plan.usb?.bus ?? plan.profile.usb?.bus;
    this.saboteur = new Saboteur(this.quirks, bus === undefined ? undefined : options.busOf(bus), (after) =>
      this.fallOff(after),
    );
    for (const fault of plan.faults) this.addFault(fault);
  }

  get device(): Device | undefined {
    return this.plugged?.device;
  }

  /** What the driver's probe returned. ENODEV while unplugged. */
  get instance(): DriverInstance {
    return this.present().instance;
  }

  addFault({ spec, text }: FaultPlan): Fault {
    checkLimit(this.machine.host.limits, 'faults', this.saboteur.faults.size + 1);
    const fault = new Fault(this.machine.nextId('fault'), spec, text, this.options.seed);
    this.saboteur.faults.add(fault);
    return fault;
  }

  trigger(frames: number): void {
    if (!this.quirks.triggered)
      throw new ErrnoError('EINVAL', `${this.present().device.toString()} does not have the quirk "triggered"`);
    this.present();
    this.saboteur.triggers += frames;
  }

  plug(): Promise<Device> {
    return this.changing.run(this, async () => {
      if (this.retired) throw new ErrnoError('ENOENT', `device ${quote(this.name)} has left the rig`);
      if (this.plugged) throw new ErrnoError('EEXIST', `device ${quote(this.name)} is plugged`);
      this.replug?.cancel();
      const { profile, debug } = this.plan;
      const device = new Device(this.machine, this.identity());
      device.interference = this.saboteur;
      device.debug = debug;
      try {
        const instance = (await profile.driver.probe({ device, pictures: this.pictures }, profile.settings)) ?? {};
        device.onRelease = () => instance.release?.();
        this.plugged = { device, instance };
      } catch (error) {
        await device.unplug();
        throw ErrnoError.from(error).with({ context: `the probe of ${device.toString()}` });
      }
      device.plug();
      return device;
    });
  }

  /** The nodes go at once. */
  async unplug(): Promise<void> {
    const { device, instance } = this.present();
    this.plugged = undefined;
    this.saboteur.triggers = 0;
    for (const fault of this.saboteur.faults) fault.replugged();
    const gone = device.unplug(() => instance.remove?.());
    await this.changing.run(this, () => gone);
  }

  setSuspended(suspended: boolean): Promise<void> {
    return this.changing.run(this, async () => {
      const { device, instance } = this.present();
      if (device.suspended === suspended) return;
      await (suspended ? instance.suspend?.() : instance.resume?.());
      device.setSuspended(suspended);
    });
  }

  setSignal(signal: string | DvTimings): void {
    const { device, instance } = this.present();
    if (!instance.setSignal) throw new ErrnoError('EINVAL', `${device.toString()} has no digital video input`);
    instance.setSignal(signal);
  }

  setBound(name: string, bound: boolean): Promise<Device> {
    return this.changing.run(this, async () => {
      const { device } = this.present();
      const driver = this.driverNamed(name, !bound);
      await (bound ? driver.bind() : driver.unbind());
      if (bound) this.unbound.delete(driver);
      else this.unbound.add(driver);
      return device;
    });
  }

  setActive(name: string, active: boolean): Promise<void> {
    return this.changing.run(this, () => {
      const driver = this.driverNamed(name, true);
      if (!driver.setActive) throw new ErrnoError('EINVAL', `driver ${quote(name)} streams through its own nodes`);
      driver.setActive(active);
    });
  }

  /** Unplugs it for good. */
  async retire(): Promise<void> {
    this.retired = true;
    this.replug?.cancel();
    // A plug may be under way.
    if (!this.plugged) await this.changing.run(this, () => undefined);
    if (this.plugged) await this.unplug();
  }

  private present(): { device: Device; instance: DriverInstance } {
    if (!this.plugged) throw new ErrnoError('ENODEV', `device ${quote(this.name)} is unplugged`);
    return this.plugged;
  }

  private driverNamed(name: string, bound: boolean): FunctionDriver {
    const { device, instance } = this.present();
    const names = Object.keys(instance.drivers ?? {});
    const found = matchName(name, names);
    const driver = found === undefined ? undefined : instance.drivers?.[found];
    if (!driver) {
      const known = names.length > 0 ? `it has ${names.join(' and ')}` : 'it has just one, which goes with an unplug';
      throw new ErrnoError('EINVAL', `${device.toString()} has no driver ${quote(name)} to bind or unbind: ${known}`);
    }
    if (bound === this.unbound.has(driver))
      throw new ErrnoError(bound ? 'ENODEV' : 'EBUSY', `driver ${quote(name)} is ${bound ? 'not ' : ''}bound`);
    return driver;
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
    return { name: this.name, profile: profile.name, driver, card, busInfo, usb, node };
  }
}
