// What the kernel and udev would put in /dev, /sys and /run/udev for a rig's devices.
import { basename, dirname, relative } from 'node:path/posix';
import { safeName } from '../../protocol/udev-links.js';
import { kobjectOf, MEDIA_BUS, PLATFORM_BUS, SOUND_CLASS, VIDEO_CLASS } from './devices.js';
import { assignments, oneLine, ueventOf, VIRTUAL, type Hardware, type Kobject } from './kobject.js';
import { moduleFiles } from './modules.js';
import { rootHub } from './usb.js';

export type Entry =
  | { kind: 'folder' }
  | { kind: 'file'; content: string | Buffer; mode: number }
  | { kind: 'link'; target: string }
  | { kind: 'node'; major: number; minor: number };

// The library hands the bridge whatever is written to a file that its owner may write (clients/linux/open.c).
const READ_ONLY = 0o444;
const READ_WRITE = 0o644;
const WRITE_ONLY = 0o200;

/** Their module stays the machine's. */
const USB_CORE_DRIVERS = ['usb', 'hub'];

const ALWAYS_THERE = [
  '/dev/bus/usb',
  '/dev/char',
  VIDEO_CLASS,
  `${MEDIA_BUS}/devices`,
  '/sys/bus/usb/devices',
  '/sys/bus/usb/drivers',
  '/sys/dev/char',
  '/run/udev/data',
];

/** Every entry by its path, each folder before what is in it. */
export function describeDevices(devices: readonly Hardware[]): Map<string, Entry> {
  const files = new Listing();
  ALWAYS_THERE.forEach((path) => files.add(path, { kind: 'folder' }));
  // Without it, libudev takes it that no udevd runs, and its monitors join no group.
  files.lines('/run/udev/control', []);
  for (const object of kobjectsOf(devices)) addKobject(files, object);
  for (const [path, lines] of moduleFiles(devices)) files.lines(path, lines);
  // lsmod looks in it.
  for (const { module } of devices.flatMap(({ nodes }) => nodes))
    if (module) files.add(`/sys/module/${safeName(module.name)}/holders`, { kind: 'folder' });
  return files.entries;
}

/** The devices, after the hubs that they hang on. */
export function kobjectsOf(devices: readonly Hardware[]): Kobject[] {
  const buses = new Set(devices.flatMap(({ usb }) => usb?.bus ?? []));
  return [...[...buses].map(rootHub), ...devices.map(kobjectOf)];
}

export function driverFolder(bus: string, driver: string): string {
  return `${bus}/drivers/${safeName(driver)}`;
}

class Listing {
  readonly entries = new Map<string, Entry>();

  add(path: string, entry: Entry): void {
    if (this.entries.has(path)) return;
    // The tree makes /proc itself, and keeps it.
    if (dirname(path) !== '/' && dirname(path) !== '/proc') this.add(dirname(path), { kind: 'folder' });
    this.entries.set(path, entry);
  }

  link(path: string, target: string): void {
    this.add(path, { kind: 'link', target: relative(dirname(path), target) });
  }

  lines(path: string, lines: readonly string[], mode = READ_ONLY): void {
    this.add(path, { kind: 'file', content: lines.map((line) => `${oneLine(line)}\n`).join(''), mode });
  }
}

function addKobject(files: Listing, object: Kobject): void {
  const { folder, subsystem, uevent } = object;
  const dev = uevent.MAJOR === undefined ? undefined : `${uevent.MAJOR}:${uevent.MINOR}`;
  files.lines(`${folder}/uevent`, assignments(ueventOf(object)), READ_WRITE);
  if (dev) files.link(`/sys/dev/char/${dev}`, folder);
  // That is all it takes to name a media graph's interface. /dev/snd stays the machine's.
  if (subsystem === SOUND_CLASS) return;

  for (const [name, value] of Object.entries(object.attributes)) {
    if (Buffer.isBuffer(value)) files.add(`${folder}/${name}`, { kind: 'file', content: value, mode: READ_ONLY });
    else files.lines(`${folder}/${name}`, [String(value)], name === 'dev_debug' ? READ_WRITE : READ_ONLY);
  }
  for (const { name, value, writable } of object.driverAttributes ?? [])
    files.lines(`${folder}/${safeName(name)}`, value ? [value] : [], writable ? READ_WRITE : READ_ONLY);
  files.lines(`${folder}/power/control`, ['auto']);
  files.lines(`${folder}/power/runtime_status`, ['unsupported']);
  addToSubsystem(files, object);
  if (dev) addNode(files, object, dev);
  files.lines(`/run/udev/data/${dev ? `c${dev}` : `+${basename(subsystem)}:${basename(folder)}`}`, [
    ...(object.links ?? []).map((link) => `S:${link}`),
    'I:1',
    ...assignments(object.udev ?? {}).map((line) => `E:${line}`),
    'V:1',
  ]);
  for (const child of object.children ?? []) addKobject(files, child);
}

function addToSubsystem(files: Listing, { folder, subsystem, driver }: Kobject): void {
  const name = basename(folder);
  files.add(subsystem, { kind: 'folder' });
  files.link(`${folder}/subsystem`, subsystem);
  if (subsystem === VIDEO_CLASS) {
    files.link(`${subsystem}/${name}`, folder);
    if (!folder.startsWith(VIRTUAL))
      files.add(`${folder}/device`, { kind: 'link', target: `../../../${basename(dirname(dirname(folder)))}` });
  } else if (subsystem !== PLATFORM_BUS) {
    files.link(`${subsystem}/devices/${name}`, folder);
  }
  if (!driver) return;
  const home = driverFolder(subsystem, driver.name);
  for (const file of ['bind', 'unbind']) files.lines(`${home}/${file}`, [], WRITE_ONLY);
  if (!USB_CORE_DRIVERS.includes(driver.name)) {
    const module = `/sys/module/${safeName(driver.name).replace(/[- ]/g, '_')}`;
    files.lines(`${module}/initstate`, ['live']);
    files.link(`${home}/module`, module);
  }
  if (!driver.isBound) return;
  files.link(`${folder}/driver`, home);
  files.link(`${home}/${name}`, folder);
}

function addNode(files: Listing, { folder, uevent, attributes, links = [] }: Kobject, dev: string): void {
  const path = `/dev/${uevent.DEVNAME}`;
  files.lines(`${folder}/dev`, [dev]);
  // A usbfs node, as a user without the right to write it finds it.
  if (Buffer.isBuffer(attributes.descriptors))
    return files.add(path, { kind: 'file', content: attributes.descriptors, mode: READ_ONLY });
  files.add(path, { kind: 'node', major: Number(uevent.MAJOR), minor: Number(uevent.MINOR) });
  for (const link of [`char/${dev}`, ...links]) files.link(`/dev/${link}`, path);
}
