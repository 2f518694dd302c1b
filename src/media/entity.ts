import { LinkFlag, PadFlag } from '../uapi/media.js';
import type { Pipeline } from './pipeline.js';

/** A character device's numbers. */
export interface DeviceNumber {
  readonly major: number;
  readonly minor: number;
}

/** What a driver does for one entity (struct media_entity_operations). An operation refuses by throwing. */
export interface EntityOperations {
  /** A link on `local` is about to be enabled or disabled. */
  setupLink?(local: Pad, remote: Pad, enabled: boolean): void;
  /** A pipeline starts, with this enabled link into one of the entity's sinks. */
  validateLink?(link: DataLink): void;
  /** Whether a sink and a source stream together. They do, when absent. */
  connects?(a: Pad, b: Pad): boolean;
  /** The first user came, or the last one left (s_power). Powering down must not fail. */
  setPower?(on: boolean): void;
}

export interface EntityOptions {
  /** Above that of every entity so far. Default: the next that Linux would give. */
  id?: number | undefined;
  /** It need not be unique. */
  name: string;
  /** MEDIA_ENT_F_*. */
  function: number;
  /** MEDIA_ENT_FL_*. */
  flags?: number;
  /** MEDIA_PAD_FL_* of each pad. */
  pads?: readonly number[];
  /** Whether this is a sub-device, rather than a node that moves data to or from memory. */
  subdevice?: boolean;
  /** Whether each sink takes one enabled link at most. */
  exclusive?: boolean | undefined;
  operations?: EntityOperations;
}

/** One block of hardware (struct media_entity). `Graph.addEntity` makes it. */
export class Entity {
  readonly name: string;
  readonly function: number;
  readonly flags: number;
  readonly subdevice: boolean;
  readonly exclusive: boolean;
  readonly operations: EntityOperations;
  pads: readonly Pad[];
  /** The data links on any of its pads, oldest first. */
  readonly links = new Set<DataLink>();
  /** The node through which it is opened, if any. */
  deviceNumber?: DeviceNumber;

  constructor(
    readonly id: number,
    options: EntityOptions,
    padId: () => number,
  ) {
    this.name = options.name;
    this.function = options.function;
    this.flags = options.flags ?? 0;
    this.subdevice = options.subdevice ?? false;
    this.exclusive = options.exclusive ?? false;
    this.operations = options.operations ?? {};
    this.pads = (options.pads ?? []).map((flags, index) => new Pad(padId(), this, index, flags));
  }

  /** A pad that the driver knows to be there. */
  pad(index: number): Pad {
    const pad = this.pads[index];
    if (!pad) throw new RangeError(`"${this.name}" has no pad ${index}`);
    return pad;
  }
}

/** Where data enters or leaves an entity (struct media_pad). */
export class Pad {
  /** The pipeline that it streams in. Guarded by the graph's lock. */
  pipeline?: Pipeline;

  constructor(
    readonly id: number,
    readonly entity: Entity,
    readonly index: number,
    readonly flags: number,
  ) {}

  get isSink(): boolean {
    return (this.flags & PadFlag.SINK) !== 0;
  }

  get links(): DataLink[] {
    return [...this.entity.links].filter(({ source, sink }) => source === this || sink === this);
  }

  /** The pads at the far end of its enabled links. The first is media_pad_remote_pad_first. */
  get remotes(): Pad[] {
    return this.links.filter(isEnabled).map(({ source, sink }) => (source === this ? sink : source));
  }

  /** As media-ctl writes it. */
  toString(): string {
    return `"${this.entity.name}":${this.index}`;
  }
}

/** A device node, as the graph shows it (struct media_intf_devnode). */
export interface Interface extends DeviceNumber {
  readonly id: number;
  /** MEDIA_INTF_T_*. */
  readonly type: number;
}

export interface Link<Source = Pad | Entity | Interface, Sink = Pad | Entity> {
  readonly id: number;
  readonly source: Source;
  readonly sink: Sink;
  /** MEDIA_LNK_FL_*. Guarded by the graph's lock. */
  flags: number;
}

export type DataLink = Link<Pad, Pad>;
export type InterfaceLink = Link<Interface, Entity>;

export function isEnabled(link: Link): boolean {
  return (link.flags & LinkFlag.ENABLED) !== 0;
}

export function describeLink({ source, sink }: DataLink): string {
  return `${source.toString()} -> ${sink.toString()}`;
}

/**
 * The entities that enabled links join to `start`, in either direction, each once. Depth first, and an entity comes
 * after those reached through it, so `start` is last (media_graph_walk_next).
 */
export function* walk(start: Entity, follows: (link: DataLink) => boolean = isEnabled): Generator<Entity> {
  const seen = new Set([start]);
  function* visit(entity: Entity): Generator<Entity> {
    for (const link of entity.links) {
      const next = link.source.entity === entity ? link.sink.entity : link.source.entity;
      if (!follows(link) || seen.has(next)) continue;
      seen.add(next);
      yield* visit(next);
    }
    yield entity;
  }
  yield* visit(start);
}
