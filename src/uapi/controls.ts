import { standardControls } from './standard-controls.js';

/** enum v4l2_ctrl_type, by the names that profiles use. */
export const controlTypes = {
  integer: 1,
  boolean: 2,
  menu: 3,
  button: 4,
  integer64: 5,
  class: 6,
  string: 7,
  bitmask: 8,
  'integer-menu': 9,
  u8: 0x100,
  u16: 0x101,
  u32: 0x102,
  area: 0x106,
  rect: 0x107,
} as const;
export type ControlTypeName = keyof typeof controlTypes;

/** V4L2_CTRL_COMPOUND_TYPES: the value of this type and of all later ones travels behind a pointer. */
export const FIRST_COMPOUND_TYPE = 0x100;

/** V4L2_CTRL_FLAG_*, by the names that v4l2-ctl prints and profiles use. */
export const controlFlags = {
  disabled: 0x1,
  grabbed: 0x2,
  'read-only': 0x4,
  update: 0x8,
  inactive: 0x10,
  slider: 0x20,
  'write-only': 0x40,
  volatile: 0x80,
  'has-payload': 0x100,
  'execute-on-write': 0x200,
  'modify-layout': 0x400,
  'dynamic-array': 0x800,
  'has-min-max': 0x1000,
} as const;
export type ControlFlagName = keyof typeof controlFlags;

/** V4L2_CTRL_FLAG_NEXT_*: added to an id, they ask for the control after it. */
export const NEXT_CONTROL = 0x80000000;
export const NEXT_COMPOUND = 0x40000000;
export const CONTROL_ID_MASK = 0x0fffffff;
/** V4L2_CID_PRIVATE_BASE: old programs number a driver's own controls from here. */
export const PRIVATE_BASE = 0x08000000;
export const USER_CLASS = 0x00980000;

/** V4L2_CTRL_WHICH_*. Any other value of `which` is a control class. */
export const Which = {
  CURRENT: 0,
  DEFAULT: 0x0f000000,
  REQUEST: 0x0f010000,
  MIN: 0x0f020000,
  MAX: 0x0f030000,
} as const;

/** V4L2_EVENT_CTRL_CH_*. */
export const ControlChange = { VALUE: 1, FLAGS: 2, RANGE: 4, DIMENSIONS: 8 } as const;

export interface StandardControl {
  readonly id: number;
  readonly name: string;
  /** An integer, when absent. */
  readonly type?: ControlTypeName;
  readonly flags?: readonly ControlFlagName[];
  readonly menu?: readonly string[];
}

/** V4L2_CID_*: `Cid.BRIGHTNESS`. */
export const Cid = Object.fromEntries(Object.entries(standardControls).map(([key, { id }]) => [key, id])) as Readonly<
  Record<keyof typeof standardControls, number>
>;

/** What uvcvideo called these controls before Linux 5.15 gave them the standard names. */
const formerNames = {
  exposure_auto: Cid.EXPOSURE_AUTO,
  exposure_absolute: Cid.EXPOSURE_ABSOLUTE,
  exposure_auto_priority: Cid.EXPOSURE_AUTO_PRIORITY,
  white_balance_temperature_auto: Cid.AUTO_WHITE_BALANCE,
  white_balance_component_auto: Cid.AUTO_WHITE_BALANCE,
  white_balance_blue_component: Cid.BLUE_BALANCE,
  white_balance_red_component: Cid.RED_BALANCE,
  hue_auto: Cid.HUE_AUTO,
  focus_auto: Cid.FOCUS_AUTO,
};

const byId = new Map<number, StandardControl>(Object.values(standardControls).map((control) => [control.id, control]));

// Later entries win, so a printed name beats a macro's, and the lowest id keeps a name that two controls share.
const byName = new Map<string, number>([
  ...Object.entries(Cid).map(([macro, id]) => [macro.toLowerCase(), id] as const),
  ...Object.entries(formerNames),
  ...[...byId.values()].reverse().map(({ name, id }) => [controlKey(name), id] as const),
]);

/** Every name that `controlId` knows. */
export const controlNames: readonly string[] = [...byName.keys()];

/** A control's name as v4l2-ctl spells it: "White Balance, Automatic" is `white_balance_automatic`. */
export function controlKey(name: string): string {
  return (name.toLowerCase().match(/[a-z0-9]+/g) ?? []).join('_');
}

/** The id of a standard control, from its name in v4l2-ctl (today's or an older one) or its macro without V4L2_CID_. */
export function controlId(name: string): number | undefined {
  return byName.get(controlKey(name));
}

export function standardControl(id: number): StandardControl | undefined {
  return byId.get(id);
}

/** V4L2_CTRL_ID2WHICH. */
export function controlClass(id: number): number {
  return id & 0x0fff0000;
}

/** Whether an id counts from V4L2_CID_PRIVATE_BASE. Higher ones are real: USB cameras' extension units have them. */
export function isPrivateAlias(id: number): boolean {
  return controlClass(id) === PRIVATE_BASE;
}
