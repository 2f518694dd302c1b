import { z } from 'zod';
import { clockKinds } from '../../core/clock.js';
import { poseSchema } from '../../driver-kit/optics-settings.js';
import { bytesSchema } from '../../driver-kit/settings.js';
import { namedSchema } from '../../driver-kit/signal-settings.js';
import { Capability } from '../../uapi/videodev.js';
import { quirksSchema } from '../faults/quirks.js';
import { faultSchema } from '../faults/schema.js';
import { sourceSchema } from './source-schema.js';

const version = z.literal(1, { error: 'this v4l2d reads version 1' }).optional().describe('Of the file format.');
const schemaLink = z.string().optional().describe('For editors. It is ignored.');
const label = z.string().min(1).max(64);

/** A number may stand for text, since YAML reads `serial: 1234` as one. */
const text = (pattern: RegExp, expected: string) =>
  z
    .union([z.string(), z.number()])
    .transform(String)
    .pipe(z.string().regex(pattern, `expected ${expected}`));

const usbId = z.union(
  [
    z.int().min(0).max(0xffff),
    z
      .string()
      .regex(/^(0x)?[0-9a-f]{4}$/i)
      .transform((hex) => parseInt(hex, 16)),
  ],
  {
    error: 'expected an id such as 0x046d',
  },
);
const usbText = text(/^\P{Cc}{0,126}$/u, 'up to 126 characters on one line');

export const usbSchema = z.strictObject({
  vendorId: usbId.optional(),
  productId: usbId.optional(),
  manufacturer: usbText.optional(),
  product: usbText.optional(),
  serial: usbText.optional().describe('Default: one that differs for each device. Empty: none.'),
  bus: z.int().min(1).max(127).optional().describe('Cameras that are given the same bus share its bandwidth.'),
  port: text(/^\d{1,3}(\.\d{1,3}){0,3}$/, 'a port such as 1, or 5.2 behind a hub').optional(),
});

/** The keys of every profile. The rest are its driver's. */
export const profileSchema = z.strictObject({
  $schema: schemaLink,
  version,
  extends: z.string().optional().describe("A profile's name or path. Keys given here replace its keys."),
  description: z.string().max(200).optional(),
  driver: z.string().describe('The code behind the device.'),
  driverName: label.optional().describe('What QUERYCAP calls the driver. Default: `driver`.'),
  driverVersion: text(/^\d{1,3}\.\d{1,3}\.\d{1,3}$/, 'a version such as 5.15.84')
    .transform((given) => given.split('.').reduce((all, part) => (all << 8) | Math.min(Number(part), 255), 0))
    .optional()
    .describe('What QUERYCAP says. It changes no behaviour. Default: 6.12.0.'),
  otherCapabilities: z
    .array(namedSchema(Capability))
    .transform((bits) => bits.reduce((all, bit) => all | bit, 0))
    .optional()
    .describe("What QUERYCAP says that the whole device has, besides its nodes' capabilities."),
  card: label.optional().describe("The model's name. QUERYCAP gives its first 31 bytes."),
  busInfo: label
    .optional()
    .describe("Default: from `usb`, or a platform device. {slot} stands for the device's place in the rig."),
  usb: usbSchema.optional().describe('Makes it a USB device.'),
  quirks: quirksSchema.optional(),
});

const givenName = text(/^[^\p{Cc}]{1,64}$/u, '1 to 64 characters on one line');

export const deviceSchema = z.strictObject({
  profile: z
    .union([z.string().min(1), z.record(z.string(), z.unknown())], {
      error: "expected a profile's name, its path, or its keys",
    })
    .describe('A built-in name, a path from this file, or a profile written in place.'),
  name: givenName.optional().describe("Default: the profile's name, numbered if need be."),
  node: z.int().min(0).max(255).optional().describe('The N in /dev/videoN, if it is free.'),
  source: sourceSchema.optional(),
  sceneOf: givenName.optional().describe('The name of an earlier device. Both then look at one scene.'),
  pose: poseSchema.optional().describe('Where a camera with optics stands. Default: at the origin, looking along z.'),
  sync: givenName.optional().describe('Cameras that are given the same name share their timestamps and triggers.'),
  stamp: z.boolean().optional().describe('Draws the sequence and capture time on each frame.'),
  usb: usbSchema.optional().describe("Replaces keys of the profile's."),
  quirks: quirksSchema.optional().describe("Replaces keys of the profile's."),
  faults: z.array(faultSchema).optional(),
  debug: z
    .int()
    .min(0)
    .max(0x1f)
    .optional()
    .describe('The dev_debug bits of its nodes: what the trace keeps. Default: 0x07.'),
});

export const rigSchema = z.strictObject({
  $schema: schemaLink,
  version,
  name: label.optional().describe('Shown in lists of rigs.'),
  clock: z.enum(clockKinds).default('realtime'),
  seed: z.int().default(0).describe('Of every random fault, and of the noise of cameras with optics.'),
  usbBandwidth: bytesSchema.default(24_576_000).describe('Bytes a second on a shared USB bus.'),
  devices: z.array(deviceSchema).default([]),
});

export type DeviceEntry = z.infer<typeof deviceSchema>;
export type RigSettings = Omit<z.infer<typeof rigSchema>, 'devices'>;
