import { ErrnoError } from '../base/errors.js';
import type { ControlValue } from '../gen/v4l2d/v1/control.js';
import type { Control } from './control.js';
import { elementSize, textOf, type Value } from './values.js';

const NO_PAYLOAD = Buffer.alloc(0);

/** A payload that does not fit. `size` is what Linux writes back to the control's `size`. */
export class SizeError extends ErrnoError {
  constructor(
    control: Control,
    readonly size: number,
  ) {
    super('ENOSPC', `the payload of "${control.name}" takes ${size} bytes`);
  }
}

/** Checks the room that a get offers for anything but a string, whose length is not known until it is read. */
export function checkRoom(control: Control, { size = Infinity }: ControlValue, stored?: Value): void {
  if (!control.isCompound) return;
  const needed = typeof stored === 'object' ? stored.length : control.elements * elementSize(control);
  if (size < needed) throw new SizeError(control, needed);
}

/** How many bytes a set gives an array or a compound control. */
export function offeredSize(control: Control, { payload, size = payload.length }: ControlValue): number {
  const element = elementSize(control);
  const dynamic = control.has('dynamic-array');
  const full = element * (dynamic ? (control.dims[0] ?? 0) : control.elements);
  const offered = dynamic ? size - (size % element) : Math.min(size, full);
  if (offered > full) throw new SizeError(control, full);
  const least = dynamic ? Math.max(offered, element) : full;
  if (offered < least || payload.length < least) {
    throw new ErrnoError('EFAULT', `"${control.name}" needs a payload of ${least} bytes`);
  }
  return offered;
}

/** The value that a set asks for, adjusted to the control (user_to_new). */
export function decode(control: Control, wire: ControlValue): Value {
  if (control.isCompound) return control.adjust(wire.payload.subarray(0, offeredSize(control, wire)));
  return control.adjust(control.type === 'string' ? decodeString(control, wire) : wire.value);
}

/** ptr_to_user. */
export function encode(control: Control, value: Value, { id, size }: ControlValue): ControlValue {
  if (typeof value === 'bigint') return { id, value, payload: NO_PAYLOAD, size };
  if (control.isCompound) return { id, value: 0n, payload: value, size: value.length };
  const payload = value.subarray(0, textOf(value).length + 1);
  if (size !== undefined && size < payload.length) throw new SizeError(control, value.length);
  return { id, value: 0n, payload, size: size ?? payload.length };
}

/** The last byte within `size` is taken for the NUL. With no `size`, the payload need not have one. */
function decodeString(control: Control, { payload, size = payload.length + 1 }: ControlValue): Buffer {
  const text = Buffer.alloc(elementSize(control));
  const length = Math.min(size, text.length);
  payload.copy(text, 0, 0, length);
  if (length === 0 || !text.includes(0)) {
    throw new ErrnoError('ERANGE', `"${control.name}" takes up to ${control.range.max} bytes of text and a NUL`);
  }
  text[length - 1] = 0;
  return text;
}
