import type { DeviceInfo, UsbInfo } from '../gen/v4l2d/v1/file.js';
import { ErrnoError, messageOf, quote } from './errors.js';
import type { Log } from './host.js';
import type { Interference } from './interference.js';
import type { Machine } from './machine.js';
import type { Mutex } from './mutex.js';
import { DeviceNode, truncate, type NodeOptions } from './node.js';
import { PriorityState } from './priority.js';
import { WaitQueue } from './wait-queue.js';

export interface DeviceIdentity {
  /** Its name in the rig. */
  name: string;
  profile: string;
  /** What QUERYCAP says. */
  driver: string;
  card: string;
  busInfo: string;
  usb?: UsbInfo | undefined;
  /** A wish for the number of its first video node. */
  node?: number | undefined;
}

/** One piece of hardware, from plug to release (struct v4l2_device). */
export class Device {
  readonly name: string;
  readonly driver: string;
  readonly card: string;
  readonly busInfo: string;
  readonly usb: UsbInfo | undefined;
  readonly wishedNumber: number | undefined;
  /** Those that are registered or still open. */
  readonly nodes: DeviceNode[] = [];
  readonly priorities = new PriorityState();
  /** Woken on a suspend and on a resume. */
  readonly power = new WaitQueue();
  interference: Interference = {};
  /** Taken by STREAMON, STREAMOFF and REQBUFS on a device with requests (req_queue_mutex). */
  requestQueueLock: Mutex | undefined;
  suspended = false;
  /** The dev_debug bits that its nodes start with. */
  debug = 0;
  /** Called once, when the device is unplugged and its last handle has closed. */
  onRelease: (() => void) | undefined;
  private state: 'probing' | 'plugged' | 'unplugging' | 'unplugged' | 'released' = 'probing';
  private readonly profile: string;

  constructor(
    readonly machine: Machine,
    identity: DeviceIdentity,
  ) {
    this.name = identity.name;
    this.profile = identity.profile;
    this.driver = truncate(identity.driver, 15);
    this.card = truncate(identity.card, 31);
    this.busInfo = truncate(identity.busInfo, 31);
    this.usb = identity.usb;
    this.wishedNumber = identity.node;
  }

  toString(): string {
    return `device ${quote(this.name)}`;
  }

  /** Makes a node (video_register_device). During the probe, nobody can open it yet. */
  addNode(options: NodeOptions): DeviceNode {
    if (this.state !== 'probing' && this.state !== 'plugged')
      throw new ErrnoError('ENODEV', `${this.toString()} was unplugged`);
    const node = new DeviceNode(this, options);
    this.nodes.push(node);
    for (const part of node.parts) part.attach?.(node);
    if (this.state === 'plugged') this.machine.publish(node);
    return node;
  }

  /** Ends the probe: the nodes appear. */
  plug(): void {
    this.state = 'plugged';
    this.machine.devices.add(this);
    for (const node of this.nodes) if (node.registered) this.machine.publish(node);
    this.machine.changed.wake();
  }

  /** Unregisters every node at once. `remove` runs when they have let go of their queues. */
  async unplug(remove?: () => void | Promise<void>): Promise<void> {
    if (this.state !== 'probing' && this.state !== 'plugged') return;
    this.state = 'unplugging';
    this.machine.devices.delete(this);
    this.machine.changed.wake();
    await Promise.all([...this.nodes].map((node) => node.unregister()));
    await this.guard('remove', () => remove?.());
    this.state = 'unplugged';
    this.releaseIfUnused();
  }

  setSuspended(suspended: boolean): void {
    this.suspended = suspended;
    this.power.wake();
    this.machine.changed.wake();
  }

  forget(node: DeviceNode): void {
    this.nodes.splice(this.nodes.indexOf(node), 1);
    this.releaseIfUnused();
  }

  info(): DeviceInfo {
    const { name, profile, driver, card, busInfo, usb, suspended } = this;
    const nodes = this.nodes.filter((node) => node.registered).map((node) => node.info());
    return { name, profile, driver, card, busInfo, usb, suspended, nodes };
  }

  log(level: keyof Log, message: string, fields: object = {}): void {
    this.machine.host.log[level]({ device: this.name, ...fields }, message);
  }

  /** Runs driver code whose failure nobody can be told of, and logs that instead. */
  async guard(what: string, work: () => unknown): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.log('error', `the driver failed in ${what}: ${messageOf(error)}`, { err: error });
    }
  }

  private releaseIfUnused(): void {
    if (this.state !== 'unplugged' || this.nodes.length > 0) return;
    this.state = 'released';
    void this.guard('release', () => this.onRelease?.());
  }
}
