import { basename } from 'node:path/posix';
import { ErrnoError } from '../../base/errors.js';
import type { Rig } from '../../client/rig.js';
import type { DeviceInfo } from '../../gen/v4l2d/v1/file.js';
import { kobjectOf } from '../tree/devices.js';
import type { Hardware, Kobject } from '../tree/kobject.js';
import { driverFolder } from '../tree/sysfs.js';

/** A device that a program has unbound from its driver. */
interface Binding {
  /** As sysfs goes on showing it. */
  readonly hardware: Hardware;
  /** The server's number for its latest plug. */
  plugNumber: number;
  state: 'unbound' | 'binding' | 'bound';
}

/** A driver's `bind` and `unbind`. To the server they are a plug and an unplug, but in sysfs the hardware stays. */
export class Bindings {
  private readonly bindings = new Map<string, Binding>();

  constructor(private readonly rig: Pick<Rig, 'plug' | 'unplug'>) {}

  /** What sysfs is to show, given the server's devices. */
  hardwareOf(devices: readonly DeviceInfo[]): Hardware[] {
    const hardware = new Map<string, Hardware>(devices.map((device) => [device.name, device]));
    for (const [name, binding] of this.bindings) {
      const device = hardware.get(name);
      if (device && binding.state === 'binding')
        Object.assign(binding, { state: 'bound', plugNumber: device.plugNumber });
      if (device?.plugNumber === binding.plugNumber) {
        hardware.set(name, { ...device, plugNumber: binding.hardware.plugNumber });
      } else if (device || binding.state === 'bound') {
        this.bindings.delete(name);
      } else {
        hardware.set(name, binding.hardware);
      }
    }
    return [...hardware.values()];
  }

  /** `driver` is the driver's folder, and `name` what was written to its file. */
  async unbind(shown: readonly Hardware[], driver: string, name: string): Promise<void> {
    const { device, object, level } = find(shown, driver, name);
    if (!object.driver?.isBound) throw new ErrnoError('ENODEV', `${name} is not bound`);
    const plugNumber = this.bindings.get(device.name)?.plugNumber ?? device.plugNumber;
    this.bindings.set(device.name, {
      hardware: { ...device, nodes: [], unbound: level },
      plugNumber,
      state: 'unbound',
    });
    if (!device.unbound) await this.rig.unplug(device.name);
  }

  async bind(shown: readonly Hardware[], driver: string, name: string): Promise<void> {
    const { device, object } = find(shown, driver, name);
    const binding = this.bindings.get(device.name);
    if (object.driver?.isBound || !binding) throw new ErrnoError('EBUSY', `${name} is bound`);
    binding.state = 'binding';
    try {
      await this.rig.plug(device.name);
    } catch (error) {
      binding.state = 'unbound';
      throw error;
    }
  }
}

function find(shown: readonly Hardware[], driver: string, name: string) {
  const matches = (object: Kobject) =>
    basename(object.folder) === name && object.driver && driverFolder(object.subsystem, object.driver.name) === driver;
  for (const device of shown) {
    const top = kobjectOf(device);
    const object = [top, ...(top.children ?? [])].find(matches);
    if (object) return { device, object, level: device.usb && object === top ? ('usb' as const) : ('own' as const) };
  }
  throw new ErrnoError('ENODEV', `the driver has no device ${name}`);
}
