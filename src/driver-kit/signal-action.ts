import { z } from 'zod';
import { DvTimings } from '../gen/v4l2d/v1/signal.js';
import { defineAction, type Action } from './action.js';

const count = z.uint32().optional();

/** The fields of DvTimings, with 0 for those left out. */
export const timingsSchema = z
  .strictObject({
    type: count,
    width: count,
    height: count,
    interlaced: count,
    polarities: count,
    pixelClock: z
      .union([z.int().min(0), z.string().regex(/^\d{1,20}$/)], { error: 'expected a whole number of hertz' })
      .transform(BigInt)
      .optional(),
    hFrontPorch: count,
    hSync: count,
    hBackPorch: count,
    vFrontPorch: count,
    vSync: count,
    vBackPorch: count,
    ilVFrontPorch: count,
    ilVSync: count,
    ilVBackPorch: count,
    standards: count,
    flags: count,
    pictureAspect: z.strictObject({ numerator: count, denominator: count }).optional(),
    cea861Vic: count,
    hdmiVic: count,
  } satisfies Record<keyof DvTimings, z.ZodType>)
  .transform((given) => DvTimings.fromPartial(given));

/** The action `signal` of a digital video input. `modes` takes the names that `send` knows. */
export function signalAction(modes: z.ZodType<string>, send: (signal: string | DvTimings) => void): Action {
  return defineAction({
    description: 'Changes or removes the signal at the input.',
    schema: z
      .strictObject({
        mode: modes.optional().describe('Such as 1280x720p60, or none, or unstable.'),
        timings: timingsSchema.optional().describe('Any timings, with the fields of DvTimings.'),
      })
      .refine(({ mode, timings }) => (mode === undefined) !== (timings === undefined), 'give either mode or timings'),
    run: ({ mode = '', timings }) => send(timings ?? mode),
  });
}
