/** Schemas for a camera's optics, and for the lengths and poses that rig files have too. */
import { z } from 'zod';
import { metresSchema, sizeSchema } from './settings.js';

/** In metres. */
const FARTHEST = 10_000;
const DEFAULT_FIELD_OF_VIEW = 78;

export const lengthSchema = metresSchema.refine(
  (metres) => metres >= 0.0001 && metres <= FARTHEST,
  `expected 0.1mm to ${FARTHEST}m`,
);

const coordinate = metresSchema.refine((metres) => Math.abs(metres) <= FARTHEST, `expected at most ${FARTHEST}m`);
const angle = z.number().min(-360).max(360);
const three = { error: 'expected three values: [x, y, z]' };

export const poseSchema = z.strictObject({
  position: z
    .tuple([coordinate, coordinate, coordinate], three)
    .optional()
    .describe('In metres: to the right, down and ahead.'),
  rotation: z
    .tuple([angle, angle, angle], three)
    .optional()
    .describe("About this axis, by its length in degrees: OpenCV's rotation vector, but not in radians."),
});

const focalLength = z.number().min(1).max(1e6);
const centre = z.number().min(-1e5).max(1e5);

const lens = z
  .strictObject({
    fieldOfView: z.number().min(1).max(170).optional().describe('Across the diagonal, in degrees. Default: 78.'),
    intrinsics: z
      .strictObject({ size: sizeSchema, fx: focalLength, fy: focalLength, cx: centre, cy: centre })
      .optional()
      .describe("OpenCV's camera matrix, in pixels of a picture of this size."),
    distortion: z
      .array(z.number().min(-1000).max(1000))
      .max(8)
      .default([])
      .describe("OpenCV's k1, k2, p1, p2, k3, k4, k5 and k6, or the first few."),
    aperture: lengthSchema.default(0.006).describe("The opening's diameter. A wider one blurs more."),
    nearestFocus: lengthSchema.default(0.1).describe('What is sharp at the highest value of the focus control.'),
    noise: z.number().min(0).max(10).default(1).describe('A factor on the noise that gain adds.'),
  })
  .refine(({ fieldOfView, intrinsics }) => fieldOfView === undefined || intrinsics === undefined, {
    path: ['fieldOfView'],
    message: 'give fieldOfView or intrinsics, not both',
  })
  .transform(({ fieldOfView = DEFAULT_FIELD_OF_VIEW, ...rest }) => ({ fieldOfView, ...rest }));

/** A profile's `optics`: `true`, `false` or the keys of a lens. It gives what `Pictures.optics` takes, if anything. */
export const opticsSchema = z
  .union([z.boolean().transform((isOn) => (isOn ? lens.parse({}) : undefined)), lens])
  .optional()
  .describe('Makes exposure, gain, white balance, focus, zoom, pan and tilt change the picture.');
