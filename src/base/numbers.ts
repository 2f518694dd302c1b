export function roundUp(value: number, step: number): number {
  return Math.ceil(value / step) * step;
}

export function roundDown(value: number, step: number): number {
  return Math.floor(value / step) * step;
}

export function clamp(value: number, least: number, most: number): number {
  return Math.min(Math.max(value, least), most);
}

/** As Linux reads a number in sysfs (kstrtoul), with the base taken from the prefix. */
export function parseUnsigned(text: string): number | undefined {
  if (!/^\+?(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.test(text)) return undefined;
  return Number(text.replace('+', '').replace(/^0(?=\d)/, '0o'));
}
