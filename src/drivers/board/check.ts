import {
  checkRoutes,
  describeRoute,
  ErrnoError,
  findEnd,
  isMetadata,
  linkFlagsProblem,
  PadFlag,
  quote,
  routedStreams,
  RouteFlag,
  type SubdevRoute,
  type z,
} from '../../driver-kit/index.js';
import { hasFormats, isSource, isVideoNode, padsOf } from './kinds.js';
import { MAX_ROUTES, type BoardSpec, type EntitySpec, type SourceSpec, type SubdevSpec } from './schema.js';

type Refuse = (message: string, ...path: (string | number)[]) => void;

/** The longest side that v4l2-compliance lets a bus format have. */
export const MAX_BUS_SIZE = 65536;

/** The entities by what a link may call them: a name, or else an id. */
export function endsByName(entities: readonly EntitySpec[]) {
  const ends = new Map<string, { entity: EntitySpec; pads: ('sink' | 'source')[] } | string>();
  const endOf = (entity: EntitySpec) => ({
    entity,
    pads: padsOf(entity).map((flags) => (flags & PadFlag.SINK ? ('sink' as const) : ('source' as const))),
  });
  for (const entity of entities) {
    const ambiguous = `several entities are named ${quote(entity.name)}: give this one an id, and use that`;
    ends.set(entity.name, ends.has(entity.name) ? ambiguous : endOf(entity));
  }
  for (const entity of entities) if (entity.id && !ends.has(`${entity.id}`)) ends.set(`${entity.id}`, endOf(entity));
  return ends;
}

/** Refuses a table that no block can have. A stream may be copied, but two cannot become one. */
export function checkTable(routes: readonly SubdevRoute[]): void {
  if (routes.length > MAX_ROUTES) throw new ErrnoError('E2BIG', `the hardware has room for ${MAX_ROUTES} routes`);
  const taken = new Set<string>();
  for (const route of routes.filter(({ flags }) => flags & RouteFlag.ACTIVE)) {
    const end = `${route.sourcePad}/${route.sourceStream}`;
    if (taken.has(end)) throw new ErrnoError('ENXIO', `the route ${describeRoute(route)} ends where another does`);
    taken.add(end);
  }
}

/** Refuses a graph that cannot be built, at the place that is wrong. */
export function checkBoard({ entities, links }: BoardSpec, context: z.RefinementCtx): void {
  const refuse: Refuse = (message, ...path) => context.addIssue({ code: 'custom', message, path });
  const ends = endsByName(entities);
  const files = new Set<string>();
  let lastId = 0;
  entities.forEach((entity, index) => {
    const refuseHere: Refuse = (message, ...path) => refuse(message, 'entities', index, ...path);
    if (Boolean(entity.id) !== Boolean(entities[0]?.id)) refuseHere('either every entity has an id, or none');
    else if (entity.id && entity.id <= lastId) refuseHere(`expected an id above ${lastId}`, 'id');
    lastId = entity.id ?? 0;
    if ('node' in entity && typeof entity.node === 'number') {
      const file = `/dev/${isVideoNode(entity) ? 'video' : 'v4l-subdev'}${entity.node}`;
      if (files.has(file)) refuseHere(`another entity has ${file}`, 'node');
      files.add(file);
    }
    const pads = padsOf(entity);
    const wrong = pads.findIndex((flags) => !(flags & PadFlag.SINK) === !(flags & PadFlag.SOURCE));
    if (wrong >= 0) return refuseHere('a pad is either a sink or a source', 'pads', wrong, 'flags');
    if (hasFormats(entity)) checkStreams(entity, pads, refuseHere);
    if (isSource(entity)) checkModes(entity, refuseHere);
    if (entity.kind === 'sensor' && entity.lens !== undefined) {
      const lens = ends.get(entity.lens);
      if (typeof lens === 'string') refuseHere(lens, 'lens');
      else if (lens?.entity.kind !== 'lens') refuseHere(`there is no lens ${quote(entity.lens)}`, 'lens');
    }
  });

  const places = new Map(entities.map((entity, index) => [entity, index]));
  const joined = new Set<string>();
  links.forEach(({ from, to, flags }, index) => {
    const [source, sink] = [findEnd(ends, from, 'source'), findEnd(ends, to, 'sink')];
    if (typeof source === 'string') return refuse(source, 'links', index, 'from');
    if (typeof sink === 'string') return refuse(sink, 'links', index, 'to');
    const pair = [places.get(source.entity), source.pad, places.get(sink.entity), sink.pad].join();
    if (joined.has(pair)) refuse(`another link joins ${quote(from)} to ${quote(to)}`, 'links', index);
    joined.add(pair);
    const problem = linkFlagsProblem(flags);
    if (problem) refuse(problem, 'links', index, 'flags');
  });
}

/** Each stream that exists has one format, unless the entity has none at all. */
function checkStreams({ pads, routes }: SubdevSpec, padFlags: readonly number[], refuse: Refuse): void {
  try {
    checkRoutes(routes ?? [], { pads: padFlags.map((flags) => ({ isSink: (flags & PadFlag.SINK) !== 0 })) });
    checkTable(routes ?? []);
  } catch (error) {
    if (!(error instanceof ErrnoError)) throw error;
    return refuse(error.explanation, 'routes');
  }
  if (!routes && pads.every(({ formats }) => formats.length === 0)) return;
  pads.forEach(({ formats }, pad) => {
    const streams = new Set(routes ? routedStreams(routes, pad) : [0]);
    formats.forEach(({ stream, interval, format, ...rectangles }, index) => {
      const refuseHere = (message: string) => refuse(message, 'pads', pad, 'formats', index);
      const sides = [format, ...Object.values(rectangles)].flatMap(({ width, height }) => [width, height]);
      if (!streams.delete(stream)) refuseHere(`stream ${stream} has a format already, or no active route`);
      if (interval) refuseHere("a frame interval goes in a sensor's rate or rates");
      if (sides.some((side) => side < 1 || side > MAX_BUS_SIZE)) refuseHere(`expected sizes from 1 to ${MAX_BUS_SIZE}`);
    });
    for (const stream of streams) refuse(`stream ${stream} of this pad needs a format`, 'pads', pad);
  });
}

function checkModes(spec: SourceSpec, refuse: Refuse): void {
  const sent = spec.pads.flatMap(({ flags, formats }) => (flags.includes('source') ? formats : []));
  const first = sent.find(({ format }) => !isMetadata(format))?.format;
  const { sizes, codes } = spec;
  if (!first) {
    const timed = spec.kind === 'sensor' && (spec.rates ?? spec.linkFrequencies);
    if (sizes ?? (codes.length > 0 || timed))
      refuse('its modes need a source pad with the format of a picture', 'pads');
  } else if (sizes && !sizes.some(({ width, height }) => width === first.width && height === first.height)) {
    refuse(`expected ${first.width}x${first.height} among them, which its pad starts with`, 'sizes');
  } else if (sizes?.some(({ width, height }) => Math.max(width, height) > MAX_BUS_SIZE)) {
    refuse(`expected sizes from 1 to ${MAX_BUS_SIZE}`, 'sizes');
  }
}
