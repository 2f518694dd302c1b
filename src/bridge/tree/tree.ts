import {
  chmodSync,
  existsSync,
  linkSync,
  mkdirSync,
  realpathSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { NodeInfo } from '../../gen/v4l2d/v1/file.js';
import type { Hardware, Kobject } from './kobject.js';
import { writeMajors } from './majors.js';
import { describeDevices, kobjectsOf, type Entry } from './sysfs.js';
import { ueventsBetween, type Uevent } from './uevents.js';

// Only root may make device files. A node is an empty file with the sticky bit, whose size holds its major and minor
// numbers, and the library shows it as a character device (clients/linux/overlay.c). It shows one that has that bit and
// this time as a sysfs attribute, whose size is always a page.
const STICKY = 0o1000;
const NODE_MODE = STICKY | 0o660;
const ATTRIBUTE_TIME = 1;
const MINORS = 1 << 16;
/** A driver's `bind`, `unbind` and module, and the folders above them. */
const DRIVER_FILES = /^\/sys\/(module(\/.*)?|bus\/(usb|platform)(\/drivers(\/[^/]+(\/((un)?bind|module))?)?)?)$/;

/** The rig's part of /dev, /sys and /run/udev, kept as ordinary files under `root`. */
export class Tree {
  private entries = new Map<string, Entry>();
  private shown: readonly Hardware[] = [];

  /** `announce` hears of each change once the files show it. */
  constructor(
    private readonly root: string,
    private readonly announce: (event: Uevent) => void = () => undefined,
  ) {
    mkdirSync(join(root, 'proc'), { recursive: true });
    writeMajors(root);
  }

  get devices(): readonly Hardware[] {
    return this.shown;
  }

  findNode(major: number, minor: number): NodeInfo | undefined {
    return this.shown.flatMap(({ nodes }) => nodes).find((node) => node.major === major && node.minor === minor);
  }

  /** Sends an event of the object at `folder`, as a write to its `uevent` does. False if it has gone. */
  synthesize(action: Uevent['action'], folder: string): boolean {
    const family = (object: Kobject): Kobject[] => [object, ...(object.children ?? []).flatMap(family)];
    const object = kobjectsOf(this.shown)
      .flatMap(family)
      .find((each) => each.folder === folder);
    if (object) this.announce({ action, object: { ...object, uevent: { SYNTH_UUID: 0, ...object.uevent } } });
    return object !== undefined;
  }

  /** The path that programs know one of these files by, with its links followed. */
  nameOf(file: string): string {
    return realpathSync(file).slice(this.root.length);
  }

  /** Touches only what differs, since programs may be reading the rest. */
  show(devices: readonly Hardware[]): void {
    if (this.entries.size > 0 && isDeepStrictEqual(devices, this.shown)) return;
    // A device that was replugged since the last look goes before it comes, though its files will be the same.
    const kept = devices.filter((device) => this.shown.some((old) => isSamePlug(old, device)));
    if (kept.length < this.shown.length && kept.length < devices.length) this.change(kept);
    this.change(devices);
  }

  private change(devices: readonly Hardware[]): void {
    const [before, after] = [this.entries, describeDevices(devices)];
    // A driver stays loaded when its last device goes.
    for (const [path, entry] of before) if (DRIVER_FILES.test(path) && !after.has(path)) after.set(path, entry);
    const events = ueventsBetween(this.shown, devices);
    const differing = (entries: Map<string, Entry>) =>
      [...entries].filter(([path]) => !isDeepStrictEqual(before.get(path), after.get(path)));
    for (const { action, object } of events) {
      const path = `/dev/${object.uevent.DEVNAME}`;
      if (action === 'remove' && before.get(path)?.kind === 'node') removeNode(join(this.root, path));
    }
    for (const [path, { kind }] of differing(before).reverse()) {
      if (kind !== 'file' || after.get(path)?.kind !== 'file')
        rmSync(join(this.root, path), { recursive: true, force: true });
    }
    for (const [path, entry] of differing(after).sort((a, b) => stageOf(...a) - stageOf(...b))) {
      this.create(join(this.root, path), entry);
    }
    this.entries = after;
    this.shown = devices;
    for (const event of events) this.announce(event);
  }

  private create(path: string, entry: Entry): void {
    switch (entry.kind) {
      case 'folder':
        return mkdirSync(path);
      case 'file':
        return this.createFile(path, entry.content, entry.mode);
      case 'link':
        return symlinkSync(entry.target, path);
      case 'node':
        return this.createNode(path, entry.major * MINORS + entry.minor);
    }
  }

  /** A program that polls an attribute finds the old value or the new one, and never no file. */
  private createFile(path: string, content: string | Buffer, mode: number): void {
    const draft = existsSync(path) ? join(this.root, 'draft') : path;
    writeFileSync(draft, content, { mode });
    if (typeof content === 'string' && path.startsWith(`${this.root}/sys/`)) {
      chmodSync(draft, STICKY | mode);
      utimesSync(draft, ATTRIBUTE_TIME, ATTRIBUTE_TIME);
    }
    if (draft !== path) renameSync(draft, path);
  }

  /** It appears whole, and inotify reports what it does on devtmpfs: IN_CREATE, and then IN_ATTRIB. */
  private createNode(path: string, size: number): void {
    const draft = join(this.root, 'draft');
    writeFileSync(draft, '');
    truncateSync(draft, size);
    chmodSync(draft, NODE_MODE);
    linkSync(draft, path);
    rmSync(draft);
    chmodSync(path, NODE_MODE);
  }
}

/** devtmpfs gives IN_ATTRIB before IN_DELETE. */
function removeNode(path: string): void {
  if (existsSync(path)) chmodSync(path, NODE_MODE);
  rmSync(path, { force: true });
}

/** Whoever inotify tells of a node must find it in sysfs, and udev's links come after the nodes. */
function stageOf(path: string, entry: Entry): number {
  if (entry.kind === 'node') return 1;
  return path.startsWith('/dev/') ? 2 : 0;
}

function isSamePlug(a: Hardware, b: Hardware): boolean {
  return a.name === b.name && a.plugNumber === b.plugNumber;
}
