import {
  anyFourccSchema,
  colorimetrySchema,
  controlsSchema,
  durationSchema,
  errnoSchema,
  Field,
  inputStatusSchema,
  knownFourcc,
  opticsSchema,
  pixelFormat,
  planeLayouts,
  queueShape,
  rateSchema,
  secondsOf,
  sizeSchema,
  standardSchema,
  unknownFourcc,
  z,
} from '../../driver-kit/index.js';
import { selectionSchema } from './selection.js';
import { uvcSchema } from './uvc/settings.js';

const rateRange = z
  .strictObject({
    min: rateSchema,
    max: rateSchema,
    step: durationSchema.optional().describe('Between intervals. Default: any.'),
  })
  .refine(({ min, max }) => secondsOf(min) >= secondsOf(max), 'min is above max');

const mode = z
  .strictObject({
    size: sizeSchema.describe('The one size, or with `min` the largest.'),
    min: sizeSchema.optional().describe('Makes it a range of sizes.'),
    step: sizeSchema.optional().describe('The steps of a range. Default: it is continuous.'),
    fps: z
      .array(z.union([z.literal(0).transform(() => ({ numerator: 1, denominator: 0 })), rateSchema]))
      .max(256)
      .default([])
      .describe('The rates that it lists. With none, or only 0, frames come at 30 a second.'),
    fpsRange: rateRange.optional().describe('Any rate from `min` to `max`, in place of a list.'),
    optional: z.boolean().default(false).describe('A server with a lower limit on pictures lists it all the same.'),
  })
  .refine(({ size, min = size }) => min.width <= size.width && min.height <= size.height, 'min is above size');

const planeSize = z
  .int()
  .min(1)
  .max(1 << 30);

const format = z
  .strictObject({
    fourcc: anyFourccSchema,
    description: z.string().max(31).optional().describe('What ENUM_FMT says. Needed for a fourcc that we do not know.'),
    compressed: z.boolean().optional(),
    emulated: z.boolean().optional(),
    sizes: z.array(mode).min(1).max(256),
    colorimetry: colorimetrySchema.optional().describe("In place of the node's."),
    sizeImage: z
      .record(
        z.string().regex(/^[1-9]\d{0,5}x[1-9]\d{0,5}$/),
        z.union([planeSize.transform((size) => [size]), z.array(planeSize)]),
      )
      .default({})
      .describe('By size, where sizeimage is not the usual one. A list has one for each plane.'),
    listSizes: z.boolean().default(true).describe('False makes ENUM_FRAMESIZES list nothing for it.'),
  })
  .superRefine(
    ({ fourcc, description }, context) => {
      if (description !== undefined || typeof fourcc !== 'string' || knownFourcc(fourcc)) return;
      context.addIssue({
        code: 'custom',
        path: ['fourcc'],
        message: `${unknownFourcc(fourcc)} For a new format, add a description.`,
      });
    },
    // Beside other mistakes too, so that all are reported at once.
    { when: ({ value }) => typeof value === 'object' && value !== null },
  )
  .transform((entry, context) => {
    // With a description the fourcc is meant as written, even if a known one differs from it only by case.
    const fourcc = (entry.description === undefined && knownFourcc(entry.fourcc)) || entry.fourcc;
    const known = pixelFormat(fourcc);
    for (const [size, given] of Object.entries(entry.sizeImage)) {
      const [width = 0, height = 0] = size.split('x').map(Number);
      const least = planeLayouts({ pixelFormat: fourcc, width, height }).map(({ sizeImage }) =>
        known?.compressed === false ? sizeImage : 1,
      );
      if (given.length === least.length && least.every((bytes, plane) => bytes <= (given[plane] ?? 0))) continue;
      context.addIssue({
        code: 'custom',
        path: ['sizeImage', size],
        message: `the picture takes ${least.join(' and ')} bytes`,
      });
    }
    return {
      ...entry,
      fourcc,
      description: entry.description ?? known?.description ?? '',
      compressed: entry.compressed ?? known?.compressed ?? false,
    };
  });

const label = z.string().min(1).max(31);
const ioMc = z
  .boolean()
  .default(false)
  .describe('It says that a media graph configures it (V4L2_CAP_IO_MC). Its one input has its name.');

const metadata = z
  .strictObject({
    fourcc: anyFourccSchema.prefault('UVCH').describe("UVCH has each frame's timing, and SENS a sensor's frame count."),
    description: label.optional(),
    bufferSize: z
      .int()
      .min(32)
      .max(1 << 24)
      .default(10240),
    name: label.optional().describe("The node's, and its input's."),
    ioMc,
    hasInput: z.boolean().default(true).describe('False makes the input ioctls ENOTTY, as on uvcvideo.'),
    read: z.boolean().default(false).describe('It has read().'),
    sameNode: z.boolean().default(false).describe('The video node has this type too, and no node is added.'),
  })
  .refine(
    ({ sameNode, name, ioMc, read, hasInput }) => !sameNode || !(name !== undefined || ioMc || read || !hasInput),
    'with sameNode there is no node for name, hasInput, ioMc or read',
  );

const nodeSettings = z.strictObject({
  formats: z.array(format).min(1).max(256),
  default: z
    .strictObject({
      fourcc: anyFourccSchema.optional(),
      size: sizeSchema.optional(),
      fps: rateSchema.optional(),
      input: z.uint32().optional(),
    })
    .default({})
    .describe('What it is set to when plugged. Default: the first of each.'),
  multiplanar: z.boolean().default(false).describe('Uses the multi-planar API.'),
  colorimetry: colorimetrySchema
    .default({})
    .describe('Of its YUV and grey formats. Default: sRGB, BT.601, limited range.'),
  field: z
    .enum(['none', 'top', 'bottom', 'interlaced', 'interlaced_tb', 'interlaced_bt', 'seq_tb', 'seq_bt'])
    .default('none')
    .transform((name) => Field[name.toUpperCase() as Uppercase<typeof name>]),
  name: label.optional().describe("The node's name in sysfs. Default: the card."),
  ioMc,
  input: label.optional().describe('The name of its one input. Default: Camera 1.'),
  inputs: z
    .array(z.strictObject({ name: label, status: inputStatusSchema.prefault([]) }))
    .max(64)
    .optional()
    .describe('In place of `input`. With none, the input ioctls are ENOTTY.'),
  standards: z.array(standardSchema).default([]).describe('Its TV standards. It starts with the first.'),
  parameters: z
    .union([
      z.literal(false),
      z.strictObject({
        timePerFrame: z
          .boolean()
          .optional()
          .describe('The rate can be set. False makes S_PARM ENOTTY. Default: if rates are listed.'),
        readBuffers: z.uint32().optional(),
      }),
    ])
    .default({})
    .describe('What G_PARM says. False: G_PARM and S_PARM are ENOTTY.'),
  selection: selectionSchema,
  metadata: z
    .union([z.boolean().transform((has) => (has ? metadata.parse({}) : undefined)), metadata])
    .optional()
    .describe('Adds a metadata node.'),
  controls: controlsSchema.default([]),
});

export const webcamSettings = z
  .strictObject({
    ...nodeSettings.shape,
    moreNodes: z
      .array(
        nodeSettings
          .extend({ card: label.optional().describe('Where it has a name of its own.') })
          .superRefine(checkNode),
      )
      .max(15)
      .default([])
      .describe('Further video nodes, each with its own stream.'),
    controlLatency: durationSchema.default(0).describe('How long setting one control takes.'),
    inactiveErrno: errnoSchema.nullish().describe('What setting an inactive control fails with. Default: it succeeds.'),
    optics: opticsSchema,
    uvc: uvcSchema,
    ...queueShape,
  })
  .superRefine(checkNode);

function checkNode(node: z.infer<typeof nodeSettings>, context: z.RefinementCtx): void {
  const refuse = (key: string, message: string) => context.addIssue({ code: 'custom', path: [key], message });
  if (node.inputs && node.input !== undefined) refuse('inputs', 'give input or inputs, not both');
  if (node.ioMc && (node.inputs ?? node.input) !== undefined)
    refuse('ioMc', "its one input has the node's name, so give name");
  if (node.default.input && node.default.input >= (node.inputs?.length ?? 1))
    refuse('default', `there is no input ${node.default.input}`);
  if (node.standards.length > 0 && node.parameters === false)
    refuse('parameters', 'Linux gives G_PARM to every node with standards');
}

export type WebcamSettings = z.infer<typeof webcamSettings>;
export type MetadataSettings = z.infer<typeof metadata>;
export type LensSettings = NonNullable<WebcamSettings['optics']>;
/** Only the first node can have optics, and only the others a card. */
export type NodeSettings = z.infer<typeof nodeSettings> & {
  optics?: LensSettings | undefined;
  card?: string | undefined;
};
export type FormatEntry = WebcamSettings['formats'][number];
export type Mode = FormatEntry['sizes'][number];
