/** Parsers of option values, for commander. */
import { InvalidArgumentError } from 'commander';
import { parseBytes, parseDuration, parseRate, parseSize } from '../base/units.js';

function parser<T>(parse: (text: string) => T | undefined, expected: string): (text: string) => T {
  return (text) => {
    const value = parse(text);
    if (value === undefined) throw new InvalidArgumentError(`Expected ${expected}.`);
    return value;
  };
}

function whole(text: string): number | undefined {
  return /^(\d+|0x[0-9a-f]+)$/i.test(text) && Number(text) <= 0xffff_ffff ? Number(text) : undefined;
}

export const size = parser(parseSize, 'a size such as 640x480');
export const rate = parser((text) => parseRate(text) && text, 'frames a second, such as 30, 7.5 or 30000/1001');
/** In milliseconds. */
export const duration = parser(
  (text) => (text.includes('-') ? undefined : parseDuration(text)),
  'a time such as 250ms or 10s',
);
export const bytes = parser(parseBytes, 'a number of bytes, such as 4096, 24MB or 512Mi');
export const count = parser(whole, 'a whole number');
export const percent = parser(
  (text) => (/^(100|\d{1,2})%?$/.test(text) ? parseInt(text) : undefined),
  'a percentage from 0 to 100',
);
export const address = parser(
  (text) => (text.startsWith('unix:') || Number(/^.+:(\d{1,5})$/.exec(text)?.[1]) <= 65535 ? text : undefined),
  'HOST:PORT',
);

/** For an option that may be repeated. */
export function collect(value: string, previous: readonly string[] = []): string[] {
  return [...previous, value];
}
