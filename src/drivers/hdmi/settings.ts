import {
  EDID_BLOCK,
  flawOfEdid,
  flawOfTimings,
  colorimetrySchema,
  controlsSchema,
  convertibleFormatsSchema,
  fourccSchema,
  frequencySchema,
  inputStatusSchema,
  queueShape,
  sizeSchema,
  timingsSchema,
  z,
} from '../../driver-kit/index.js';
import { namedModes } from './modes.js';

export const signalNames = ['none', 'unstable', ...namedModes.keys()];

const edidSchema = z.string().transform((text, context) => {
  const hex = text.replace(/\s/g, '');
  const edid = Buffer.from(hex, 'hex');
  const message = edid.length * 2 === hex.length ? flawOfEdid(edid) : 'expected pairs of hex digits';
  if (message) context.addIssue({ code: 'custom', message });
  return edid;
});

const customTimings = timingsSchema.superRefine((timings, context) => {
  const message = flawOfTimings(timings);
  if (message) context.addIssue({ code: 'custom', message });
});

export const hdmiSettings = z
  .strictObject({
    ...queueShape,
    formats: convertibleFormatsSchema.prefault(['YUYV']).describe('The first is the default.'),
    default: z.strictObject({ fourcc: fourccSchema.optional() }).default({}).describe('Its format when plugged.'),
    multiplanar: z.boolean().default(false).describe('Uses the multi-planar API.'),
    colorimetry: colorimetrySchema.default({}).describe('Default: it follows the timings.'),
    input: z.string().min(1).max(31).default('HDMI').describe('The name of its one input.'),
    parameters: z.boolean().default(true).describe('False makes G_PARM ENOTTY.'),
    controls: controlsSchema.default([]).describe('Besides power_present.'),
    signal: z
      .union([z.enum(signalNames), customTimings])
      .default('1920x1080p60')
      .describe('What the source sends at first.'),
    timings: z
      .union([z.enum([...namedModes.keys()]), customTimings])
      .optional()
      .describe("What the receiver is set to at first. Default: the signal's."),
    noSignalStatus: inputStatusSchema.optional().describe("The input's status without a signal."),
    minPixelClock: frequencySchema.refine((hertz) => hertz <= 25e6, 'the most is 25MHz').prefault('25MHz'),
    maxSize: sizeSchema
      .refine(({ width, height }) => width >= 640 && height >= 480, 'the receiver must take 640x480')
      .refine(({ width, height }) => Math.max(width, height) <= 4096, 'the most is 4096 on a side')
      .prefault('3840x2160'),
    maxPixelClock: frequencySchema
      .refine((hertz) => hertz >= 27e6 && hertz <= 1200e6, 'expected 27MHz to 1200MHz')
      .prefault('300MHz'),
    onLoss: z
      .enum(['stall', 'blue', 'error'])
      .default('stall')
      .describe('Without the signal that is set, a stream has no frames, has blue ones, or fails with EIO.'),
    edid: edidSchema.optional().describe("In hex. Empty: none. Default: one that lists the receiver's modes."),
    edidBlocks: z.int().min(2).max(255).default(4).describe('The size of the EDID memory.'),
  })
  .refine(({ formats, default: { fourcc } }) => fourcc === undefined || formats.includes(fourcc), {
    path: ['default'],
    message: 'its fourcc is not in formats',
  })
  .refine(({ edid, edidBlocks }) => (edid?.length ?? 0) <= edidBlocks * EDID_BLOCK, {
    path: ['edid'],
    message: 'it has more blocks than edidBlocks',
  });

export type HdmiSettings = z.infer<typeof hdmiSettings>;
