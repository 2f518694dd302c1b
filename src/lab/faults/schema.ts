import { z } from 'zod';
import { quote } from '../../base/errors.js';
import { matchName, suggest } from '../../base/names.js';
import { controlIdSchema } from '../../controls/schema.js';
import { durationSchema, errnoSchema, offsetSchema, rateSchema, sizeSchema } from '../../driver-kit/settings.js';
import { ioctlNames } from '../../protocol/ioctls.js';
import { faultFourccSchema, oneOrMore, whenSchema } from './when.js';

const ioctl = z.string().transform((given, context) => {
  const text = given.replace(/^VIDIOC_/i, '');
  const name = matchName(text, ioctlNames);
  if (!name)
    context.addIssue({ code: 'custom', message: `unknown ioctl ${quote(given)}: ${suggest(text, ioctlNames)}` });
  return name ?? z.NEVER;
});

const targets = {
  ioctl: oneOrMore(ioctl).optional().describe('An ioctl such as STREAMON, or a list of them.'),
  call: z.enum(['open', 'read', 'write']).optional(),
  control: controlIdSchema.optional().describe("One control, by v4l2-ctl's name or by id."),
  allocation: z.literal(true).optional().describe('The allocation of buffers. Its errno defaults to ENOMEM.'),
};

const callEffects = {
  errno: errnoSchema.optional().describe('The call fails with this.'),
  delay: durationSchema.optional().describe('The call takes this long first, holding its lock.'),
  instead: z
    .strictObject({ fourcc: faultFourccSchema.optional(), size: sizeSchema.optional() })
    .refine(({ fourcc, size }) => fourcc ?? size, 'give fourcc or size')
    .optional()
    .describe('S_FMT or TRY_FMT acts as if it had been asked for this.'),
};

const frameEffects = {
  frame: z
    .enum(['drop', 'freeze', 'black', 'garbage', 'error', 'empty', 'short', 'broken-jpeg'])
    .optional()
    .describe('error sets the error flag; empty sets it on a buffer of size 0; short cuts the frame with no flag.'),
  stream: z
    .enum(['stall', 'fail'])
    .optional()
    .describe('stall: no frame comes, and no number is skipped. fail: the queue gives EIO.'),
  late: durationSchema.optional().describe('Frames arrive this long after their timestamps.'),
  jitter: durationSchema.optional().describe('Frames arrive late by a random time up to this.'),
  fps: rateSchema.optional().describe('The rate sags to this, with no gap in sequence.'),
  timestamp: z.enum(['zero', 'frozen', 'wild']).optional(),
  timestampOffset: offsetSchema.optional().describe('Added to timestamps.'),
  timestampDrift: z
    .number()
    .min(-1e6)
    .max(1e9)
    .optional()
    .describe('Timestamps run fast by this many parts per million.'),
};

const fields = z.strictObject({
  ...targets,
  access: z.enum(['query', 'get', 'set']).optional().describe('With control: only this use of it.'),
  ...callEffects,
  ...frameEffects,
  bytes: z.uint32().optional().describe('With frame: short, what is left. Default: nine tenths.'),
  unplug: z
    .literal(true)
    .optional()
    .describe('The device goes, at a frame or at a call. It strikes once unless `times` says otherwise.'),
  replugAfter: durationSchema.optional().describe('With unplug: it comes back after this long.'),

  when: whenSchema.optional().describe('It strikes only where all of these hold. Each takes a value or a list.'),
  times: z.uint32().min(1).optional().describe('How often it strikes. Default: for ever.'),
  afterFrames: z.uint32().optional().describe('It waits until the device has taken this many frames.'),
  afterCalls: z.uint32().optional().describe('It lets this many of its calls pass.'),
  every: z.uint32().min(1).optional().describe('It strikes at one chance in this many: the last.'),
  probability: z.number().min(0).max(1).optional().describe("The odds at each chance, drawn from the rig's seed."),
  eachStream: z.boolean().optional().describe('Its counts start again with every stream.'),
  untilReplug: z.boolean().optional().describe('A replug ends it.'),
});

export type FaultSpec = z.infer<typeof fields>;

/** True if it is about calls, and not about frames. */
export function hasTarget(fault: FaultSpec): boolean {
  return present(fault, targets).length > 0;
}

export const faultSchema = fields.superRefine((fault, context) => {
  const refuse = (message: string, key?: string): void =>
    context.addIssue({ code: 'custom', message, path: key ? [key] : [] });
  const [target, second] = present(fault, targets);
  const [onCall] = present(fault, callEffects);
  const [onFrame] = present(fault, frameEffects);
  if (second) refuse(`a fault has one target, and this has ${target} too`, second);
  if (target && onFrame) refuse(`${onFrame} is about frames, so it cannot go with ${target}: make two faults`, onFrame);
  if (!target && onCall) refuse(`${onCall} needs an ioctl, a call, a control or allocation`, onCall);
  if (target && !onCall && !onFrame && !fault.unplug && !fault.allocation)
    refuse('say what happens: errno, delay, instead or unplug');
  if (!target && !onCall && !onFrame && !fault.unplug)
    refuse('say what happens, such as frame: drop, or ioctl with errno');
  if (fault.allocation && fault.delay !== undefined) refuse('to slow allocation, delay the ioctl REQBUFS', 'delay');
  if (fault.instead && target && !fault.ioctl?.every((name) => name === 'S_FMT' || name === 'TRY_FMT'))
    refuse('it needs the ioctl S_FMT or TRY_FMT', 'instead');
  if (fault.instead && (fault.errno || fault.unplug)) refuse('the call fails, so it has no answer', 'instead');
  if (fault.access && fault.control === undefined) refuse('it needs control', 'access');
  if (fault.bytes !== undefined && fault.frame !== 'short') refuse('it needs frame: short', 'bytes');
  if (fault.replugAfter !== undefined && !fault.unplug) refuse('it needs unplug', 'replugAfter');
  if (fault.afterCalls !== undefined && !target)
    refuse('it needs an ioctl, a call, a control or allocation', 'afterCalls');
});

function present(fault: FaultSpec, group: object): string[] {
  return Object.keys(group).filter((key) => fault[key as keyof FaultSpec] !== undefined);
}
