import { ErrnoError } from '../base/errors.js';
import type { Call } from '../core/call.js';
import { costs } from '../core/costs.js';
import type { Device } from '../core/device.js';
import type { SubscriptionRequest, SubscriptionRules } from '../core/events.js';
import type { Handle } from '../core/handle.js';
import type { DeviceNode } from '../core/node.js';
import type { Operations } from '../core/operations.js';
import type { NodePart } from '../core/part.js';
import type { MediaRequest } from '../core/request.js';
import {
  CONTROL_ID_MASK,
  controlClass,
  isPrivateAlias,
  PRIVATE_BASE,
  standardControl,
  USER_CLASS,
} from '../uapi/controls.js';
import type { Errno } from '../uapi/errno.js';
import { EventType } from '../uapi/videodev.js';
import { Cluster, type ControlOperations } from './cluster.js';
import { Control } from './control.js';
import { controlEventRules } from './events.js';
import { extendedOperations } from './extended.js';
import { RequestValues } from './request-values.js';
import { simpleOperations } from './simple.js';
import { checkLinks, define, formatId, resolveId, type ControlRef, type ControlSpec } from './spec.js';
import { controlOf, UncachedCluster, type AddedControl } from './uncached.js';
import type { Value } from './values.js';

export interface ControlSetOptions extends ControlOperations {
  /** How many milliseconds the hardware takes to set one control. */
  latency?: number | undefined;
  /** What setting an inactive control fails with, as on a USB camera. Unset: it succeeds. */
  inactiveErrno?: Errno | undefined;
  /** Sets whose controls this one shows too (v4l2_ctrl_add_handler). Its own win where ids are equal. */
  include?: readonly ControlSet[];
}

/** V4L2_CTRL_DRIVER_PRIV: within a class, a driver's own ids start here. */
const DRIVER_OFFSET = 0x1000;

/** The controls of one or more nodes (struct v4l2_ctrl_handler). */
export class ControlSet implements NodePart {
  /** In the order of their ids. */
  all: readonly Control[] = [];
  private readonly byId = new Map<number, Control>();
  private readonly clusters = new Map<Control, Cluster>();
  private device: Device | undefined;
  private table: Operations | undefined;

  /** Throws a `ControlSpecError` if the specs describe no possible controls. */
  constructor(
    specs: readonly ControlSpec[],
    readonly options: ControlSetOptions = {},
  ) {
    for (const set of options.include ?? []) {
      for (const control of set.all) this.add(control, set.clusterOf(control));
    }
    checkLinks(specs);
    const own = specs.map((spec) => [spec, this.create(spec)] as const);
    for (const [{ value }, control] of own) {
      if (value !== undefined && !control.has('has-payload')) control.current = BigInt(value);
    }
    for (const [{ cluster, activeWhen }, control] of own) {
      const leader = cluster === undefined ? control : this.get(cluster);
      if (leader !== control) this.add(control, this.clusterOf(leader).add(control));
      if (activeWhen) control.dependOn(this.get(activeWhen.id), activeWhen.values);
      this.addHeadingOf(control);
    }
    this.sort();
  }

  /** Adds a control while the node is in use. If the set has its id, nothing changes. The caller charges its memory. */
  addLate(added: AddedControl): void {
    if (this.byId.has(added.id)) return;
    const control = controlOf(added);
    this.add(control, new UncachedCluster(control, added));
    this.addHeadingOf(control);
    this.sort();
  }

  /** @internal */
  get memoryCost(): number {
    return this.all.reduce((sum, control) => sum + costs.control + control.capacity, 0);
  }

  get operations(): Operations {
    return (this.table ??= { ...simpleOperations(this), ...extendedOperations(this) });
  }

  attach({ device }: DeviceNode): void {
    this.device = device;
    for (const set of this.options.include ?? []) set.device = device;
  }

  /** v4l2_ctrl_find. Ids from V4L2_CID_PRIVATE_BASE count through the driver's own 32-bit user controls. */
  find(ref: ControlRef): Control | undefined {
    const id = resolveId(ref) & CONTROL_ID_MASK;
    if (!isPrivateAlias(id) || this.byId.has(id)) return this.byId.get(id);
    const isOwn = (other: number) => controlClass(other) === USER_CLASS && (other & 0xffff) >= DRIVER_OFFSET;
    return this.all.filter((control) => isOwn(control.id) && control.is32Bit)[id - PRIVATE_BASE];
  }

  /** Like `find`, but a missing control is EINVAL. */
  get(ref: ControlRef): Control {
    const control = this.find(ref);
    if (!control) throw new ErrnoError('EINVAL', `there is no control ${formatId(resolveId(ref))}`);
    return control;
  }

  /** Sets a control as its driver does (v4l2_ctrl_s_ctrl): at once, even if it is read-only, and with events. */
  assign(ref: ControlRef, value: number | Value): void {
    const control = this.get(ref);
    const adjusted = control.adjust(typeof value === 'number' ? BigInt(value) : value);
    this.clusterOf(control).write(new Map([[control, adjusted]]));
  }

  clusterOf(control: Control): Cluster {
    const cluster = this.clusters.get(control);
    if (!cluster) throw new RangeError(`"${control.name}" is in another set`);
    return cluster;
  }

  /** Splits a list by cluster, in the order of first mention. */
  byCluster<T extends { control: Control }>(items: readonly T[]): Map<Cluster, T[]> {
    const groups = new Map<Cluster, T[]>();
    for (const item of items) {
      const cluster = this.clusterOf(item.control);
      const group = groups.get(cluster);
      if (group) group.push(item);
      else groups.set(cluster, [item]);
    }
    return groups;
  }

  /** Refuses, if the hardware does, to set a control that is inactive once `requestedValues` are all in force. */
  checkActive(control: Control, requestedValues: ReadonlyMap<Control, Value>): void {
    const { inactiveErrno } = this.options;
    if (inactiveErrno && !control.isActiveWith(requestedValues)) {
      throw new ErrnoError(inactiveErrno, `"${control.name}" is inactive`);
    }
  }

  /** The trip to the hardware before a program's value is set: injected faults, and then the latency. */
  async transfer(control: Control, call: Call): Promise<void> {
    await call.node.device.interference.control?.(control.id, 'set', call);
    await call.latency(this.options.latency ?? 0);
  }

  subscribe(request: SubscriptionRequest, handle: Handle): SubscriptionRules | undefined {
    const control = request.type === EventType.CTRL ? this.find(request.id) : undefined;
    return control && controlEventRules(control, request, handle);
  }

  joinRequest(request: MediaRequest): void {
    RequestValues.join(request, this);
  }

  private create(spec: ControlSpec): Control {
    const control = new Control(define(spec));
    this.add(
      control,
      new Cluster(control, this.options, (result) => this.device?.watch('a control', result), spec.auto),
    );
    return control;
  }

  private addHeadingOf({ id }: Control): void {
    const heading = controlClass(id) | 1;
    if (!this.byId.has(heading) && standardControl(heading)) this.create({ id: heading });
  }

  private sort(): void {
    this.all = [...this.byId.values()].sort((a, b) => a.id - b.id);
  }

  private add(control: Control, cluster: Cluster): void {
    this.byId.set(control.id, control);
    this.clusters.set(control, cluster);
  }
}
