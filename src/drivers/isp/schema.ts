import { patternNames, quote, z } from '../../driver-kit/index.js';

const name = z.string().min(1).max(31).describe('As media-ctl shows it. No two entities share one.');
const readOnly = z.boolean().optional().describe('Programs may read and try its formats, but not set them.');
const sink = {
  exclusive: z.boolean().optional().describe('Its sink takes one enabled link at a time.'),
  mustConnect: z.boolean().optional().describe('STREAMON is ENOLINK while its sink has no enabled link.'),
};

const entity = z.discriminatedUnion('kind', [
  z.strictObject({
    kind: z.literal('sensor'),
    name,
    readOnly,
    pattern: z.enum(patternNames).optional().describe('What it sees, unless the rig gives the device a source.'),
    lens: z.string().optional().describe('The name of its lens.'),
    rates: z
      .array(z.int().min(1).max(1000))
      .min(1)
      .optional()
      .describe('Frames a second to choose from, the default first. Without it, 60 and no frame interval ioctls.'),
  }),
  z.strictObject({ kind: z.literal('lens'), name }),
  z.strictObject({ kind: z.literal('debayer'), name, readOnly, ...sink }),
  z.strictObject({ kind: z.literal('scaler'), name, readOnly, ...sink }),
  z.strictObject({ kind: z.literal('capture'), name, mustConnect: sink.mustConnect, exclusive: sink.exclusive }),
]);

const end = z.string().describe('An entity, or "ENTITY:PAD".');
const link = z.strictObject({
  from: end,
  to: end,
  flags: z.array(z.enum(['enabled', 'immutable', 'dynamic'])).default([]),
});

type Entity = z.output<typeof entity>;
export type EntitySpec<Kind extends Entity['kind'] = Entity['kind']> = Extract<Entity, { kind: Kind }>;
export type LinkSpec = z.output<typeof link>;

/** The keys of a profile that describe a board. */
export const boardShape = {
  model: z.string().min(1).max(31).optional().describe('What the media node calls the device.'),
  entities: z.array(entity).min(1).max(4096),
  links: z.array(link).max(4096).default([]),
};

type Board = z.output<z.ZodObject<typeof boardShape>>;
type Direction = 'sink' | 'source';

const padsOf: Record<Entity['kind'], readonly Direction[]> = {
  sensor: ['source'],
  lens: [],
  debayer: ['sink', 'source'],
  scaler: ['sink', 'source'],
  capture: ['sink'],
};

/** Of two with one name, the first. */
export function byName(entities: readonly Entity[]): ReadonlyMap<string, Entity> {
  return new Map(entities.toReversed().map((each) => [each.name, each]));
}

/** The pad that one end of a link names, or why there is none. */
export function findEnd(entities: ReadonlyMap<string, Entity>, text: string, direction: Direction) {
  const whole = entities.get(text);
  const [, prefix = text, digits] = (!whole && /^(.*?):\s*(\d+)$/.exec(text)) || [];
  const entity = whole ?? entities.get(prefix.replace(/^"(.*)"$/, '$1'));
  if (!entity) return `there is no entity ${quote(prefix)}`;
  const pads = padsOf[entity.kind];
  const pad = digits === undefined ? pads.indexOf(direction) : Number(digits);
  if (pad < 0) return `${quote(entity.name)} has no ${direction} pad`;
  if (!pads[pad]) return `${quote(entity.name)} has no pad ${pad}`;
  if (pads[pad] === direction) return { entity, pad };
  return `pad ${pad} of ${quote(entity.name)} is a ${pads[pad]}, and a link goes from a source to a sink`;
}

/** Refuses a graph that cannot be built, at the place that is wrong. */
export function checkBoard({ entities, links }: Board, context: z.RefinementCtx): void {
  const refuse = (message: string, ...path: (string | number)[]) => context.addIssue({ code: 'custom', message, path });
  const named = byName(entities);
  entities.forEach((entity, index) => {
    if (named.get(entity.name) !== entity) {
      refuse(`another entity is named ${quote(entity.name)}`, 'entities', index, 'name');
    }
    const lens = entity.kind === 'sensor' ? entity.lens : undefined;
    if (lens !== undefined && named.get(lens)?.kind !== 'lens') {
      refuse(`there is no lens ${quote(lens)}`, 'entities', index, 'lens');
    }
  });

  const joined = new Set<string>();
  const fed = new Set<Entity>();
  links.forEach(({ from, to, flags }, index) => {
    const source = findEnd(named, from, 'source');
    const target = findEnd(named, to, 'sink');
    if (typeof source === 'string') return refuse(source, 'links', index, 'from');
    if (typeof target === 'string') return refuse(target, 'links', index, 'to');
    const pair = `${quote(source.entity.name)} to ${quote(target.entity.name)}`;
    if (joined.has(pair)) refuse(`another link joins ${pair}`, 'links', index);
    joined.add(pair);
    if (flags.includes('immutable') && (flags.includes('dynamic') || !flags.includes('enabled'))) {
      refuse('an immutable link must be enabled, and cannot be dynamic', 'links', index, 'flags');
    }
    if (!flags.includes('enabled')) return;
    if (fed.has(target.entity) && 'exclusive' in target.entity && target.entity.exclusive) {
      refuse(`${quote(target.entity.name)} is exclusive, and has an enabled link already`, 'links', index, 'flags');
    }
    fed.add(target.entity);
  });
}
