import { ErrnoError } from '../base/errors.js';
import { ControlChange } from '../uapi/controls.js';
import type { Control } from './control.js';
import type { ControlSpec } from './spec.js';
import { sameValue, type Value } from './values.js';

/** Values by control, each one that its control takes. */
export type Values = ReadonlyMap<Control, Value>;

/** What a driver does for its controls (struct v4l2_ctrl_ops). */
export interface ControlOperations {
  /**
   * Gives the hardware the values that change in one cluster (s_ctrl). The controls still hold the old ones. It
   * refuses by throwing an `ErrnoError`, and nothing in the cluster changes then.
   */
  apply?(changes: Values): void;
  /** A control holds a new value, or a button was pressed. */
  changed?(control: Control): void;
  /** What the hardware has in a volatile control (g_volatile_ctrl). Nothing: the value last set. */
  read?(control: Control): number | Value | undefined;
}

/** Controls that reach the hardware together. Most clusters have just their leader. */
export class Cluster {
  private readonly followers: Control[] = [];

  constructor(
    private readonly leader: Control,
    private readonly operations: ControlOperations,
    /** Takes the result of a hook, which may be a promise that nobody waits for. */
    private readonly watch: (result: unknown) => void,
    private readonly auto?: ControlSpec['auto'],
  ) {
    if (auto) leader.setFlag('update', true);
  }

  /** @internal */
  get isSingle(): boolean {
    return this.followers.length === 0;
  }

  add(follower: Control): this {
    this.followers.push(follower);
    if (this.auto) this.followMode(follower);
    return this;
  }

  /** The value that a program sees. */
  read(control: Control): Value {
    const value = control.has('volatile') ? this.operations.read?.(control) : undefined;
    return typeof value === 'number' ? BigInt(value) : (value ?? control.current);
  }

  /** Sets some of its controls, all or none, and sends their events (try_or_set_cluster). */
  write(requestedValues: Values, origin?: object): void {
    for (const control of requestedValues.keys()) checkNotGrabbed(control);
    const wasManual = this.isManual(this.leader.current);
    const switches = wasManual !== this.isManual(requestedValues.get(this.leader) ?? this.leader.current);
    const changes = new Map([...requestedValues].filter(([control, value]) => differs(control, value)));
    if (switches && !wasManual && this.auto?.volatile) {
      // Manual mode starts from where the hardware had got to.
      for (const control of this.followers) changes.set(control, requestedValues.get(control) ?? this.read(control));
    }
    if (changes.size === 0) return;

    this.watch(this.operations.apply?.(changes));
    for (const [control, value] of changes) control.current = value;
    for (const control of [this.leader, ...this.followers]) {
      const silent = control.has('volatile') && !(switches && !wasManual);
      const change = changes.has(control) && !silent ? ControlChange.VALUE : 0;
      if (switches && control !== this.leader) {
        this.followMode(control);
        control.notify(change | ControlChange.FLAGS);
      } else if (change) {
        control.notify(change, origin);
      }
    }
    for (const control of changes.keys()) this.watch(this.operations.changed?.(control));
  }

  private isManual(mode: Value): boolean {
    return !this.auto || mode === BigInt(this.auto.manual);
  }

  private followMode(follower: Control): void {
    const automatic = !this.isManual(this.leader.current);
    follower.setFlag('inactive', automatic);
    follower.setFlag('volatile', automatic && this.auto?.volatile === true);
  }
}

export function checkNotGrabbed(control: Control): void {
  if (control.has('grabbed')) throw new ErrnoError('EBUSY', `"${control.name}" is grabbed`);
}

/** Whether the hardware has to hear of this value (cluster_changed). */
function differs(control: Control, value: Value): boolean {
  return control.has('execute-on-write') || (!control.has('volatile') && !sameValue(control.current, value));
}
