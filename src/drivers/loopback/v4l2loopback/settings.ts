import { z } from '../../../driver-kit/index.js';

export const MIN_WIDTH = 2;
export const MIN_HEIGHT = 1;
export const MOST_OPENERS = 0x7fff_ffff;

/** `modprobe` takes 1 and 0, and people carry them over. */
const option = z.union([z.boolean(), z.literal([0, 1]).transform(Boolean)], { error: 'expected true or false' });

export const moduleSettings = z.strictObject({
  exclusiveCaps: option
    .default(false)
    .describe('exclusive_caps: the node is an output until a writer streams, and then a camera.'),
  maxBuffers: z.int().min(1).max(32).default(2).describe('max_buffers: the most that REQBUFS gives.'),
  maxOpeners: z.int().min(1).max(MOST_OPENERS).default(10).describe('max_openers: one more open is EBUSY.'),
  maxWidth: z.int().min(MIN_WIDTH).max(16384).default(8192).describe('max_width.'),
  maxHeight: z.int().min(MIN_HEIGHT).max(16384).default(8192).describe('max_height.'),
  exclusiveReader: option.default(false).describe('True makes a second reading program EBUSY, as in version 0.15.'),
});

export type ModuleSettings = z.infer<typeof moduleSettings>;
