import { messageOf } from '../../../base/errors.js';
import { define, type ControlSpec } from '../../../controls/spec.js';
import {
  controlFlags,
  controlId,
  controlKey,
  standardControl,
  USER_CLASS,
  type ControlFlagName,
  type ControlTypeName,
} from '../../../uapi/controls.js';
import type { ControlFacts, NodeFacts } from '../facts.js';
import type { Notes } from '../notes.js';
import { controlTypeWords } from '../words.js';

/** A manual control, its automatic switch, and the switch's values that leave it active. */
const dependencies: readonly (readonly [string, string, number[]])[] = [
  ['white_balance_temperature', 'white_balance_automatic', [0]],
  ['red_balance', 'white_balance_automatic', [0]],
  ['blue_balance', 'white_balance_automatic', [0]],
  ['exposure_time_absolute', 'auto_exposure', [1, 2]],
  ['focus_absolute', 'focus_auto', [0]],
  ['hue', 'hue_auto', [0]],
  ['gain', 'gain_automatic', [0]],
];

const LEVEL = { max: 255, default: 128 };
const ANGLE = { min: -36000, max: 36000, step: 3600 };
const SPEED = { min: -1, max: 1 };
const ON = { default: 1 };

/** What cameras tend to have, for the controls of which lsusb says only that they exist. */
const usualRanges: Record<string, Omit<ControlSpec, 'id'>> = {
  ...{
    brightness: LEVEL,
    contrast: LEVEL,
    saturation: LEVEL,
    sharpness: LEVEL,
    red_balance: LEVEL,
    blue_balance: LEVEL,
  },
  ...{ pan_absolute: ANGLE, tilt_absolute: ANGLE, pan_speed: SPEED, tilt_speed: SPEED },
  ...{ iris_absolute: LEVEL, iris_relative: SPEED, zoom_continuous: SPEED },
  ...{ white_balance_automatic: ON, focus_automatic_continuous: ON },
  hue: { min: -180, max: 180 },
  gamma: { min: 72, max: 500, default: 100 },
  gain: { max: 255 },
  white_balance_temperature: { min: 2800, max: 6500, default: 4600 },
  backlight_compensation: { max: 1 },
  power_line_frequency: { max: 2, default: 1 },
  auto_exposure: { menu: { 1: 'Manual Mode', 3: 'Aperture Priority Mode' }, default: 3 },
  exposure_time_absolute: { min: 3, max: 2047, default: 166 },
  focus_absolute: { max: 250, step: 5 },
  zoom_absolute: { min: 100, max: 500 },
};

const FIRST_INVENTED_ID = USER_CLASS + 0x1f00;
const MAX_ITEMS = 256;

type Assume = (what: string) => void;

/** A node's controls, as a profile lists them. One that cannot exist is left out, with a note. */
export function cloneControls({ controls }: NodeFacts, { assume, differ }: Notes): ControlSpec[] {
  const specs = new Map<number, ControlSpec>();
  let invented = FIRST_INVENTED_ID;
  const bare = [...controls.values()].filter(({ isBare }) => isBare).map(({ key }) => key);
  if (bare.length > 0)
    assume(`The text has no ranges for these controls, so they have usual ones: ${bare.join(', ')}.`);
  for (const control of controls.values()) {
    const known = control.id ?? controlId(control.key);
    const id = known === undefined || (control.id === undefined && specs.has(known)) ? invented++ : known;
    if (id !== known)
      assume(`The control ${control.key} has no id in the text, so it has 0x${id.toString(16).padStart(8, '0')}.`);
    try {
      if (specs.has(id)) throw new Error('another control has its id');
      const spec = control.isBare ? { id: control.key, ...usualRanges[control.key] } : specOf(id, control, assume);
      define(spec);
      specs.set(id, spec);
    } catch (error) {
      differ(`The control ${control.key} is left out: ${messageOf(error)}.`);
    }
  }
  for (const [manual, automatic, values] of dependencies) {
    const [spec, master] = [manual, automatic].map((name) => specs.get(controlId(name) ?? 0));
    if (!spec || !master) continue;
    const active = values.includes(Number(master.value ?? master.default ?? 0));
    if (!bare.includes(String(spec.id)) && active === (spec.flags?.includes('inactive') ?? false)) continue;
    spec.flags = spec.flags?.filter((flag) => flag !== 'inactive');
    spec.activeWhen = { id: master.id, values };
  }
  return [...specs].map(([id, spec]) => withoutStandardFlags(id, spec));
}

function specOf(
  id: number,
  { key, type: printed, numbers, shape, dims, flags, menu, chosen }: ControlFacts,
  assume: Assume,
): ControlSpec {
  const type = controlTypeWords.get(printed);
  if (!type) throw new Error(`its type (${printed}) is not one that we have`);
  const standard = standardControl(id);
  const hasOwnName = !standard || controlKey(standard.name) !== key;
  const spec: ControlSpec = { id: standard && controlId(key) === id ? key : id };
  if (hasOwnName)
    spec.name = key
      .replace(/(^|_)(\w)/g, (_, gap: string, letter: string) => (gap && ' ') + letter.toUpperCase())
      .slice(0, 31);
  if (type !== (standard?.type ?? 'integer')) spec.type = type;
  const isMenu = type === 'menu' || type === 'integer-menu';
  const [min = 0n, max, initial, value] = ['min', 'max', 'default', 'value'].map((name) => {
    const number = numbers.get(name);
    return number && type === 'bitmask' ? BigInt.asUintN(32, number) : number;
  });
  if (max === undefined && (type === 'integer' || isMenu))
    assume(`The text has no range for ${key}, so it has the widest.`);
  if (shape?.slice(-2).every(Boolean)) spec.default = shape;
  if (type !== 'boolean' && type !== 'button' && type !== 'area' && type !== 'rect') {
    Object.assign(spec, { min, max });
    if (!isMenu && type !== 'bitmask' && numbers.get('step') !== 1n) spec.step = numbers.get('step') || undefined;
  }
  if (initial !== undefined && type !== 'button') {
    spec.default =
      max !== undefined && (initial < min || initial > max)
        ? value !== undefined && value >= min && value <= max
          ? value
          : min
        : initial;
    if (spec.default !== initial) assume(`The default of ${key} is outside its range, so it is ${spec.default}.`);
  }
  if (isMenu) spec.menu = menuOf({ key, type, menu, min, max: max ?? 0n, standard: standard?.menu }, assume);
  if (isMenu && menu.size === 0 && chosen && value !== undefined)
    spec.menu = { ...spec.menu, [Number(value)]: type === 'menu' ? chosen.slice(0, 31) : parseInt(chosen, 10) };
  if (isMenu && spec.menu?.[Number(spec.default ?? 0)] === undefined) {
    spec.default = Number(Object.keys(spec.menu ?? {})[0] ?? 0);
    assume(`The default of ${key} is not in its menu, so it is ${spec.default}.`);
  }
  const possible =
    value !== undefined && (isMenu ? spec.menu?.[Number(value)] !== undefined : value >= min && value <= (max ?? 1n));
  if (possible && String(value) !== String(spec.default ?? 0) && type !== 'button') spec.value = value;
  if (dims.length > 0) spec.dims = dims;
  spec.flags = flags.filter(
    (flag): flag is ControlFlagName => Object.hasOwn(controlFlags, flag) && flag !== 'has-payload',
  );
  return spec;
}

interface MenuFacts extends Pick<ControlFacts, 'key' | 'menu'> {
  type: ControlTypeName;
  min: bigint;
  max: bigint;
  standard: readonly string[] | undefined;
}

function menuOf({ key, type, menu, min, max, standard }: MenuFacts, assume: Assume): Record<number, string | number> {
  const numeric = type === 'integer-menu';
  if (menu.size > 0)
    return Object.fromEntries(
      [...menu].slice(0, MAX_ITEMS).map(([index, text]) => [index, numeric ? parseInt(text, 10) : text.slice(0, 31)]),
    );
  assume(`The items of ${key} are not in the text, so they are ${standard ? "Linux's standard ones" : 'numbered'}.`);
  const indexes = Array.from(
    { length: Math.min(Number(max - min) + 1, MAX_ITEMS) },
    (_, offset) => Number(min) + offset,
  );
  return Object.fromEntries(indexes.map((index) => [index, numeric ? index : standard?.[index] || `Item ${index}`]));
}

function withoutStandardFlags(id: number, spec: ControlSpec): ControlSpec {
  const same = String(spec.flags?.toSorted()) === String((standardControl(id)?.flags ?? []).toSorted());
  return same || !spec.flags ? { ...spec, flags: undefined } : spec;
}
