import {
  bytesSchema,
  codecFormats,
  controlsSchema,
  durationSchema,
  fourccSchema,
  sizeSchema,
  z,
  type Decodable,
  type Encodable,
} from '../../driver-kit/index.js';

/** Of ffmpeg's raw formats, a decoder gives those that hold its samples as they are. */
export const DECODED_FORMATS = ['NV12', 'NV21', 'YU12', 'NM12', 'NM21', 'YM12'];
/** The container that takes frames to ffmpeg has 16 bits for a side. */
const LONGEST_SIDE = 16_384;

function formatsSchema<T extends string>(known: readonly T[], what: string) {
  const isKnown = (fourcc: string): fourcc is T => known.includes(fourcc as T);
  const one = fourccSchema.transform((fourcc, context) => {
    if (isKnown(fourcc)) return fourcc;
    context.addIssue({ code: 'custom', message: `${what} ${known.join(', ')}, and not ${fourcc}` });
    return z.NEVER;
  });
  return z
    .array(one)
    .min(1)
    .refine((formats) => new Set(formats).size === formats.length, 'a format is listed twice');
}

const stepSchema = sizeSchema.refine(
  ({ width, height }) => [width, height].every((side) => side % 2 === 0 && side <= 256),
  'each side must be even, and at most 256',
);

const nodeShape = {
  card: z.string().min(1).optional().describe("What QUERYCAP calls it. Default: the device's card."),
  size: sizeSchema.prefault('640x480').describe('The size before any S_FMT.'),
  minSize: sizeSchema.prefault('16x16'),
  maxSize: sizeSchema.prefault('4096x4096'),
  strideAlignment: z
    .int()
    .min(1)
    .max(4096)
    .default(1)
    .describe('Each row of a raw frame has a multiple of this many bytes.'),
  bufferSize: bytesSchema
    .refine((bytes) => bytes >= 4096 && bytes <= 1 << 26, 'give from 4Ki to 64Mi')
    .optional()
    .describe('The least sizeimage of a coded buffer. Default: it grows with the picture.'),
  instances: z.int().min(1).default(16).describe('How many handles can stream at once.'),
  frameTime: durationSchema.prefault('0ms').describe('How long the hardware takes over one frame.'),
  controls: controlsSchema.optional().describe('In place of the usual ones.'),
};

function checkSizes(node: z.infer<z.ZodObject<typeof nodeShape>>, context: z.RefinementCtx): void {
  const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
  const { minSize, maxSize } = node;
  if (minSize.width > maxSize.width || minSize.height > maxSize.height) refuse('minSize', 'it is larger than maxSize');
  if (Math.max(maxSize.width, maxSize.height) > LONGEST_SIDE) refuse('maxSize', `a side is at most ${LONGEST_SIDE}`);
}

const decoderSchema = z
  .strictObject({
    ...nodeShape,
    formats: formatsSchema(codecFormats.decoded as readonly Decodable[], 'a decoder takes')
      .prefault(['H264', 'HEVC', 'VP80', 'VP90'])
      .describe('The first is the default.'),
    rawFormats: formatsSchema(DECODED_FORMATS, 'a decoder gives').prefault(['NV12', 'YU12']),
    alignment: stepSchema.prefault('16x16').describe('The coded size is a multiple of this.'),
    bytestream: z.boolean().default(false).describe('H.264 and HEVC may be cut into buffers anywhere.'),
  })
  .superRefine(checkSizes);

const encoderSchema = (usualFormat: Encodable) =>
  z
    .strictObject({
      ...nodeShape,
      formats: formatsSchema(codecFormats.encoded as readonly Encodable[], 'an encoder gives')
        .prefault([usualFormat])
        .describe('The first is the default.'),
      rawFormats: formatsSchema(codecFormats.raw, 'an encoder takes').prefault(['NV12', 'YU12', 'YUYV', 'UYVY']),
      alignment: stepSchema.prefault('2x2').describe('The size of a raw frame is a multiple of this.'),
    })
    .superRefine(checkSizes);

export const codecSettings = z
  .strictObject({
    multiplanar: z.boolean().default(true),
    decoder: decoderSchema.nullish().describe('A decoder node. null: none.'),
    encoder: encoderSchema('H264').nullish().describe('An encoder node. null: none.'),
    jpegEncoder: encoderSchema('JPEG')
      .nullish()
      .describe('A second encoder node. v4l2-compliance fails a node that has both H.264 and JPEG. null: none.'),
  })
  .refine(({ decoder, encoder, jpegEncoder }) => decoder ?? encoder ?? jpegEncoder, 'give a decoder or an encoder');

export type DecoderSettings = z.infer<typeof decoderSchema>;
export type EncoderSettings = z.infer<ReturnType<typeof encoderSchema>>;
