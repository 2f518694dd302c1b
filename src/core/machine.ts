import { ErrnoError, quote } from '../base/errors.js';
import { NumberPool } from '../base/number-pool.js';
import { WaitQueue } from '../base/wait-queue.js';
import type { Account } from './account.js';
import type { CallRecord } from './call.js';
import type { Clock } from './clock.js';
import type { Device } from './device.js';
import type { Handle } from './handle.js';
import type { Host } from './host.js';
import { Quota } from './limits.js';
import type { DeviceNode } from './node.js';
import type { Witness } from './witness.js';

/** The kernel's side of a rig: its devices, its /dev and its clock. */
export class Machine {
  /** Those that are plugged, in order. */
  readonly devices = new Set<Device>();
  readonly handles = new Set<Handle>();
  /** Woken when a device or a node comes, goes, sleeps or wakes. */
  readonly changed = new WaitQueue();
  readonly handleQuota: Quota;
  /** Of its buffers. All else is charged straight to `account`. */
  readonly memory: Quota;
  /** Sees every finished call. */
  observer: ((record: CallRecord) => void) | undefined;
  /** @internal */
  witness: Witness | undefined;
  /** @internal During `boot`, the nodes that wait for their numbers. */
  unnumbered: Set<DeviceNode> | undefined;
  private readonly nodes = new Map<string, DeviceNode>();
  private readonly pools = new Map<string, NumberPool>();
  private readonly counters = new Map<string, number>();
  private readonly singletons = new Map<unknown, unknown>();

  constructor(
    readonly host: Host,
    readonly clock: Clock,
    /** Of the client that made it. */
    readonly account: Account,
  ) {
    this.handleQuota = new Quota(host.limits, 'rigHandles', account.handles);
    this.memory = new Quota(host.limits, 'rigMemory', {
      take(bytes) {
        account.memory.take(bytes);
        host.bufferMemory += bytes;
      },
      give(bytes) {
        account.memory.give(bytes);
        host.bufferMemory -= bytes;
      },
    });
  }

  /** The next number of a series that starts at 1 and never repeats. */
  nextId(series: string): number {
    const id = (this.counters.get(series) ?? 0) + 1;
    this.counters.set(series, id);
    return id;
  }

  /** Numbers that are used again once they are free, such as those of /dev/videoN. */
  numbers(series: string): NumberPool {
    let pool = this.pools.get(series);
    if (!pool) this.pools.set(series, (pool = new NumberPool()));
    return pool;
  }

  /** This machine's one instance of a class, for state that Linux keeps in a global. */
  shared<T>(type: new (machine: Machine) => T): T {
    if (!this.singletons.has(type)) this.singletons.set(type, new type(this));
    return this.singletons.get(type) as T;
  }

  /** @internal Runs `plugAll`, and then numbers the nodes that asked to come last. */
  async boot(plugAll: () => Promise<void>): Promise<void> {
    const late = (this.unnumbered = new Set<DeviceNode>());
    await plugAll();
    this.unnumbered = undefined;
    for (const node of late) {
      node.takeNumbers();
      if (node.registered) this.publish(node);
    }
  }

  publish(node: DeviceNode): void {
    if (this.unnumbered?.has(node)) return;
    this.nodes.set(node.path, node);
    this.changed.wake();
  }

  withdraw(node: DeviceNode): void {
    if (this.nodes.get(node.path) === node) this.nodes.delete(node.path);
    this.changed.wake();
  }

  findNode(path: string): DeviceNode | undefined {
    return this.nodes.get(path);
  }

  node(path: string): DeviceNode {
    const node = this.nodes.get(path);
    if (node) return node;
    const paths: string[] = [];
    for (const known of this.nodes.keys()) if (paths.push(known) > 8) break;
    const some = paths.length > 8 ? `${paths.slice(0, 8).join(', ')} and more` : paths.join(', ');
    throw new ErrnoError('ENOENT', `there is no node ${quote(path)}; the rig has ${some || 'none'}`);
  }
}
