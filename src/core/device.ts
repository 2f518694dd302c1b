import { Tab } from '../base/allowance.js';
import { ErrnoError, messageOf, quote } from '../base/errors.js';
import type { Mutex } from '../base/mutex.js';
import { runGuarded, type Timer, type TimerCallback } from '../base/timers.js';
import { WaitQueue } from '../base/wait-queue.js';
import type { DeviceInfo, UsbInfo } from '../gen/v4l2d/v1/file.js';
import { KERNEL_VERSION } from '../uapi/videodev.js';
import type { Clock } from './clock.js';
import { costs } from './costs.js';
import { DeviceLimits, type MemoryBudget } from './device-limits.js';
import type { Log } from './host.js';
import type { Interference } from './interference.js';
import type { Machine } from './machine.js';
import { DeviceNode, truncate, type NodeOptions } from './node.js';
import { PriorityState } from './priority.js';

export interface DeviceIdentity {
  /** Its name in the rig. */
  name: string;
  profile: string;
  /** What QUERYCAP says. */
  driver: string;
  card: string;
  busInfo: string;
  /** As KERNEL_VERSION makes it. */
  version?: number | undefined;
  /** V4L2_CAP_* bits that it claims besides those of its nodes. */
  otherCapabilities?: number | undefined;
  usb?: UsbInfo | undefined;
  /** The number of its first video node, if that is free. */
  node?: number | undefined;
}

/** One piece of hardware, from plug to release (struct v4l2_device). */
export class Device {
  readonly name: string;
  readonly driver: string;
  readonly card: string;
  readonly busInfo: string;
  /** The driver's version, as QUERYCAP gives it. */
  readonly version: number;
  /** @internal */
  readonly otherCapabilities: number;
  readonly usb: UsbInfo | undefined;
  readonly requestedNumber: number | undefined;
  /** The rig's clock. If one of its timers throws, this device's streams fail. */
  readonly clock: Clock;
  readonly limits: DeviceLimits;
  readonly memory: MemoryBudget;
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
  /** @internal Somebody has chosen them. */
  isDebugSet = false;
  /** Called once, when the device is unplugged and its last handle has closed. */
  onRelease: (() => void) | undefined;
  private state: 'probing' | 'plugged' | 'unplugging' | 'unplugged' | 'released' = 'probing';
  private readonly profile: string;
  private plugNumber = 0;
  /** What each node is charged, until it is freed. */
  private readonly charges = new Map<DeviceNode, Tab>();

  constructor(
    /** For the frameworks. A driver has `clock`, `limits`, `memory` and `shared`. */
    readonly machine: Machine,
    identity: DeviceIdentity,
  ) {
    const { clock } = machine;
    this.clock = {
      kind: clock.kind,
      now: () => clock.now(),
      at: (deadline, callback) => clock.at(deadline, () => runGuarded(callback, this.timerFailed)),
      hold: () => clock.hold(),
    };
    this.limits = new DeviceLimits(machine.host.limits);
    this.memory = machine.memory;
    this.name = identity.name;
    this.profile = identity.profile;
    this.driver = truncate(identity.driver, 15);
    this.card = truncate(identity.card, 31);
    this.busInfo = truncate(identity.busInfo, 31);
    this.version = identity.version ?? KERNEL_VERSION;
    this.otherCapabilities = identity.otherCapabilities ?? 0;
    this.usb = identity.usb;
    this.requestedNumber = identity.node;
  }

  /** True from the end of the probe until the unplug. */
  get isPlugged(): boolean {
    return this.state === 'plugged';
  }

  /** The rig's one instance of a class, for state that Linux keeps in a global. */
  shared<T>(type: new () => T): T {
    return this.machine.shared(type);
  }

  /** @deprecated Use `requestedNumber`. */
  get wishedNumber(): number | undefined {
    return this.requestedNumber;
  }

  toString(): string {
    return `device ${quote(this.name)}`;
  }

  /** Makes a node (video_register_device). During the probe, nobody can open it yet. */
  addNode(options: NodeOptions): DeviceNode {
    if (this.state !== 'probing' && this.state !== 'plugged')
      throw new ErrnoError('ENODEV', `${this.toString()} was unplugged`);
    const tab = new Tab(this.machine.account.memory);
    tab.take(options.parts.reduce<number>((sum, part) => sum + (part.memoryCost ?? 0), costs.node));
    const node = new DeviceNode(this, options);
    this.charges.set(node, tab);
    this.nodes.push(node);
    for (const part of node.parts) this.watch('attach', part.attach?.(node));
    if (this.state === 'plugged') this.machine.publish(node);
    return node;
  }

  /** Ends the probe: the nodes appear. */
  plug(): void {
    this.state = 'plugged';
    this.plugNumber = this.machine.nextId('plug');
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
    this.charges.get(node)?.release();
    this.charges.delete(node);
    this.releaseIfUnused();
  }

  info(): DeviceInfo {
    const { name, profile, driver, card, busInfo, usb, suspended, plugNumber } = this;
    const nodes = this.nodes.filter((node) => node.registered).map((node) => node.info());
    return { name, profile, driver, card, busInfo, usb, suspended, nodes, plugNumber };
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

  /** Runs `callback` in a later turn of the event loop, whatever the clock. If it throws, this device's streams fail. */
  soon(callback: TimerCallback): Timer {
    const immediate = setImmediate(() => void runGuarded(callback, this.timerFailed));
    return { cancel: () => clearImmediate(immediate) };
  }

  /** Passes on the result of a hook that nobody waits for. If that is a promise which rejects, this device's streams fail. */
  watch<T>(what: string, result: T): T | undefined {
    if (!(result instanceof Promise)) return result;
    result.catch((error: unknown) => this.fail(what, error));
    return undefined;
  }

  private readonly timerFailed = (error: unknown): void => this.fail('a timer', error);

  private fail(what: string, error: unknown): void {
    const why = `the driver failed in ${what}: ${messageOf(error)}`;
    this.log('error', why, { err: error });
    for (const { parts } of this.nodes) for (const part of parts) void this.guard('fail', () => part.fail?.(why));
  }

  private releaseIfUnused(): void {
    if (this.state !== 'unplugged' || this.nodes.length > 0) return;
    this.state = 'released';
    void this.guard('release', () => this.onRelease?.());
  }
}
