/** Schemas for the values that profiles and rig files share. */
import { z } from 'zod';
import { quote } from '../base/errors.js';
import { matchName, suggest } from '../base/names.js';
import { parseBytes, parseDuration, parseFrequency, parseLength, parseRate, parseSize } from '../base/units.js';
import { pixelFormat, pixelFormats } from '../imaging/index.js';
import { errnos, type Errno } from '../uapi/errno.js';
import { fourccFromString, fourccToString } from '../uapi/fourcc.js';

function parsed<T>(parse: (text: string) => T | undefined, expected: string) {
  return z.union([z.string(), z.number()], { error: `expected ${expected}` }).transform((value, context) => {
    const result = parse(String(value));
    if (result === undefined)
      context.addIssue({ code: 'custom', message: `expected ${expected}, not ${quote(String(value))}` });
    return result ?? z.NEVER;
  });
}

export const sizeSchema = parsed(parseSize, 'a size such as 640x480');
/** Gives the interval. */
export const rateSchema = parsed(parseRate, 'frames a second, such as 30, 7.5 or 30000/1001');
export const bytesSchema = parsed(parseBytes, 'a number of bytes, such as 4096, 24MB or 64Mi');
/** Gives milliseconds. */
export const offsetSchema = parsed(parseDuration, 'a time with a unit, such as 250ms or -1s');
export const durationSchema = parsed(
  (text) => (text.includes('-') ? undefined : parseDuration(text)),
  'a time with a unit, such as 250ms or 5s',
);
/** Gives hertz. */
export const frequencySchema = parsed(parseFrequency, 'a frequency such as 100.1MHz or 531kHz');
export const metresSchema = parsed(parseLength, 'a length such as 25mm, or a number of metres');
export const errnoSchema = z.enum(Object.keys(errnos) as Errno[]);

const knownFourccs = pixelFormats.map(({ fourcc }) => fourcc);

/** A known fourcc, in any letter case. */
export function knownFourcc(text: string): string | undefined {
  return matchName(text.padEnd(4), knownFourccs);
}

export function unknownFourcc(text: string): string {
  return `unknown fourcc ${quote(text)}: ${suggest(text, knownFourccs)}`;
}

/** Any fourcc, in the protocol's spelling. */
export const anyFourccSchema = z
  .union([z.string().min(1), z.number()], { error: 'expected a fourcc such as YUYV' })
  .transform((given, context) => {
    const code = fourccFromString(String(given));
    if (code === undefined) context.addIssue({ code: 'custom', message: unknownFourcc(String(given)) });
    return code === undefined ? z.NEVER : fourccToString(code);
  });

/** A fourcc that we know. */
export const fourccSchema = anyFourccSchema.transform((text, context) => {
  const fourcc = knownFourcc(text);
  if (!fourcc) context.addIssue({ code: 'custom', message: unknownFourcc(text) });
  return fourcc ?? z.NEVER;
});

/** The formats of a single-planar node that converts pictures. The first is its default. */
export const convertibleFormatsSchema = z
  .array(
    fourccSchema.refine((fourcc) => {
      const format = pixelFormat(fourcc);
      return format?.memoryPlanes === 1 && format.kind !== 'opaque' && format.kind !== 'h264';
    }, 'expected a format that is raw or JPEG, with one memory plane'),
  )
  .min(1)
  .refine((formats) => new Set(formats).size === formats.length, 'a format is listed twice');
