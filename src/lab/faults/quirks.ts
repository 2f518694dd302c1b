import { z } from 'zod';
import { lengthOf, zeros } from '../../base/bytes.js';
import { secondsOf } from '../../base/units.js';
import { ControlSet } from '../../controls/set.js';
import type { CallName } from '../../core/call.js';
import { nanoseconds } from '../../core/clock.js';
import type { FramePlan, StreamInfo } from '../../core/interference.js';
import { bytesSchema, rateSchema } from '../../driver-kit/settings.js';
import type { Fraction } from '../../gen/v4l2d/v1/common.js';
import { jpegDialect, pixelFormat } from '../../imaging/index.js';
import { controlId } from '../../uapi/controls.js';
import { planeSizes } from '../../videobuf/plane-sizes.js';

/** The lasting oddities of a model. */
export const quirksSchema = z.strictObject({
  padRows: z
    .strictObject({
      to: z.int().min(1).max(4096).describe('Each row is rounded up to a multiple of this many bytes.'),
      hidden: z.boolean().optional().describe('bytesperline does not say so.'),
    })
    .optional(),
  padImage: z
    .strictObject({
      to: bytesSchema
        .pipe(
          z
            .number()
            .min(1)
            .max(2 ** 28),
        )
        .describe('sizeimage of a raw format is rounded up to a multiple of this many bytes.'),
      unused: z.boolean().optional().describe('bytesused does not count the padding.'),
    })
    .optional(),
  jpeg: z
    .strictObject({
      huffmanTables: z.boolean().optional().describe('False leaves them out.'),
      strayBytes: z.int().min(0).max(16).optional().describe('Extra bytes before each restart marker.'),
      fillBytes: z.int().min(0).max(1024).optional().describe('Fill bytes before the end marker.'),
      emptyApp: z.boolean().optional().describe('An APP0 segment too short to hold a name.'),
    })
    .optional(),
  intervalFactor: z
    .int()
    .min(2)
    .max(65_536)
    .optional()
    .describe('G_PARM and S_PARM multiply both terms of the interval by this.'),
  fixedFps: rateSchema.optional().describe('Frames come at this rate, whatever S_PARM was told and says.'),
  autoExposureFps: rateSchema
    .optional()
    .describe(
      'The most that it manages under automatic exposure. A manual exposure limits the rate by its own length.',
    ),
  warmUpFrames: z.int().min(1).optional().describe('Each stream starts dark, and settles over this many frames.'),
  triggered: z.boolean().optional().describe('A frame comes only after a Trigger call.'),
});

export type Quirks = z.infer<typeof quirksSchema>;

const AUTO_EXPOSURE = controlId('auto_exposure') ?? 0;
const EXPOSURE_TIME = controlId('exposure_time_absolute') ?? 0;
const EXPOSURE_MANUAL = 1;

export function periodOf(interval: Fraction): bigint {
  return nanoseconds(secondsOf(interval) * 1000);
}

/** Bends an ioctl's result to the quirks. */
export function answerWithQuirks(
  { intervalFactor }: Quirks,
  call: CallName,
  result: { parameters?: { timePerFrame?: Fraction } },
): void {
  const interval = intervalFactor && (call === 'G_PARM' || call === 'S_PARM') && result.parameters?.timePerFrame;
  if (!interval) return;
  const factor = Math.min(intervalFactor, Math.floor(0xffff_ffff / Math.max(interval.numerator, interval.denominator)));
  interval.numerator *= factor;
  interval.denominator *= factor;
}

/** Bends a frame's plan to the quirks that are about time and content. */
export function applyQuirks(quirks: Quirks, { node, format, interval }: StreamInfo, frame: FramePlan): void {
  const { padImage, jpeg, fixedFps, autoExposureFps, warmUpFrames } = quirks;
  if (padImage && !padImage.unused && format.pix && !pixelFormat(format.pix.pixelFormat)?.compressed) {
    const sizes = planeSizes(format);
    frame.edits.push((planes) => planes.map((plane, at) => [...plane, ...zeros((sizes[at] ?? 0) - lengthOf(plane))]));
  }
  if (jpeg) frame.edits.push((planes) => jpegDialect(planes, jpeg));
  if (warmUpFrames && frame.sequence < warmUpFrames) frame.light = ((frame.sequence + 1) / (warmUpFrames + 1)) ** 2;
  if (fixedFps) frame.period = periodOf(fixedFps);
  if (!autoExposureFps) return;
  const controls = node.part(ControlSet);
  const manual = controls?.find(AUTO_EXPOSURE)?.value === EXPOSURE_MANUAL;
  // The control counts in units of 100 µs.
  const exposure = manual ? nanoseconds((controls.find(EXPOSURE_TIME)?.value ?? 0) / 10) : periodOf(autoExposureFps);
  if (exposure > (frame.period ?? periodOf(interval))) frame.period = exposure;
}
