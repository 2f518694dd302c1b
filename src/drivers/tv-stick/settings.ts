import {
  convertibleFormatsSchema,
  frequencySchema,
  inBand,
  Modulation,
  patternNames,
  z,
  type Band,
  CAPTION_TEXT,
} from '../../driver-kit/index.js';

/** In hertz. */
export const TV_BAND: Band = { rangeLow: 44e6, rangeHigh: 958e6 };
export const FM_BAND = { rangeLow: 76e6, rangeHigh: 108e6, modulation: Modulation.FM, spacing: 50e3 };
export const AM_BAND = { rangeLow: 520e3, rangeHigh: 1710e3, modulation: Modulation.AM, spacing: 1e3 };
export const RADIO_BANDS = [FM_BAND, AM_BAND];

const plain = (most: number) =>
  z.string().regex(new RegExp(`^[ -~]{0,${most}}$`), `expected up to ${most} ASCII characters`);

const standardSchema = z.enum(['NTSC', 'PAL', 'SECAM']);

const tvStationSchema = z.strictObject({
  frequency: frequencySchema.refine((hertz) => inBand(TV_BAND, hertz), 'expected 44MHz to 958MHz'),
  standard: standardSchema.default('NTSC'),
  pattern: z.enum(patternNames).optional().describe("Default: the device's source."),
  captions: z
    .array(z.string().regex(CAPTION_TEXT, 'expected up to 32 ASCII characters, and none of * \\ ^ _ ` { | } ~'))
    .max(256)
    .default([])
    .describe('Shown one after another, in a loop. Only NTSC carries them.'),
});

const radioStationSchema = z.strictObject({
  frequency: frequencySchema.refine(
    (hertz) => RADIO_BANDS.some((band) => inBand(band, hertz)),
    'expected 76MHz to 108MHz, or 520kHz to 1710kHz',
  ),
  name: plain(8).optional().describe('The RDS programme service name. Without it, or on AM, there is no RDS.'),
  text: plain(64).default('').describe('The RDS radio text.'),
  id: z.int().min(0).max(0xffff).default(0x1234).describe('The RDS programme identification.'),
  type: z.int().min(0).max(31).default(0).describe('The RDS programme type.'),
});

export const tvStickSettings = z.strictObject({
  formats: convertibleFormatsSchema.prefault(['YUYV']).describe('The first is the default.'),
  standard: standardSchema.default('NTSC').describe('The standard at first.'),
  stations: z.array(tvStationSchema).max(256).default([]).describe('It starts tuned to the first.'),
  radio: z.array(radioStationSchema).max(256).default([]).describe('It starts tuned to the first.'),
});

export type TvStickSettings = z.infer<typeof tvStickSettings>;
export type TvStation = z.infer<typeof tvStationSchema>;
export type RadioStation = z.infer<typeof radioStationSchema>;
