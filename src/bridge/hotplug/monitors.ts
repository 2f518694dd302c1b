import type { Socket } from 'node:net';
import { encodeUevent } from '../preload/wire.js';
import type { Properties } from '../tree/kobject.js';
import type { Uevent } from '../tree/uevents.js';
import { kernelDatagram, udevDatagram, udevHeader } from './datagrams.js';
import { passes } from './socket-filter.js';

const KERNEL_GROUP = 1;
const UDEV_GROUP = 2;
/** Beyond the socket's own buffer. Later events are lost to a program that does not read, as on Linux. */
const LONGEST_BACKLOG = 1024;

/** All that libudev's filters can tell apart. */
const KINDS: Properties[] = [
  { SUBSYSTEM: 'video4linux' },
  { SUBSYSTEM: 'media' },
  { SUBSYSTEM: 'platform' },
  { SUBSYSTEM: 'usb', DEVTYPE: 'usb_device' },
  { SUBSYSTEM: 'usb', DEVTYPE: 'usb_interface' },
];

/** One uevent socket of a program's. clients/linux/uevents.c is the other end. */
class Monitor {
  groups = 0;
  filter: Buffer = Buffer.alloc(0);
  private readonly backlog: Buffer[] = [];

  constructor(private readonly socket: Socket) {}

  offer(group: number, datagram: Buffer): void {
    if (!(this.groups & group) || !passes(this.filter, datagram) || this.backlog.length >= LONGEST_BACKLOG) return;
    this.backlog.push(encodeUevent(group, datagram));
    this.flush();
  }

  /** One record to a write, which the kernel then never splits. */
  private flush(): void {
    for (let record; this.socket.writable && this.socket.writableLength === 0 && (record = this.backlog.shift());) {
      this.socket.write(record, () => this.flush());
    }
  }
}

/** The uevent sockets of all the programs of a run, by their netlink ports. */
export class Monitors {
  private readonly monitors = new Map<number, Monitor>();
  private sequence = 0;

  /** It lasts until `socket` closes, and hears nothing until it joins a group. */
  add(port: number, socket: Socket): void {
    const monitor = new Monitor(socket);
    this.monitors.set(port, monitor);
    socket.once('close', () => this.monitors.get(port) === monitor && this.monitors.delete(port));
  }

  /** Returns whether the monitor's filter shuts out every event that a rig can have. */
  join(port: number, groups: number): boolean {
    const monitor = this.monitors.get(port);
    if (!monitor) return false;
    monitor.groups = groups;
    return groups === UDEV_GROUP && !KINDS.some((kind) => passes(monitor.filter, udevHeader(kind, 0)));
  }

  setFilter(port: number, filter: Buffer): void {
    const monitor = this.monitors.get(port);
    if (monitor) monitor.filter = filter;
  }

  announce(event: Uevent): void {
    this.sequence++;
    if (this.monitors.size === 0) return;
    const [kernel, udev] = [kernelDatagram(event, this.sequence), udevDatagram(event, this.sequence)];
    for (const monitor of this.monitors.values()) {
      monitor.offer(KERNEL_GROUP, kernel);
      monitor.offer(UDEV_GROUP, udev);
    }
  }
}
