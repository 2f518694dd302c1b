/** Schemas for what a profile says of a signal. */
import { z } from 'zod';
import { Colorspace, Quantization, TransferFunction, YcbcrEncoding } from '../gen/v4l2d/v1/format.js';
import { namedStandards, Standard } from '../uapi/standards.js';
import { InputStatus } from '../uapi/videodev.js';

/** A set of constants as a choice of their names in lower case. */
export function namedSchema(values: Record<string, string | number>) {
  const names = Object.keys(values).filter((name) => typeof values[name] === 'number');
  return z.enum(names.map((name) => name.toLowerCase())).transform((name) => Number(values[name.toUpperCase()]));
}

export const colorimetrySchema = z.strictObject({
  colorspace: namedSchema(Colorspace).optional(),
  transferFunction: namedSchema(TransferFunction).optional(),
  ycbcrEncoding: namedSchema(YcbcrEncoding).optional(),
  quantization: namedSchema(Quantization).optional(),
});

/** A list such as `[no_signal, no_sync]`. Gives V4L2_IN_ST_* bits. */
export const inputStatusSchema = z
  .array(namedSchema(InputStatus))
  .transform((bits) => bits.reduce((all, bit) => all | bit, 0));

/** A name that ENUMSTD gives, or a number. Gives V4L2_STD_* bits. */
export const standardSchema = z.union(
  [
    z.enum(namedStandards.map(([name]) => name)).transform((name) => new Map(namedStandards).get(name) ?? 0n),
    z.int().min(1).max(Number(Standard.ALL)).transform(BigInt),
  ],
  { error: 'expected a TV standard such as PAL, NTSC-M or 0xff' },
);
