import { z } from '../../../driver-kit/index.js';
import { chainsOf } from './chain.js';

const GUID = /^\{?([\da-f]{8})-([\da-f]{4})-([\da-f]{4})-([\da-f]{4})-([\da-f]{12})\}?$/i;
const NO_GUID = '00000000-0000-0000-0000-000000000000';
const VALUE_KEYS = ['min', 'max', 'step', 'default', 'value'] as const;

const id = z.int().min(1).max(255);
const value = z.union([z.int(), z.array(z.int().min(0).max(255))], { error: 'expected a number, or a list of bytes' });

const control = z
  .strictObject({
    selector: id.describe('Its number in the unit.'),
    size: z.int().min(1).max(65535).default(1).describe('Its bytes.'),
    min: value.optional().describe('A little-endian number, or the first bytes. Default: zeros.'),
    max: value.optional().describe('Default: the most that it holds. If it or `min` is a number, SET_CUR is checked.'),
    step: value.optional().describe('What GET_RES gives. Default: 1.'),
    default: value.optional().describe('Default: 0, or the limit that is nearest.'),
    value: value.optional().describe('What it holds when plugged. Default: `default`.'),
    flags: z.array(z.enum(['read-only', 'write-only', 'auto-update'])).default([]),
  })
  .superRefine((given, context) => {
    const refuse = (key: string, message: string) => context.addIssue({ code: 'custom', path: [key], message });
    const { size, min, max, step, flags } = given;
    if (size < 1) return;
    // Eight bytes hold any number that a profile can give.
    const { lowest, highest } = capacityOf({ size: Math.min(size, 8), min });
    for (const key of VALUE_KEYS) {
      const each = given[key];
      if (each === undefined) continue;
      if (typeof each === 'object' ? each.length > size : each < lowest || each > highest)
        refuse(key, `it does not fit in a size of ${size}`);
      else if ((key === 'default' || key === 'value') && typeof each === 'number') {
        if ((typeof min === 'number' && each < min) || (typeof max === 'number' && each > max))
          refuse(key, 'it lies outside min to max');
      }
    }
    if (typeof min === 'number' && typeof max === 'number' && min > max) refuse('min', 'min is above max');
    if (typeof step === 'number' && step < 0) refuse('step', 'it cannot be negative');
    if (flags.includes('read-only') && flags.includes('write-only'))
      refuse('flags', 'it could be neither read nor set');
  });

const unit = z
  .strictObject({
    id: id.describe('bUnitID or bTerminalID.'),
    type: z.enum(['camera', 'input', 'selector', 'processing', 'extension', 'output']),
    name: z.string().min(1).max(63).optional().describe('Of its entity. Default: as in "Extension 3".'),
    source: z
      .union([id, z.array(id).min(1).max(255)], { error: 'expected an id, or for a selector a list of them' })
      .optional()
      .describe('The id of what feeds it. A selector takes a list.'),
    guid: z.string().regex(GUID, `expected a GUID such as ${NO_GUID}`).optional().describe('Of an extension unit.'),
    controls: z.array(control).max(255).optional().describe('Of an extension unit.'),
  })
  .superRefine(({ type, name, source, guid, controls }, context) => {
    const refuse = (path: PropertyKey[], message: string) => context.addIssue({ code: 'custom', path, message });
    const isInput = type === 'camera' || type === 'input';
    if (isInput && source !== undefined) refuse(['source'], `a terminal of the type ${type} has no source`);
    if (!isInput && source === undefined) refuse([], 'it needs a source');
    if (type !== 'selector' && [source].flat().length > 1) refuse(['source'], 'only a selector has several sources');
    if (type === 'output' && name !== undefined) refuse(['name'], 'an output terminal has the name of its video node');
    if (type !== 'extension' && (guid ?? controls))
      refuse([guid ? 'guid' : 'controls'], 'only an extension unit takes this key');
    controls?.forEach(({ selector }, index) => {
      if (controls.findIndex((other) => other.selector === selector) !== index)
        refuse(['controls', index, 'selector'], `the selector ${selector} is listed twice`);
    });
  })
  .transform(({ source = [], guid = NO_GUID, controls = [], ...rest }) => ({
    ...rest,
    sources: [source].flat(),
    guid: guidBytes(guid),
    controls,
  }));

const units = z
  .array(unit)
  .min(2)
  .max(255)
  .superRefine(
    (all, context) => {
      const refuse = (path: PropertyKey[], message: string) => context.addIssue({ code: 'custom', path, message });
      const problems = context.issues.length;
      all.forEach(({ id: own, type: kind, sources }, index) => {
        if (all.findIndex((other) => other.id === own) !== index)
          refuse([index, 'id'], `the id ${own} is listed twice`);
        for (const source of sources) {
          const type = all.find((other) => other.id === source)?.type;
          if (!type) refuse([index, 'source'], `nothing has the id ${source}`);
          if (type === 'output' && kind !== 'extension')
            refuse([index, 'source'], `${source} is an output terminal, which only an extension may name`);
        }
      });
      if (context.issues.length > problems) return;
      if (!all.some(({ type }) => type === 'output')) return refuse([], 'it needs a terminal of the type output');
      const fed = new Set<number>();
      for (let before = -1; before < fed.size;) {
        before = fed.size;
        for (const each of all) if (each.sources.every((source) => fed.has(source))) fed.add(each.id);
      }
      const found = new Set(chainsOf(all).flat());
      all.forEach((each, index) => {
        if (!fed.has(each.id)) refuse([index, 'source'], 'its sources go round in a circle');
        else if (!found.has(each))
          refuse([index], 'uvcvideo would not find it: it must lead to an output, or be an extension fed by what does');
      });
    },
    { when: ({ issues }) => issues.length === 0 },
  );

const description = z.strictObject({
  hardwareRevision: z.int().min(0).max(0xffff).default(0x0100).describe('bcdDevice, as the media node gives it.'),
  uniqueNames: z
    .boolean()
    .default(false)
    .describe("Numbers the entities of nodes with one name. uvcvideo's repeat it."),
  units: units
    .prefault([
      { id: 1, type: 'camera' },
      { id: 2, type: 'processing', source: 1 },
      { id: 3, type: 'output', source: 2 },
    ])
    .describe('Its terminals and units. The outputs are its video nodes, in order.'),
});

export const uvcSchema = z
  .union([z.boolean().transform((has) => (has ? description.parse({}) : undefined)), description])
  .optional()
  .describe("Gives it uvcvideo's media node and extension units.");

export type UvcSettings = z.infer<typeof description>;
export type UnitSettings = z.infer<typeof unit>;
export type ControlSettings = z.infer<typeof control>;

/** What a control holds as a number. It is signed if its `min` is negative. */
export function capacityOf({ size, min }: { size: number; min?: number | number[] | undefined }) {
  const isSigned = typeof min === 'number' && min < 0;
  const count = 1n << BigInt(size * 8);
  return isSigned ? { lowest: -count / 2n, highest: count / 2n - 1n } : { lowest: 0n, highest: count - 1n };
}

/** In a descriptor, the first three groups are little-endian. */
function guidBytes(guid: string): number[] {
  const groups = GUID.exec(guid)?.slice(1) ?? [];
  return groups.flatMap((group, index) => {
    const bytes = [...Buffer.from(group, 'hex')];
    return index < 3 ? bytes.reverse() : bytes;
  });
}
