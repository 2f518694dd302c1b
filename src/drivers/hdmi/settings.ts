import { convertibleFormatsSchema, frequencySchema, queueShape, sizeSchema, z } from '../../driver-kit/index.js';
import { EDID_BLOCK, flawOfEdid } from './edid.js';
import { namedModes } from './modes.js';

export const signalNames = ['none', 'unstable', ...namedModes.keys()];

const edidSchema = z.string().transform((text, context) => {
  const hex = text.replace(/\s/g, '');
  const edid = Buffer.from(hex, 'hex');
  const message = edid.length * 2 === hex.length ? flawOfEdid(edid) : 'expected pairs of hex digits';
  if (message) context.addIssue({ code: 'custom', message });
  return edid;
});

export const hdmiSettings = z
  .strictObject({
    ...queueShape,
    formats: convertibleFormatsSchema.prefault(['YUYV']).describe('The first is the default.'),
    signal: z.enum(signalNames).default('1920x1080p60').describe('What the source sends at first.'),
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
  .refine(({ edid, edidBlocks }) => (edid?.length ?? 0) <= edidBlocks * EDID_BLOCK, {
    path: ['edid'],
    message: 'it has more blocks than edidBlocks',
  });

export type HdmiSettings = z.infer<typeof hdmiSettings>;
