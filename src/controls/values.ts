import { ErrnoError } from '../base/errors.js';
import type { ControlTypeName } from '../uapi/controls.js';
import type { Definition, Range } from './spec.js';

/** A single number, or the bytes of a string, an array or a compound value as Linux lays them out. Never changed. */
export type Value = bigint | Buffer;

/** What decides which values a control takes. */
type Shape = Pick<Definition, 'name' | 'type' | 'range' | 'menu' | 'area'>;

const sizes: Partial<Record<ControlTypeName, number>> = { u8: 1, u16: 2, integer64: 8, area: 8, rect: 16 };

/** The bytes of one element. A string has room for its longest text and a NUL. */
export function elementSize({ type, range }: Shape): number {
  return type === 'string' ? Number(range.max) + 1 : (sizes[type] ?? 4);
}

/** `count` elements with the default value (v4l2_ctrl_type_op_init). A string starts as the fewest blanks it takes. */
export function defaultPayload(shape: Shape, count: number): Buffer {
  const element = Buffer.alloc(elementSize(shape));
  if (shape.type === 'string') element.fill(' ', 0, Number(shape.range.min));
  else if (shape.type === 'area' || shape.type === 'rect')
    shape.area.forEach((side, index) => element.writeUInt32LE(side >>> 0, 4 * index));
  else writeNumber(element, shape.range.default);
  return Buffer.alloc(count * element.length, element);
}

/** The widest rect: a UVC camera's region of interest has 16 bits a side. */
const RECT_LIMITS = { min: [0, 0, 1, 1], max: [0, 0, 0xffff, 0xffff] };

/** The same shape, with its least or its greatest value for a default. */
export function atLimit({ name, type, range, menu, area }: Shape, limit: 'min' | 'max'): Shape {
  return {
    name,
    type,
    menu,
    range: { ...range, default: range[limit] },
    area: type === 'rect' ? RECT_LIMITS[limit] : area,
  };
}

/** The nearest number that the control takes (std_validate_elem). A menu refuses instead of adjusting. */
export function adjustNumber({ name, type, range, menu }: Shape, value: bigint): bigint {
  switch (type) {
    case 'boolean':
      return value === 0n ? 0n : 1n;
    case 'bitmask':
      return BigInt.asUintN(32, value) & range.max;
    case 'button':
    case 'class':
      return 0n;
    case 'menu':
    case 'integer-menu':
      if (value < range.min || value > range.max) {
        throw new ErrnoError('ERANGE', `the menu "${name}" has items ${range.min} to ${range.max}, not ${value}`);
      }
      if (!menu.has(Number(value))) throw new ErrnoError('EINVAL', `the menu "${name}" has no item ${value}`);
      return value;
    default:
      return round(value, range);
  }
}

/** A copy of `payload` with each element adjusted, or checked if it is a string, an area or a rect. */
export function adjustPayload(shape: Shape, payload: Uint8Array): Buffer {
  const result = Buffer.from(payload);
  const size = elementSize(shape);
  if (size === 1 && shape.type !== 'string' && result.length > 256) {
    // An array of bytes may be as large as a picture, but it has only 256 different elements.
    const nearest = Uint8Array.from({ length: 256 }, (_, value) => Number(adjustNumber(shape, BigInt(value))));
    for (let index = 0; index < result.length; index++) result[index] = nearest[result[index] ?? 0] ?? 0;
    return result;
  }
  for (let offset = 0; offset < result.length; offset += size) {
    const element = result.subarray(offset, offset + size);
    if (shape.type === 'string') checkString(shape, element);
    else if (shape.type === 'area') checkArea(shape, element);
    else if (shape.type === 'rect') checkArea(shape, element.subarray(8));
    else writeNumber(element, adjustNumber(shape, readNumber(shape.type, element)));
  }
  return result;
}

/** The bytes before the first NUL. */
export function textOf(bytes: Buffer): Buffer {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}

/** A value as a field of type __s32 holds it. */
export function low32(value: Value): number {
  return typeof value === 'bigint' ? Number(BigInt.asIntN(32, value)) : 0;
}

export function sameValue(a: Value, b: Value): boolean {
  return typeof a === 'bigint' || typeof b === 'bigint' ? a === b : a.equals(b);
}

function round(value: bigint, { min, max, step }: Range): bigint {
  const raised = value + step / 2n;
  const clamped = raised < min ? min : raised > max ? max : raised;
  return clamped - ((clamped - min) % step);
}

function checkString({ name, range: { min, max, step } }: Shape, element: Buffer): void {
  const { length } = textOf(element);
  if (length < min || length > max || (BigInt(length) - min) % step !== 0n) {
    throw new ErrnoError('ERANGE', `"${name}" takes ${min} to ${max} bytes of text, in steps of ${step}`);
  }
  // Whatever follows the NUL must not make two equal strings differ.
  element.fill(0, length);
}

function checkArea({ name }: Shape, element: Buffer): void {
  if (element.readUInt32LE(0) === 0 || element.readUInt32LE(4) === 0) {
    throw new ErrnoError('EINVAL', `"${name}" needs a width and a height above zero`);
  }
}

function readNumber(type: ControlTypeName, element: Buffer): bigint {
  if (type === 'integer64') return element.readBigInt64LE();
  return BigInt(type.startsWith('u') ? element.readUIntLE(0, element.length) : element.readInt32LE());
}

function writeNumber(element: Buffer, value: bigint): void {
  if (element.length === 8) element.writeBigInt64LE(value);
  else element.writeUIntLE(Number(BigInt.asUintN(8 * element.length, value)), 0, element.length);
}
