import { fourccSchema, pixelFormat, queueShape, z, type PixelFormat } from '../../driver-kit/index.js';
import { inputKinds } from './inputs.js';

/** As on Linux. */
const MAX_INPUTS = 16;

const rawFormat = fourccSchema.transform((fourcc, context): PixelFormat => {
  const format = pixelFormat(fourcc);
  if (format && !format.compressed) return format;
  context.addIssue({ code: 'custom', message: `${fourcc} is compressed, and vivid has only raw formats` });
  return z.NEVER;
});

export const vividSettings = z
  .strictObject({
    locking: queueShape.locking,
    buffers: queueShape.buffers,
    read: queueShape.read,
    multiplanar: z
      .boolean()
      .default(false)
      .describe('Gives the node the multi-planar API instead of the single-planar one.'),
    inputs: z.array(z.enum(inputKinds)).min(1).max(MAX_INPUTS).default(['webcam']),
    formats: z
      .array(rawFormat)
      .describe('The first is the default. Those with several memory planes are offered only with multiplanar.'),
  })
  .refine(({ formats, multiplanar }) => offeredFormats({ formats, multiplanar }).length > 0, {
    path: ['formats'],
    message: 'needs a format that the node can offer',
  });

export type VividSettings = z.infer<typeof vividSettings>;

export function offeredFormats({
  formats,
  multiplanar,
}: {
  formats: PixelFormat[];
  multiplanar: boolean;
}): PixelFormat[] {
  return [...new Set(formats)].filter(({ memoryPlanes }) => multiplanar || memoryPlanes === 1);
}
