import { findEnd, linkSchema, linkFlagsProblem, patternNames, quote, z } from '../../driver-kit/index.js';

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

type Entity = z.output<typeof entity>;
export type EntitySpec<Kind extends Entity['kind'] = Entity['kind']> = Extract<Entity, { kind: Kind }>;

/** The keys of a profile that describe a board. */
export const boardShape = {
  model: z.string().min(1).max(31).optional().describe('What the media node calls the device.'),
  entities: z.array(entity).min(1).max(4096),
  links: z.array(linkSchema).max(4096).default([]),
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

export type NamedEntities = ReadonlyMap<string, { entity: Entity; pads: readonly Direction[] }>;

/** Of two with one name, the first. */
export function byName(entities: readonly Entity[]): NamedEntities {
  return new Map(entities.toReversed().map((entity) => [entity.name, { entity, pads: padsOf[entity.kind] }]));
}

/** Refuses a graph that cannot be built, at the place that is wrong. */
export function checkBoard({ entities, links }: Board, context: z.RefinementCtx): void {
  const refuse = (message: string, ...path: (string | number)[]) => context.addIssue({ code: 'custom', message, path });
  const named = byName(entities);
  entities.forEach((entity, index) => {
    if (named.get(entity.name)?.entity !== entity) {
      refuse(`another entity is named ${quote(entity.name)}`, 'entities', index, 'name');
    }
    const lens = entity.kind === 'sensor' ? entity.lens : undefined;
    if (lens !== undefined && named.get(lens)?.entity.kind !== 'lens') {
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
    const problem = linkFlagsProblem(flags);
    if (problem) refuse(problem, 'links', index, 'flags');
    if (!flags.includes('enabled')) return;
    if (fed.has(target.entity) && 'exclusive' in target.entity && target.entity.exclusive) {
      refuse(`${quote(target.entity.name)} is exclusive, and has an enabled link already`, 'links', index, 'flags');
    }
    fed.add(target.entity);
  });
}
