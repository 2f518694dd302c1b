import { ErrnoError } from '../base/errors.js';
import type { ControlInfo } from '../gen/v4l2d/v1/control.js';
import {
  ControlChange,
  controlFlags,
  controlTypes,
  FIRST_COMPOUND_TYPE,
  type ControlFlagName,
  type ControlTypeName,
} from '../uapi/controls.js';
import { checkDims, checkRange, countElements, type Definition, type Range } from './spec.js';
import { adjustNumber, adjustPayload, atLimit, defaultPayload, elementSize, textOf, type Value } from './values.js';

/** Hears of V4L2_EVENT_CTRL_CH_* changes. `origin` is the handle that asked for exactly this change, if any. */
export type Watcher = (changes: number, origin?: object) => void;

const MENU_ITEM_BYTES = 96;

/** One control and its current value (struct v4l2_ctrl). To set it, go through its `ControlSet`. */
export class Control {
  /** @internal Counts the values that any control has been given, so that a stream need not look at its own at each frame. */
  static changes = 0;
  readonly id: number;
  readonly name: string;
  readonly type: ControlTypeName;
  readonly menu: Definition['menu'];
  readonly area: Definition['area'];
  readonly watchers = new Set<Watcher>();
  range: Range;
  dims: readonly number[];
  /** V4L2_CTRL_FLAG_*. */
  flags: number;
  private stored?: Value;
  private condition?: { control: Control; values: readonly number[] };

  constructor(private readonly definition: Definition) {
    this.id = definition.id;
    this.name = definition.name;
    this.type = definition.type;
    this.menu = definition.menu;
    this.area = definition.area;
    this.range = definition.range;
    this.dims = definition.dims;
    this.flags = definition.flags;
    this.setFlag('has-payload', this.isCompound || this.type === 'string');
  }

  /** The current value, whatever its type. An array takes no memory until somebody looks at it. */
  get current(): Value {
    return (this.stored ??= this.initial(this.has('dynamic-array') ? 1 : countElements(this.dims)));
  }

  set current(value: Value) {
    this.stored = value;
    Control.changes++;
  }

  /** The current value as a number. 0 if it has a payload. */
  get value(): number {
    return this.has('has-payload') ? 0 : Number(this.current);
  }

  /** Whether enumeration needs NEXT_COMPOUND to find it. */
  get isCompound(): boolean {
    return this.dims.length > 0 || controlTypes[this.type] >= FIRST_COMPOUND_TYPE;
  }

  /** Whether G_CTRL and S_CTRL can carry its value. */
  get is32Bit(): boolean {
    return !this.has('has-payload') && this.type !== 'integer64';
  }

  get elements(): number {
    const value = this.has('dynamic-array') ? this.current : undefined;
    return typeof value === 'object' ? value.length / elementSize(this) : countElements(this.dims);
  }

  /** @internal The most bytes that its value and its menu take. */
  get capacity(): number {
    return elementSize(this) * countElements(this.dims) + this.menu.size * MENU_ITEM_BYTES;
  }

  has(flag: ControlFlagName): boolean {
    return (this.flags & controlFlags[flag]) !== 0;
  }

  /** Changes a flag and tells nobody. Returns whether it was different. */
  setFlag(flag: ControlFlagName, on: boolean): boolean {
    if (this.has(flag) === on) return false;
    this.flags ^= controlFlags[flag];
    return true;
  }

  /** While it is grabbed, setting it is EBUSY (v4l2_ctrl_grab). */
  grab(grabbed: boolean): void {
    if (this.setFlag('grabbed', grabbed)) this.notify(ControlChange.FLAGS);
  }

  /** v4l2_ctrl_activate. */
  activate(active: boolean): void {
    if (this.setFlag('inactive', !active)) this.notify(ControlChange.FLAGS);
  }

  /** Keeps it inactive unless `control` has one of these values. */
  dependOn(control: Control, values: readonly number[]): void {
    this.condition = { control, values };
    const follow = () => this.activate(values.includes(control.value));
    control.watchers.add(follow);
    follow();
  }

  /** Whether it would be active if other controls had these values. */
  isActiveWith(requestedValues: ReadonlyMap<Control, Value>): boolean {
    const requested = this.condition && requestedValues.get(this.condition.control);
    return requested === undefined
      ? !this.has('inactive')
      : this.condition?.values.includes(Number(requested)) === true;
  }

  checkReadable(): void {
    if (this.has('write-only')) throw new ErrnoError('EACCES', `"${this.name}" is write-only`);
  }

  checkWritable(): void {
    if (this.has('read-only')) throw new ErrnoError('EACCES', `"${this.name}" is read-only`);
  }

  /** Gives a number new limits, and moves its value inside them (v4l2_ctrl_modify_range). */
  setRange(limits: Partial<Record<keyof Range, number | bigint>>): void {
    const keys = ['min', 'max', 'step', 'default'] as const;
    const range = { ...this.range };
    for (const key of keys) range[key] = BigInt(limits[key] ?? range[key]);
    checkRange(this.definition, range);
    if (keys.every((key) => range[key] === this.range[key])) return;
    const before = this.current;
    this.range = range;
    try {
      this.current = this.adjust(before);
    } catch {
      this.current = this.initial();
    }
    this.notify(ControlChange.RANGE | (this.current === before ? 0 : ControlChange.VALUE));
  }

  /** Gives an array a new shape, and its default value (v4l2_ctrl_modify_dimensions). */
  setDimensions(dims: readonly number[]): void {
    checkDims(this.definition, dims);
    this.dims = dims;
    this.stored = undefined;
    this.notify(ControlChange.VALUE | ControlChange.DIMENSIONS);
  }

  notify(changes: number, origin?: object): void {
    for (const watcher of this.watchers) watcher(changes, origin);
  }

  /** The default value. */
  initial(elements = this.elements): Value {
    return this.has('has-payload') ? defaultPayload(this, elements) : this.range.default;
  }

  /** @internal Its least or its greatest value. */
  limit(limit: 'min' | 'max'): Value {
    return this.has('has-payload') ? defaultPayload(atLimit(this, limit), this.elements) : this.range[limit];
  }

  /** The nearest value that it takes. Throws where Linux refuses instead of adjusting. */
  adjust(value: Value): Value {
    if (typeof value !== 'bigint') return adjustPayload(this, value);
    return adjustNumber(this, this.is32Bit ? BigInt.asIntN(32, value) : value);
  }

  describe(): ControlInfo {
    return {
      id: this.id,
      type: controlTypes[this.type],
      name: this.name,
      minimum: this.range.min,
      maximum: this.range.max,
      step: this.range.step,
      defaultValue: this.range.default,
      flags: this.flags,
      elementSize: elementSize(this),
      elements: this.elements,
      dimensions: [...this.dims],
    };
  }

  /** The name and value, for a log. */
  toString(): string {
    if (this.isCompound) return `${this.name}: ${this.type}${this.dims.map((size) => `[${size}]`).join('')}`;
    const value = this.current;
    const text = typeof value === 'bigint' ? (this.menu.get(Number(value)) ?? value) : textOf(value);
    return `${this.name}: ${text.toString()}`;
  }
}
