import { z } from 'zod';
import { secondsOf } from '../../base/units.js';
import { ControlSet } from '../../controls/set.js';
import { nanoseconds } from '../../core/clock.js';
import type { FramePlan, StreamInfo } from '../../core/interference.js';
import { rateSchema } from '../../driver-kit/settings.js';
import type { Fraction } from '../../gen/v4l2d/v1/common.js';
import { jpegDialect } from '../../imaging/index.js';
import { controlId } from '../../uapi/controls.js';

/** The lasting oddities of a model. */
export const quirksSchema = z.strictObject({
  padRows: z
    .strictObject({
      to: z.int().min(1).max(4096).describe('Each row is rounded up to a multiple of this many bytes.'),
      hidden: z.boolean().optional().describe('bytesperline does not say so.'),
    })
    .optional(),
  jpeg: z
    .strictObject({
      huffmanTables: z.boolean().optional().describe('False leaves them out.'),
      strayBytes: z.int().min(0).max(16).optional().describe('Extra bytes before each restart marker.'),
      fillBytes: z.int().min(0).max(1024).optional().describe('Fill bytes before the end marker.'),
    })
    .optional(),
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

/** Bends a frame's plan to the quirks that are about time and content. */
export function applyQuirks(quirks: Quirks, { node, interval }: StreamInfo, frame: FramePlan): void {
  const { jpeg, fixedFps, autoExposureFps, warmUpFrames } = quirks;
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
