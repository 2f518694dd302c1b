import { durationSchema, formatRangeShape, rateSchema, z } from '../../driver-kit/index.js';

export const loopbackSettings = z.strictObject({
  ...formatRangeShape,
  fps: rateSchema.prefault(30).describe('The rate until the writer calls S_PARM.'),
  paced: z.boolean().default(true).describe('False plays frames as fast as they are written.'),
  backlog: z.int().min(1).max(1024).default(16).describe('How many frames a reader may fall behind without a loss.'),
  idle: z
    .enum(['last', 'source', 'none'])
    .default('last')
    .describe("What readers get with no writer: the last frame, the device's source, or no frames."),
  repeat: z.boolean().default(false).describe('True gives readers the last frame again while the writer is silent.'),
  timeout: durationSchema.optional().describe('A writer that is silent for this long counts as gone.'),
});

export type LoopbackSettings = z.infer<typeof loopbackSettings>;
