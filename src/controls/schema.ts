import { z } from 'zod';
import { quote } from '../base/errors.js';
import { suggest } from '../base/names.js';
import {
  controlFlags,
  controlId,
  controlNames,
  controlTypes,
  type ControlFlagName,
  type ControlTypeName,
} from '../uapi/controls.js';
import { checkLinks, ControlSpecError, countElements, define, type ControlSpec } from './spec.js';
import { elementSize } from './values.js';

/** The most controls that a profile may give one node. */
const MAX_CONTROLS = 1024;
/** The most bytes that their values may take together. */
const MAX_BYTES = 64 * 1024;

/** A control's id, from a number or a standard control's name. */
export const controlIdSchema = z
  .union([z.uint32(), z.string()], { error: 'expected a name such as brightness, or an id such as 0x00980900' })
  .transform((ref, context) => {
    if (typeof ref === 'number') return ref;
    // JSON has no hexadecimal numbers.
    const id = /^0x[0-9a-f]{1,8}$/i.test(ref) ? Number(ref) : controlId(ref);
    if (id === undefined)
      context.addIssue({ code: 'custom', message: `unknown control ${quote(ref)}: ${suggest(ref, controlNames)}` });
    return id ?? z.NEVER;
  });

const integer = z.union(
  [
    z.int(),
    z.boolean().transform(Number),
    z
      .string()
      .regex(/^-?\d{1,19}$/)
      .transform(BigInt),
  ],
  { error: 'expected a whole number (in quotes, if it needs more than 53 bits)' },
);

const menuItem = z.union([z.string().max(31), z.int()]);

const control = z
  .strictObject({
    id: controlIdSchema.describe("A standard control's name as v4l2-ctl prints it, or any control's number."),
    name: z.string().min(1).max(31).optional().describe('Needed unless the control is a standard one.'),
    type: z.enum(Object.keys(controlTypes) as ControlTypeName[]).optional(),
    min: integer.optional(),
    max: integer.optional(),
    step: integer.optional(),
    default: z
      .union([
        integer,
        z.tuple([z.uint32().min(1), z.uint32().min(1)]),
        z.tuple([z.int32(), z.int32(), z.uint32(), z.uint32()]),
      ])
      .optional(),
    value: integer.optional().describe('What it starts with, where that is not its default.'),
    menu: z
      .union([z.array(menuItem), z.record(z.string().regex(/^\d{1,9}$/), menuItem)])
      .optional()
      .describe('The items in order, or by index where some are missing.'),
    flags: z.array(z.enum(Object.keys(controlFlags) as ControlFlagName[])).optional(),
    dims: z.array(z.int().min(1)).optional().describe('Makes it an array.'),
    activeWhen: z
      .strictObject({ id: controlIdSchema, values: z.array(z.int()).min(1) })
      .optional()
      .describe('It is inactive unless that control has one of these values.'),
  })
  .superRefine(checkSpec);

/** A node's controls as a profile lists them: `- { id: brightness, min: -64, max: 64 }`. */
export const controlsSchema: z.ZodType<ControlSpec[]> = z
  .array(control)
  .max(MAX_CONTROLS)
  .superRefine(checkSet, { when: ({ issues }) => issues.length === 0 });

function checkSpec(spec: ControlSpec, context: z.RefinementCtx): void {
  try {
    define(spec);
  } catch (error) {
    if (!(error instanceof ControlSpecError)) throw error;
    context.addIssue({ code: 'custom', message: error.message });
  }
}

function checkSet(specs: ControlSpec[], context: z.RefinementCtx): void {
  const refuse = (message: string, index: number) => context.addIssue({ code: 'custom', path: [index], message });
  checkLinks(specs, refuse);
  let bytes = 0;
  const last = specs
    .map(define)
    .findIndex((each) => (bytes += elementSize(each) * countElements(each.dims)) > MAX_BYTES);
  if (last >= 0) refuse(`the values of a node's controls may take up to ${MAX_BYTES} bytes together`, last);
}
