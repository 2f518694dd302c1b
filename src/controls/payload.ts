import { ErrnoError } from '../base/errors.js';
import type { ControlValue } from '../gen/v4l2d/v1/control.js';
import type { Control } from './control.js';
import { elementSize, textOf, type Value } from './values.js';

export const NO_PAYLOAD = Buffer.alloc(0);

/** A payload that does not fit. `size` is what Linux writes back to the control's `size`. */
export class SizeError extends ErrnoError {
  constructor(
    control: Control,
    readonly size: number,
    errno: 'ENOSPC' | 'EFAULT' = 'ENOSPC',
    needed = size,
  ) {
    super(errno, `the payload of "${control.name}" takes ${needed} bytes`);
  }
}

/** The `size` that an array or a compound control uses of what a get offers. */
export function sizeToGet(control: Control, { size = Infinity }: ControlValue, stored?: Value): number {
  const needed = typeof stored === 'object' ? stored.length : control.elements * elementSize(control);
  if (size < needed) throw new SizeError(control, needed);
  return needed;
}

/** The `size` that an array or a compound control uses of what a set offers. */
export function sizeToSet(control: Control, { payload, size = payload.length }: ControlValue): number {
  const element = elementSize(control);
  const dynamic = control.has('dynamic-array');
  const full = element * (dynamic ? (control.dims[0] ?? 0) : control.elements);
  const offered = dynamic ? size - (size % element) : Math.min(size, full);
  if (offered > full) throw new SizeError(control, full);
  if (offered < (dynamic ? element : full)) throw new SizeError(control, dynamic ? 0 : size, 'EFAULT', full);
  return offered;
}

/** The payload that a set asks for, adjusted to the control (user_to_new). An array's `size` is from `sizeToSet`. */
export function decodePayload(control: Control, wire: ControlValue): Value {
  if (!control.isCompound) return control.adjust(decodeString(control, wire));
  const { payload, size = 0 } = wire;
  checkReach(control, { ...wire, reachable: Math.min(wire.reachable ?? Infinity, payload.length) }, size);
  return control.adjust(payload.subarray(0, size));
}

/** ptr_to_user. */
export function encode(control: Control, value: Value, wire: ControlValue): ControlValue {
  const { id, size } = wire;
  if (typeof value === 'bigint') return { id, value, payload: NO_PAYLOAD, size, narrow: control.type !== 'integer64' };
  const payload = control.isCompound ? value : value.subarray(0, textOf(value).length + 1);
  if (!control.isCompound && size !== undefined && size < payload.length) throw new SizeError(control, value.length);
  checkReach(control, wire, payload.length);
  return { id, value: 0n, payload, size: control.isCompound ? value.length : (size ?? payload.length), narrow: false };
}

/** The last byte within `size` is taken for the NUL. With no `size`, the payload need not have one. */
function decodeString(control: Control, wire: ControlValue): Buffer {
  const { payload, size = payload.length + 1 } = wire;
  const text = Buffer.alloc(elementSize(control));
  const length = Math.min(size, text.length);
  checkReach(control, wire, length);
  payload.copy(text, 0, 0, length);
  if (length === 0 || !text.includes(0)) {
    throw new ErrnoError('ERANGE', `"${control.name}" takes up to ${control.range.max} bytes of text and a NUL`);
  }
  text[length - 1] = 0;
  return text;
}

function checkReach(control: Control, { reachable = Infinity }: ControlValue, needed: number): void {
  if (reachable < needed) throw new ErrnoError('EFAULT', `"${control.name}" needs a payload of ${needed} bytes`);
}
