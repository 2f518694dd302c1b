import {
  anyFourccSchema,
  Colorspace,
  controlsSchema,
  durationSchema,
  errnoSchema,
  knownFourcc,
  opticsSchema,
  pixelFormat,
  Quantization,
  queueShape,
  rateSchema,
  secondsOf,
  sizeSchema,
  TransferFunction,
  unknownFourcc,
  YcbcrEncoding,
  z,
} from '../../driver-kit/index.js';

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
  })
  .refine(({ size, min = size }) => min.width <= size.width && min.height <= size.height, 'min is above size');

const format = z
  .strictObject({
    fourcc: anyFourccSchema,
    description: z.string().max(31).optional().describe('What ENUM_FMT says. Needed for a fourcc that we do not know.'),
    compressed: z.boolean().optional(),
    emulated: z.boolean().optional(),
    sizes: z.array(mode).min(1).max(256),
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
  .transform((entry) => {
    // With a description the fourcc is meant as written, even if a known one differs from it only by case.
    const fourcc = (entry.description === undefined && knownFourcc(entry.fourcc)) || entry.fourcc;
    const known = pixelFormat(fourcc);
    return {
      ...entry,
      fourcc,
      description: entry.description ?? known?.description ?? '',
      compressed: entry.compressed ?? known?.compressed ?? false,
    };
  });

/** A generated enum as a choice of its names in lower case. */
function named(values: Record<string, string | number>) {
  const names = Object.keys(values).filter((name) => typeof values[name] === 'number');
  return z
    .enum(names.map((name) => name.toLowerCase()))
    .transform((name) => Number(values[name.toUpperCase()]))
    .optional();
}

const nodeSettings = z.strictObject({
  formats: z.array(format).min(1).max(256),
  default: z
    .strictObject({ fourcc: anyFourccSchema.optional(), size: sizeSchema.optional(), fps: rateSchema.optional() })
    .default({})
    .describe('What it is set to when plugged. Default: the first of each.'),
  multiplanar: z.boolean().default(false).describe('Uses the multi-planar API.'),
  colorimetry: z
    .strictObject({
      colorspace: named(Colorspace),
      transferFunction: named(TransferFunction),
      ycbcrEncoding: named(YcbcrEncoding),
      quantization: named(Quantization),
    })
    .default({})
    .describe('Of its YUV and grey formats. Default: sRGB, BT.601, limited range.'),
  input: z.string().min(1).max(31).default('Camera 1').describe('The name of its one input.'),
  controls: controlsSchema.default([]),
});

export const webcamSettings = z.strictObject({
  ...nodeSettings.shape,
  moreNodes: z.array(nodeSettings).max(15).default([]).describe('Further video nodes, each with its own stream.'),
  controlLatency: durationSchema.default(0).describe('How long setting one control takes.'),
  inactiveErrno: errnoSchema.nullish().describe('What setting an inactive control fails with. Default: it succeeds.'),
  metadata: z.boolean().default(false).describe('Adds a metadata node.'),
  optics: opticsSchema,
  ...queueShape,
});

export type WebcamSettings = z.infer<typeof webcamSettings>;
export type LensSettings = NonNullable<WebcamSettings['optics']>;
/** Only the first node can have optics. */
export type NodeSettings = z.infer<typeof nodeSettings> & { optics?: LensSettings | undefined };
export type FormatEntry = WebcamSettings['formats'][number];
export type Mode = FormatEntry['sizes'][number];
