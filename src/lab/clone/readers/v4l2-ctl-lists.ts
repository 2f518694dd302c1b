/** Reads v4l2-ctl's lines about a format's sizes, and about controls. */
import { controlFlags } from '../../../uapi/controls.js';
import type { ControlFacts, FormatFacts } from '../facts.js';
import { line, open } from './v4l2-ctl-grammar.js';

const FORMAT_FLAG =
  /^(compressed|emulated|continuous-bytestream|dyn-resolution|enc-cap-frame-interval|csc-[\w-]+|meta-line-based)$/;

/** A line of today's listing, such as `[0]: 'MJPG' (Motion-JPEG, compressed)`. */
export function formatOf(fourcc: string, inBrackets: string | undefined): FormatFacts {
  if (inBrackets === undefined) return { fourcc, sizes: [] };
  const words = inBrackets.split(/(?=,)/);
  const flags: string[] = [];
  while (words.length > 1 && FORMAT_FLAG.test(words.at(-1)?.slice(1).trim() ?? ''))
    flags.unshift(words.pop()?.slice(1).trim() ?? '');
  return { fourcc, description: words.join(''), flags, sizes: [] };
}

/** False if the line is no size or rate, or is a rate before any size. */
export function readSize(format: FormatFacts, text: string): boolean {
  const [, discrete, min, max, stepX, stepY] = line.size.exec(text) ?? [];
  const [, fps] = line.rate.exec(text) ?? [];
  const [, step, slowest, fastest] = line.rateRange.exec(text) ?? [];
  const size = format.sizes.at(-1);
  if (discrete) format.sizes.push({ size: discrete.toLowerCase(), fps: [] });
  else if (max)
    format.sizes.push({
      size: max.toLowerCase(),
      min: min?.toLowerCase(),
      step: stepX && `${stepX}x${stepY}`,
      fps: [],
    });
  else if (size && fps) size.fps.push(Number(fps) || 0);
  else if (size && fastest) size.fpsRange = { min: Number(slowest), max: Number(fastest), step: step && `${step}s` };
  else return false;
  return true;
}

/** Undefined if the line is no control. It takes what it can of one that has more than we know. */
export function controlOf(text: string): ControlFacts | undefined {
  const [, key, id, type, rest = ''] = open.control.exec(text) ?? [];
  if (!key || !type || !(id ?? /\b(?:min|max|default|value|flags)=/.test(rest))) return undefined;
  // A string's value may hold anything.
  const [fields = '', flags = ''] = rest.replace(/value='.*'/, '').split(/flags=/i);
  const numbers = [...fields.matchAll(/\b(min|max|step|default|value)=(0x[0-9a-f]{1,16}|-?\d{1,20})(?![\dx])/gi)];
  const [, left, top, ...size] = /value=(?:\((-?\d+), ?(-?\d+)\)\/)?(?!0x)(\d+)x(\d+)/.exec(fields) ?? [];
  return {
    key: key.toLowerCase(),
    id: id === undefined ? undefined : Number(id),
    type: type.toLowerCase(),
    numbers: new Map(numbers.map(([, name = '', value = '']) => [name.toLowerCase(), BigInt(value)])),
    shape: size.length > 0 ? [...(left ? [left, top] : []), ...size].map(Number) : undefined,
    text: /value='(.*)'/.exec(rest)?.[1],
    dims: [...fields.matchAll(/\[(\d+)\]/g)].map(([, length]) => Number(length)),
    flags: flags
      .toLowerCase()
      .split(/[,\s]+/)
      .filter(Boolean)
      .flatMap(flagNames),
    menu: new Map(),
    chosen: /value=\d+ \((.*)\)/.exec(fields)?.[1],
  };
}

/** An old v4l2-ctl prints a newer kernel's flags as a number. */
function flagNames(printed: string): string[] {
  const bits = /^(?:0x)?[0-9a-f]{8}$/.test(printed) ? parseInt(printed, 16) : 0;
  const known = Object.entries(controlFlags).filter(([, bit]) => bits & bit);
  return bits > 0 && known.reduce((sum, [, bit]) => sum + bit, 0) === bits ? known.map(([name]) => name) : [printed];
}
