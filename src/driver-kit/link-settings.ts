/** How a profile writes the links of a media graph. */
import { z } from 'zod';
import { quote } from '../base/errors.js';
import { LinkFlag } from '../uapi/media.js';

const end = z.string().describe('An entity, or "ENTITY:PAD".');

export const linkSchema = z.strictObject({
  from: end,
  to: end,
  flags: z.array(z.enum(['enabled', 'immutable', 'dynamic'])).default([]),
});

export type LinkSpec = z.output<typeof linkSchema>;
type Direction = 'sink' | 'source';

const linkFlags = { enabled: LinkFlag.ENABLED, immutable: LinkFlag.IMMUTABLE, dynamic: LinkFlag.DYNAMIC };

export function linkFlagsOf(flags: LinkSpec['flags']): number {
  return flags.reduce((all, flag) => all | linkFlags[flag], 0);
}

/** Why no link can have these flags, if none can. */
export function linkFlagsProblem(flags: LinkSpec['flags']): string | undefined {
  const clash = flags.includes('immutable') && (flags.includes('dynamic') || !flags.includes('enabled'));
  return clash ? 'an immutable link must be enabled, and cannot be dynamic' : undefined;
}

/** The pad that one end of a link names, or why there is none. In place of an entity, the map may give such a reason. */
export function findEnd<Entity extends { name: string }>(
  entities: ReadonlyMap<string, { entity: Entity; pads: readonly Direction[] } | string>,
  text: string,
  direction: Direction,
): { entity: Entity; pad: number } | string {
  const whole = entities.get(text);
  const [, prefix = text, digits] = (!whole && /^(.*?):\s*(\d+)$/.exec(text)) || [];
  const found = whole ?? entities.get(prefix.replace(/^"(.*)"$/, '$1')) ?? `there is no entity ${quote(prefix)}`;
  if (typeof found === 'string') return found;
  const { entity, pads } = found;
  const pad = digits === undefined ? pads.indexOf(direction) : Number(digits);
  if (pad < 0) return `${quote(entity.name)} has no ${direction} pad`;
  if (!pads[pad]) return `${quote(entity.name)} has no pad ${pad}`;
  if (pads[pad] === direction) return { entity, pad };
  return `pad ${pad} of ${quote(entity.name)} is a ${pads[pad]}, and a link goes from a source to a sink`;
}
