import { z } from 'zod';
import { lengthSchema, poseSchema } from '../../driver-kit/optics-settings.js';
import { durationSchema, fourccSchema, sizeSchema } from '../../driver-kit/settings.js';
import { barcodeTypes, fits, patternNames, pixelFormat } from '../../imaging/index.js';

export const MAX_SLIDES = 1000;
/** More than the largest QR code holds. */
const MAX_TEXT = 8192;
const COLOURS: Record<string, string> = { black: '#000000', white: '#ffffff', grey: '#808080', gray: '#808080' };

const path = z.string().min(1);
const slideTime = durationSchema.refine((milliseconds) => milliseconds >= 1, 'expected 1ms or more');
// A number would have lost its leading zeros by now.
const text = z
  .string({ error: 'expected text: put a number in quotes' })
  .min(1, 'it is empty')
  .max(MAX_TEXT, `it has more than ${MAX_TEXT} characters`);

const colour = z.string().transform((given, context) => {
  const hex = /^#([0-9a-f]{6})$/i.exec(COLOURS[given.toLowerCase()] ?? given)?.[1];
  if (hex === undefined)
    context.addIssue({ code: 'custom', message: 'expected black, white, grey, or a colour such as "#ff8000"' });
  const [red = 0, green = 0, blue = 0] = Buffer.from(hex ?? '', 'hex');
  return [red, green, blue] as const;
});

const rawFourcc = fourccSchema.refine((fourcc) => {
  const format = pixelFormat(fourcc);
  return format?.memoryPlanes === 1 && !format.compressed && format.kind !== 'opaque';
}, 'expected an uncompressed format with one memory plane');

/** A source has at most one of these. */
const pictures = {
  pattern: z.enum(patternNames).optional(),
  file: path.optional().describe('A picture, footage or a folder of pictures, by a path from this file.'),
  files: z
    .array(
      z.union([
        path.transform((file) => ({ file, duration: undefined })),
        z.strictObject({ file: path, duration: slideTime.optional() }),
      ]),
    )
    .min(1)
    .max(MAX_SLIDES)
    .optional()
    .describe('Pictures to show in turn.'),
  qr: text.optional().describe('A QR code of this text.'),
  barcode: z.strictObject({ type: z.enum(barcodeTypes).default('code128'), text }).optional(),
  text: text.regex(/\S/, 'expected something to see').optional().describe('Black on white, as large as fits.'),
  chessboard: sizeSchema
    .refine(
      ({ width, height }) => Math.min(width, height) >= 2 && Math.max(width, height) <= 100,
      'expected 2 to 100 inner corners each way',
    )
    .optional()
    .describe('By its inner corners, such as 9x6.'),
};

/** Only a camera with optics sees these. */
const staging = {
  light: z.number().min(0).max(200_000).optional().describe('On the scene, in lux. Default: 500.'),
  temperature: z.number().min(1500).max(15_000).optional().describe('Of the light, in kelvins. Default: 5000.'),
  size: lengthSchema.optional().describe("The picture's width. Default: it fills the view from its distance."),
  square: lengthSchema.optional().describe("The side of a chessboard's square, in place of size."),
  distance: lengthSchema.optional().describe('How far ahead the picture stands. Default: 1m.'),
  pose: poseSchema.optional().describe("Of the picture's centre."),
};

const fields = z.strictObject({
  ...pictures,
  ...staging,
  pixels: z
    .strictObject({ size: sizeSchema, format: rawFourcc.prefault('RGB3') })
    .optional()
    .describe('The file holds bare pixels.'),
  duration: slideTime.optional().describe('Of each picture of a folder or a list. Default: 1s.'),
  start: durationSchema.optional().describe('How far into footage or a list to start.'),
  end: z.enum(['loop', 'hold']).optional().describe('What follows the last frame. Default: loop.'),
  fit: z.enum(fits).optional().describe("For a picture of another shape than the camera's."),
  background: colour.optional().describe('Around the picture, and behind its transparent parts.'),
});

export type SourceEntry = z.infer<typeof fields>;

/** The keys of an entry that say what the picture is. */
export function pictureKeys(entry: SourceEntry): string[] {
  return Object.keys(pictures).filter((key) => entry[key as keyof SourceEntry] !== undefined);
}

/** The keys of an entry that need a camera with optics. */
export function opticalKeys(entry: SourceEntry = {}): string[] {
  return Object.keys(staging).filter((key) => entry[key as keyof SourceEntry] !== undefined);
}

/** What a camera looks at: a device's `source` in a rig file, and the argument of Show. */
export const sourceSchema = fields.superRefine((entry, context) => {
  const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', message, path: [key] });
  const [first, second] = pictureKeys(entry);
  if (second) refuse(second, `give a ${first} or a ${second}, not both`);
  if (entry.square !== undefined && first !== 'chessboard') refuse('square', 'it needs chessboard');
  if (entry.square !== undefined && entry.size !== undefined) refuse('square', 'give a size or a square, not both');
  const hasSize = (entry.size ?? entry.square) !== undefined;
  if (hasSize && entry.fit) refuse('fit', 'a picture with a size is not fitted to the view');
  if (hasSize && entry.pose?.position && entry.distance !== undefined)
    refuse('distance', 'a picture with a size takes a distance or a position, not both');
  if (entry.pixels && first !== 'file') refuse('pixels', 'it needs file');
  for (const key of ['duration', 'start', 'end'] as const)
    if (entry[key] !== undefined && first !== 'file' && first !== 'files') refuse(key, 'it needs file or files');
});
