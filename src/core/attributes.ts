import { ErrnoError, quote } from '../base/errors.js';
import type { SysfsAttribute } from '../gen/v4l2d/v1/file.js';

/** sysfs takes a page at a time. */
const LONGEST_VALUE = 4096;

/** A driver's file in sysfs (struct device_attribute). */
export interface Attribute {
  /** Its one line. Empty: the file is empty. */
  show(): string | number;
  /** Gets the text without its newline, and refuses by throwing. Without this, the file is read-only. */
  store?(text: string): void;
}

export type Attributes = Readonly<Record<string, Attribute>>;

export function listAttributes(attributes: Attributes = {}): SysfsAttribute[] {
  return Object.entries(attributes).map(([name, attribute]) => ({
    name,
    value: String(attribute.show()),
    writable: attribute.store !== undefined,
  }));
}

export function storeAttribute(
  { path, options: { attributes = {} } }: { path: string; options: { attributes?: Attributes } },
  name: string,
  value: string,
): void {
  const attribute = Object.hasOwn(attributes, name) ? attributes[name] : undefined;
  if (!attribute) throw new ErrnoError('ENOENT', `${path} has no attribute ${quote(name)}`);
  if (!attribute.store) throw new ErrnoError('EACCES', `the attribute ${name} of ${path} is read-only`);
  if (value.length > LONGEST_VALUE) throw new ErrnoError('EINVAL', `a value has at most ${LONGEST_VALUE} characters`);
  attribute.store(value.replace(/\n$/, ''));
}
