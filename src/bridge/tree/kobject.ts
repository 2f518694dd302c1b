import type { DeviceInfo, SysfsAttribute } from '../../gen/v4l2d/v1/file.js';

export type Properties = Record<string, string | number>;

/**
 * The library sends everything under this name to the overlay (clients/linux/overlay.c). libcamera takes a sensor that
 * no firmware describes only if it is on the platform bus.
 */
export const DEVICES = '/sys/devices/platform/v4l2d';

/** Where a node without hardware is. */
export const VIRTUAL = '/sys/devices/virtual';

/** A device that is plugged in, whether or not its driver has it. */
export interface Hardware extends DeviceInfo {
  /** The driver that has let go of it: its own, or the USB core's, which takes the interfaces too. */
  unbound?: 'own' | 'usb';
}

/** A device as sysfs and uevents know it (struct device): a USB device, an interface, a platform device or a node. */
export interface Kobject {
  readonly folder: string;
  /** The folder of its bus or class. */
  readonly subsystem: string;
  /** Its `uevent` file, but for DRIVER. */
  readonly uevent: Properties;
  readonly attributes: Readonly<Record<string, string | number | Buffer>>;
  readonly driverAttributes?: readonly SysfsAttribute[];
  readonly driver?: { readonly name: string; readonly isBound: boolean };
  /** What udev adds to its events. */
  readonly udev?: Properties;
  /** udev's links to it, by their paths from /dev. */
  readonly links?: readonly string[];
  /** In the order in which they are added. */
  readonly children?: readonly Kobject[];
}

/** Its `uevent` file. */
export function ueventOf({ uevent, driver }: Kobject): Properties {
  return { ...uevent, ...(driver?.isBound && { DRIVER: driver.name }) };
}

export function assignments(properties: Properties): string[] {
  return Object.entries(properties).map(([name, value]) => oneLine(`${name}=${value}`));
}

export function oneLine(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ');
}
