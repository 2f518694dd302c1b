import {
  CONTROL_ID_MASK,
  controlFlags,
  controlId,
  controlTypes,
  isPrivateAlias,
  standardControl,
  type ControlFlagName,
  type ControlTypeName,
} from '../uapi/controls.js';

/** A number, or a standard control's name in v4l2-ctl. */
export type ControlRef = number | string;

/** A control, as plain data (struct v4l2_ctrl_config). A standard id brings its own name, type, menu and flags. */
export interface ControlSpec {
  id: ControlRef;
  name?: string;
  type?: ControlTypeName;
  /** For a string, these three limit its length. A bitmask's `max` is the bits that it has. */
  min?: number | bigint;
  max?: number | bigint;
  step?: number | bigint;
  /** For an area, its width and height. For a rect, its left, top, width and height. */
  default?: number | bigint | readonly number[];
  /** What a control with no payload starts with, where that is not its default. */
  value?: number | bigint;
  /** Names, or numbers for an integer menu, by index. An index that is empty or left out cannot be chosen. */
  menu?: readonly (string | number)[] | Readonly<Record<number, string | number>>;
  flags?: readonly ControlFlagName[];
  /** Makes it an array. With the flag `dynamic-array`, the one dimension is the most that it holds. */
  dims?: readonly number[];
  /** It is inactive unless that control has one of these values. */
  activeWhen?: { id: ControlRef; values: readonly number[] };
  /** The first control of its cluster. The driver gets the changes to a cluster in one step. */
  cluster?: ControlRef;
  /**
   * Makes the cluster that it leads automatic (v4l2_ctrl_auto_cluster): unless it has the value `manual`, the others
   * are inactive, and with `volatile` they read as the hardware has them.
   */
  auto?: { manual: number; volatile?: boolean };
}

export interface Range {
  readonly min: bigint;
  readonly max: bigint;
  readonly step: bigint;
  readonly default: bigint;
}

/** A spec with nothing left out. */
export interface Definition {
  readonly id: number;
  readonly name: string;
  readonly type: ControlTypeName;
  readonly flags: number;
  readonly range: Range;
  readonly menu: ReadonlyMap<number, string | number>;
  readonly dims: readonly number[];
  /** The default numbers of an area or a rect. */
  readonly area: readonly number[];
}

/** A spec that describes no possible control. */
export class ControlSpecError extends Error {}

/** V4L2_CTRL_MAX_DIMS. */
const MAX_DIMS = 4;
/** The most elements of an array, or characters of a string. */
const MAX_ELEMENTS = 1 << 20;

const signed = (bits: bigint) => [-(1n << (bits - 1n)), (1n << (bits - 1n)) - 1n] as const;

/** What each type can hold. */
const limits: Record<ControlTypeName, readonly [bigint, bigint]> = {
  integer: signed(32n),
  integer64: signed(64n),
  boolean: [0n, 1n],
  menu: [0n, 0x7fffffffn],
  'integer-menu': [0n, 0x7fffffffn],
  bitmask: [0n, 0xffffffffn],
  string: [0n, BigInt(MAX_ELEMENTS)],
  u8: [0n, 0xffn],
  u16: [0n, 0xffffn],
  u32: [0n, 0xffffffffn],
  button: [0n, 0n],
  class: [0n, 0n],
  area: [0n, 0n],
  rect: [0n, 0n],
};

/** Linux lets a driver state a higher `max` than these types hold, and real ones do. */
const widestMax: Partial<Record<ControlTypeName, bigint>> = { u8: 0xffffffffn, u16: 0xffffffffn };

const impliedFlags: Partial<Record<ControlTypeName, ControlFlagName[]>> = {
  button: ['write-only', 'execute-on-write'],
  class: ['read-only', 'write-only'],
};

export function resolveId(ref: ControlRef): number {
  const id = typeof ref === 'number' ? ref : controlId(ref);
  if (id === undefined) throw new ControlSpecError(`no standard control is named "${ref}"`);
  return id;
}

export function formatId(id: number): string {
  return `0x${id.toString(16).padStart(8, '0')}`;
}

export function isMenu(type: ControlTypeName): boolean {
  return type === 'menu' || type === 'integer-menu';
}

/** Fills in what a spec leaves out, and checks it as v4l2_ctrl_new does. */
export function define(spec: ControlSpec): Definition {
  const id = resolveId(spec.id);
  if (id <= 0 || isPrivateAlias(id) || id !== (id & CONTROL_ID_MASK)) {
    throw new ControlSpecError(`${formatId(id)} is not a control id`);
  }
  const standard = standardControl(id);
  const name = spec.name ?? standard?.name;
  if (!name) throw new ControlSpecError(`${formatId(id)} is not a standard control, so it needs a name`);

  const type = spec.type ?? standard?.type ?? typeOfMenu(spec.menu) ?? 'integer';
  if (!Object.hasOwn(controlTypes, type)) throw new ControlSpecError(`"${name}" has the unknown type "${type}"`);
  const items = Object.entries<string | number>((isMenu(type) && (spec.menu ?? standard?.menu)) || {});
  const menu = new Map(items.filter(([, item]) => item !== '').map(([index, item]) => [Number(index), item]));
  const flags = [...(spec.flags ?? standard?.flags ?? []), ...(impliedFlags[type] ?? [])];
  const definition: Definition = {
    id,
    name,
    type,
    menu,
    flags: flags.reduce((all, flag) => all | controlFlags[flag], 0),
    range: fillRange(spec, type, [...menu.keys()]),
    dims: spec.dims ?? [],
    area: typeof spec.default === 'object' ? spec.default : type === 'rect' ? [0, 0, 1, 1] : [1, 1],
  };
  if (definition.area.length !== (type === 'rect' ? 4 : 2)) {
    throw new ControlSpecError(
      `"${name}" is of type ${type}, so its default cannot be ${definition.area.length} numbers`,
    );
  }
  checkRange(definition, definition.range);
  checkDims(definition, definition.dims);
  if (spec.value !== undefined && !canHold(definition, BigInt(spec.value))) {
    throw new ControlSpecError(`"${name}" cannot have the value ${spec.value}`);
  }
  return definition;
}

/** Checks what specs say about each other. `found` hears of each fault; by default the first one is thrown. */
export function checkLinks(
  specs: readonly ControlSpec[],
  found: (message: string, index: number) => void = raise,
): void {
  const firstPlaces = new Map(specs.map(({ id }, index) => [resolveId(id), index] as const).reverse());
  specs.forEach((spec, index) => {
    const refuse = (reason: string) => found(`"${define(spec).name}" ${reason}`, index);
    if (firstPlaces.get(resolveId(spec.id)) !== index) refuse('is listed twice');
    for (const ref of [spec.activeWhen?.id, spec.cluster]) {
      if (ref !== undefined && !firstPlaces.has(resolveId(ref))) {
        refuse(`depends on ${formatId(resolveId(ref))}, which is not listed`);
      }
    }
  });
}

/** check_range. */
export function checkRange({ name, type, menu }: Definition, { min, max, step, default: initial }: Range): void {
  const refuse = (reason: string) => new ControlSpecError(`"${name}" ${reason}`);
  const [lowest, highest] = limits[type];
  const holds = `is of type ${type}, which holds ${lowest} to ${highest}`;
  if (min < lowest || max > (widestMax[type] ?? highest)) throw refuse(holds);
  if (min > highest) throw refuse(`${holds}, so its min cannot be ${min}`);
  if (min > max) throw refuse(`has a min of ${min}, above its max of ${max}`);
  if (highest === 0n) return;
  if (type === 'bitmask') {
    if (initial & ~max) throw refuse('has a default with bits that its max lacks');
    return;
  }
  if (step < 1n) throw refuse('needs a step of 1 or more');
  if (step > (widestMax[type] ?? highest)) throw refuse(`${holds}, so its step cannot be ${step}`);
  if (type === 'string') return;
  if (initial < min || initial > max) throw refuse(`has a default of ${initial}, outside ${min} to ${max}`);
  if (initial > highest) throw refuse(`${holds}, so its default cannot be ${initial}`);
  if (!isMenu(type)) return;
  if (!menu.has(Number(initial))) throw refuse(`has no menu item ${initial}, which is its default`);
  if (type === 'integer-menu' && ![...menu.values()].every(Number.isInteger)) {
    throw refuse('is an integer menu, so its items must be whole numbers');
  }
}

export function checkDims({ name, flags }: Definition, dims: readonly number[]): void {
  const elements = countElements(dims);
  if (dims.length > MAX_DIMS || elements < 1 || elements > MAX_ELEMENTS) {
    throw new ControlSpecError(`"${name}" may have up to ${MAX_DIMS} dimensions, and 1 to ${MAX_ELEMENTS} elements`);
  }
  if (flags & controlFlags['dynamic-array'] && dims.length !== 1) {
    throw new ControlSpecError(`"${name}" is a dynamic array, so it needs exactly one dimension`);
  }
}

export function countElements(dims: readonly number[]): number {
  return dims.reduce((product, size) => product * size, 1);
}

function canHold({ type, menu, range: { min, max } }: Definition, value: bigint): boolean {
  if (value < min || value > max || value > limits[type][1]) return false;
  return type === 'bitmask' ? (value & ~max) === 0n : !isMenu(type) || menu.has(Number(value));
}

function typeOfMenu(menu: ControlSpec['menu']): ControlTypeName | undefined {
  if (!menu) return undefined;
  return Object.values(menu).every((item) => typeof item === 'number') ? 'integer-menu' : 'menu';
}

function fillRange(spec: ControlSpec, type: ControlTypeName, indexes: number[]): Range {
  const [, highest] = limits[type];
  if (highest === 0n) return { min: 0n, max: 0n, step: 0n, default: 0n };
  const min = BigInt(spec.min ?? 0);
  const max = BigInt(spec.max ?? (isMenu(type) ? (indexes.at(-1) ?? 0) : type === 'string' ? 31 : highest));
  const first = isMenu(type) ? (indexes.find((index) => index >= min) ?? min) : min > 0n || max < 0n ? min : 0n;
  const initial = typeof spec.default === 'object' ? undefined : spec.default;
  return {
    min,
    max,
    step: type === 'bitmask' ? 0n : isMenu(type) ? 1n : BigInt(spec.step ?? 1),
    default: type === 'string' ? 0n : BigInt(initial ?? first),
  };
}

function raise(message: string): never {
  throw new ControlSpecError(message);
}
