import { ControlChange, controlFlags, standardControl, type ControlFlagName } from '../uapi/controls.js';
import { Cluster, type Values } from './cluster.js';
import { Control } from './control.js';
import type { Value } from './values.js';

/** A control whose value the driver keeps itself, as uvcvideo does. Its limits are the hardware's word, and unchecked. */
export interface AddedControl {
  readonly id: number;
  /** A standard id has its own name, and its own names for menu items. */
  readonly name: string;
  readonly type: 'integer' | 'boolean' | 'menu' | 'button';
  readonly min: number;
  readonly max: number;
  readonly step: number;
  readonly default: number;
  /** What it holds at first. */
  readonly value: number;
  /** An index with no name cannot be chosen. */
  readonly menu: readonly (string | undefined)[];
  readonly flags: readonly ControlFlagName[];
  /** These two may throw an ErrnoError. */
  get(): number;
  set(value: number): void;
}

export function controlOf(added: AddedControl): Control {
  const { id, type, flags } = added;
  const standard = standardControl(id);
  const names = added.menu.flatMap((name, index) =>
    name === undefined ? [] : [[index, standard?.menu?.[index] ?? name] as const],
  );
  const [min, max, step] = [BigInt(added.min), BigInt(added.max), BigInt(added.step)];
  const control = new Control({
    id,
    name: standard?.name ?? added.name,
    type,
    flags: flags.reduce((all, flag) => all | controlFlags[flag], 0),
    // Values are rounded to the step, so an integer needs one.
    range: { min, max, step: type === 'integer' && step < 1n ? 1n : step, default: BigInt(added.default) },
    menu: new Map(names),
    dims: [],
    area: [],
  });
  control.current = BigInt(added.value);
  return control;
}

/** One control whose every read and write goes to its driver, even a write that changes nothing. */
export class UncachedCluster extends Cluster {
  constructor(
    control: Control,
    private readonly hardware: AddedControl,
  ) {
    super(control, {}, () => undefined);
  }

  override read(control: Control): Value {
    return (control.current = BigInt(this.hardware.get()));
  }

  override write(requestedValues: Values, origin?: object): void {
    for (const [control, value] of requestedValues) {
      this.hardware.set(Number(value));
      control.current = value;
      control.notify(ControlChange.VALUE, origin);
    }
  }
}
