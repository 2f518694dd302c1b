import { chmodSync, mkdirSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { DeviceInfo, NodeInfo } from '../gen/v4l2d/v1/file.js';
import { describeDevices, type Entry } from './sysfs.js';

// Only root may make device files. A node is an empty file with this mode, whose size holds its major and minor
// numbers, and the library shows it as a character device (clients/linux/overlay.c).
const NODE_MODE = 0o1660;
const MINORS = 1 << 16;

/** The rig's part of /dev, /sys and /run/udev, kept as ordinary files under `root`. */
export class Tree {
  private entries = new Map<string, Entry>();
  private devices?: readonly DeviceInfo[];

  constructor(private readonly root: string) {
    mkdirSync(root);
  }

  findNode(major: number, minor: number): NodeInfo | undefined {
    return this.devices?.flatMap(({ nodes }) => nodes).find((node) => node.major === major && node.minor === minor);
  }

  /** Touches only what differs, since programs may be reading the rest. */
  show(devices: readonly DeviceInfo[]): void {
    if (isDeepStrictEqual(devices, this.devices)) return;
    const [before, after] = [this.entries, describeDevices(devices)];
    const differs = (path: string) => !isDeepStrictEqual(before.get(path), after.get(path));
    for (const path of before.keys()) {
      if (differs(path)) rmSync(join(this.root, path), { recursive: true, force: true });
    }
    for (const [path, entry] of after) {
      if (differs(path)) create(join(this.root, path), entry);
    }
    this.entries = after;
    this.devices = devices;
  }
}

function create(path: string, entry: Entry): void {
  switch (entry.kind) {
    case 'folder':
      return mkdirSync(path);
    case 'file':
      return writeFileSync(path, entry.text, { mode: 0o444 });
    case 'link':
      return symlinkSync(entry.target, path);
    case 'node':
      writeFileSync(path, '');
      truncateSync(path, entry.major * MINORS + entry.minor);
      return chmodSync(path, NODE_MODE);
  }
}
