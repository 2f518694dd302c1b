import { fourccSchema, pixelFormat, queueShape, z, type PixelFormat } from '../../driver-kit/index.js';

const inputKinds = ['webcam', 'tv', 'svideo', 'hdmi'] as const;
export type InputKind = (typeof inputKinds)[number];

const nodeTypes = [
  'video-capture',
  'raw-vbi-capture',
  'sliced-vbi-capture',
  'metadata-capture',
  'video-output',
  'raw-vbi-output',
  'sliced-vbi-output',
  'metadata-output',
  'radio-receiver',
  'radio-transmitter',
  'sdr',
  'touch',
] as const;
export type NodeType = (typeof nodeTypes)[number];

/** As on Linux. */
const MAX_CONNECTORS = 16;
const MAX_HDMI = 15;

const connectors = <Kind extends string>(kinds: readonly [Kind, ...Kind[]]) =>
  z
    .array(z.enum(kinds))
    .min(1)
    .max(MAX_CONNECTORS)
    .refine((list) => list.filter((kind) => kind === 'hdmi').length <= MAX_HDMI, `at most ${MAX_HDMI} can be hdmi`);

const abilities = z.array(z.enum(['crop', 'compose', 'scale'])).optional();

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
      .describe('Gives the video and touch nodes the multi-planar API instead of the single-planar one.'),
    nodes: z
      .array(z.enum(nodeTypes))
      .min(1)
      .default(['video-capture'])
      .describe('As node_types. Raw and sliced VBI share a node.'),
    inputs: connectors(inputKinds).default(['webcam']).describe('As input_types.'),
    outputs: connectors(['svideo', 'hdmi']).default(['svideo', 'hdmi']).describe('As output_types.'),
    captureAbilities: abilities.describe('As ccs_cap_mode. Unset: controls switch them.'),
    outputAbilities: abilities.describe('As ccs_out_mode. Unset: controls switch them.'),
    errorInjection: z
      .boolean()
      .default(true)
      .describe('False is no_error_inj: it removes the controls that cause errors.'),
    requests: z
      .union([z.boolean(), z.literal('required')])
      .default(true)
      .describe('As supports_requests.'),
    cacheHints: z.boolean().optional().describe('As cache_hints. Unset: where the allocator uses DMA.'),
    rigSource: z
      .boolean()
      .default(true)
      .describe(
        "Starts with the device's source and no text, and has v4l2d's moving patterns. False: Linux's patterns and text, which it starts with unless the rig names a source.",
      ),
    formats: z
      .array(rawFormat)
      .describe('The first is the default. Those with several memory planes are offered only with multiplanar.'),
  })
  .refine(({ formats, multiplanar }) => offeredFormats({ formats, multiplanar }).length > 0, {
    path: ['formats'],
    message: 'needs a format that the node can offer',
  })
  .refine(({ nodes, inputs }) => !nodes.some((node) => node.endsWith('vbi-capture')) || inputs.some(isAnalogue), {
    path: ['nodes'],
    message: 'VBI capture needs a tv or svideo input',
  })
  .refine(({ nodes, outputs }) => !nodes.some((node) => node.endsWith('vbi-output')) || outputs.includes('svideo'), {
    path: ['nodes'],
    message: 'VBI output needs an svideo output',
  });

export function isAnalogue(kind: InputKind): boolean {
  return kind === 'tv' || kind === 'svideo';
}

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
