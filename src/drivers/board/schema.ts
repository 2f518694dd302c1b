import {
  anyFourccSchema,
  fourccSchema,
  linkSchema,
  parseBusCode,
  parseRoute,
  parseSetting,
  patternNames,
  pixelFormat,
  quote,
  rateSchema,
  sizeSchema,
  z,
} from '../../driver-kit/index.js';

export const MAX_PADS = 64;
/** Each handle has a table of its own to try, with a format at both ends of each route. */
export const MAX_ROUTES = 64;

/** Text that `parse` reads, or else gives the reason why not. */
function parsed<T extends object | number>(parse: (text: string) => T | string) {
  return z
    .string()
    .max(600)
    .transform((text, context) => {
      const result = parse(text);
      if (typeof result !== 'string') return result;
      context.addIssue({ code: 'custom', message: result });
      return z.NEVER;
    });
}

const flags = z.array(z.enum(['sink', 'source', 'must-connect', 'internal']));

const pad = z.strictObject({
  flags: flags.describe('One of sink and source, and any of the others.'),
  formats: z
    .array(parsed(parseSetting))
    .max(MAX_ROUTES)
    .default([])
    .describe('What each stream starts with, as media-ctl prints it: "SRGGB10_1X10/640x480 field:none".'),
});

const common = {
  name: z.string().min(1).max(63).describe('As media-ctl shows it. Several entities may share one.'),
  id: z.int().min(1).max(0xff_0000).optional().describe('Above that of the entity before it.'),
  default: z.boolean().optional().describe('Gives it the flag DEFAULT.'),
};

const node = z
  .union([z.int().min(0).max(255), z.literal(false)], { error: 'expected a number from 0 to 255, or false' })
  .optional()
  .describe('The N in the name of its device file, if that is free. False: it has none.');

const subdev = {
  ...common,
  node,
  pads: z.array(pad).max(MAX_PADS).default([]),
  routes: z
    .array(parsed((text) => parseRoute(text) ?? `expected a route such as "0/0 -> 1/0", not ${quote(text)}`))
    .max(MAX_ROUTES)
    .optional()
    .describe('Its routing table: "0/0 -> 1/0", with "[inactive]" after one that is off. Without it, no streams.'),
};

const source = {
  ...subdev,
  pattern: z.enum(patternNames).optional().describe('What it sees, unless the rig gives the device a source.'),
  rate: rateSchema.optional().describe('Frames a second at the start. Default: the first of `rates`, or 30.'),
  codes: z.array(parsed(parseBusCode)).max(64).default([]).describe('The bus codes that it has besides its first.'),
  sizes: z.array(sizeSchema).min(1).max(64).optional().describe('Its modes. Default: any even size up to its largest.'),
};

const videoNode = {
  ...common,
  node,
  pads: z.array(z.strictObject({ flags })).max(MAX_PADS).optional().describe('Default: one pad.'),
};

const entity = z.discriminatedUnion('kind', [
  z.strictObject({
    kind: z.literal('sensor'),
    ...source,
    lens: z.string().optional().describe('The name of its lens.'),
    rates: z.array(rateSchema).min(1).max(64).optional().describe('Gives it the frame interval ioctls, with these.'),
    lanes: z.int().min(1).max(8).default(2).describe('Of its CSI-2 link.'),
    linkFrequencies: z
      .array(z.int().min(1_000_000).max(10_000_000_000))
      .min(1)
      .max(16)
      .optional()
      .describe('In hertz, the default first. Default: the one that its rate needs, and half of that.'),
  }),
  z.strictObject({ kind: z.enum(['decoder', 'hdmi', 'tuner', 'generator']), ...source }),
  z.strictObject({ kind: z.enum(['bridge', 'crossbar', 'scaler', 'isp', 'flash']), ...subdev }),
  z.strictObject({ kind: z.literal('lens'), ...common, node }),
  z.strictObject({ kind: z.enum(['connector', 'engine']), ...common, pads: videoNode.pads }),
  z.strictObject({
    kind: z.enum(['capture', 'output']),
    ...videoNode,
    formats: z
      .array(
        fourccSchema.refine((fourcc) => {
          const format = pixelFormat(fourcc);
          return format?.memoryPlanes === 1 && (!format.compressed || format.kind === 'jpeg');
        }, 'expected a format that is raw or JPEG, with one memory plane'),
      )
      .min(1)
      .max(128)
      .refine((formats) => new Set(formats).size === formats.length, 'a format is listed twice')
      .optional()
      .describe('Its pixel formats. Default: the usual ones of every bus code.'),
    converts: z.boolean().optional().describe('It stores YUV and RGB from its link in any YUV or RGB format.'),
    multiplanar: z.boolean().optional().describe('It has the multi-planar API.'),
  }),
  z.strictObject({
    kind: z.enum(['metadata', 'statistics', 'parameters']),
    ...videoNode,
    format: anyFourccSchema.default('SENS').describe('The fourcc of its data.'),
    bufferSize: z
      .int()
      .min(1)
      .max(16 << 20)
      .default(16384)
      .describe('In bytes.'),
  }),
]);

/** The keys of a profile that describe a board. */
export const boardShape = {
  model: z.string().max(31).optional().describe('What the media node calls the device. Default: its card.'),
  serial: z.string().max(39).optional().describe('What the media node gives as its serial number.'),
  hardwareRevision: z.uint32().optional().describe('hw_revision of the media node.'),
  entities: z.array(entity).min(1).max(4096),
  links: z.array(linkSchema).max(4096).default([]),
};

export type BoardSpec = z.output<z.ZodObject<typeof boardShape>>;
export type EntitySpec = z.output<typeof entity>;
/** The entities that have a key. */
type With<Key extends string, Spec = EntitySpec> = Spec extends unknown
  ? Key extends keyof Spec
    ? Spec
    : never
  : never;
export type SubdevSpec = With<'routes'>;
export type SourceSpec = With<'codes'>;
export type SensorSpec = With<'lanes'>;
export type PictureNodeSpec = With<'converts'>;
export type DataNodeSpec = With<'bufferSize'>;
