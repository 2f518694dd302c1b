import { ErrnoError } from '../base/errors.js';
import { LinkFlag, PadFlag } from '../uapi/media.js';
import {
  describeLink,
  Entity,
  isEnabled,
  Pad,
  type DataLink,
  type DeviceNumber,
  type EntityOptions,
  type Interface,
  type InterfaceLink,
  type Link,
} from './entity.js';
import { Power } from './power.js';

/** enum media_gobj_type: the top byte of an id. */
const ObjectType = { ENTITY: 0, PAD: 1, LINK: 2, INTERFACE: 3 } as const;

/** Hears of each change to a data link (media_device_ops.link_notify). */
export interface LinkObserver {
  /** Refuses the change by throwing. */
  before?(link: DataLink, enabled: boolean): void;
  /** Follows each `before` that returned, whether or not the entities then agreed. */
  after?(link: DataLink): void;
}

/** The entities, interfaces and links of one media device. Its lock guards all of it. */
export class Graph {
  readonly entities = new Set<Entity>();
  readonly interfaces = new Set<Interface>();
  readonly links = new Set<Link>();
  readonly power = new Power();
  /** Counts the objects that have come or gone since the media node was made (topology_version). */
  version = 0;
  private lastId = 0;
  private lastEntityId = 0;
  /** The links on an interface or on an entity as a whole, so that removing one does not search all. */
  private readonly linksAt = new WeakMap<object, Set<Link>>();

  constructor(private readonly observer: LinkObserver = {}) {}

  addEntity(options: EntityOptions): Entity {
    checkPads(options.name, options.pads ?? []);
    const next = this.newId(ObjectType.ENTITY);
    const { id = next } = options;
    if (id <= this.lastEntityId) {
      throw new ErrnoError('EINVAL', `the id of "${options.name}" must be above ${this.lastEntityId}`);
    }
    this.lastEntityId = id;
    this.lastId = Math.max(id, next);
    const entity = new Entity(id, options, () => this.newId(ObjectType.PAD));
    this.entities.add(entity);
    return entity;
  }

  /** Gives pads to an entity that is in the graph already (media_entity_pads_init). They get the next ids. */
  addPads(entity: Entity, pads: readonly number[]): void {
    checkPads(entity.name, pads);
    const first = entity.pads.length;
    const added = pads.map((flags, index) => new Pad(this.newId(ObjectType.PAD), entity, first + index, flags));
    entity.pads = [...entity.pads, ...added];
  }

  /** Removes an entity with its pads and links. Their ids are never given out again. */
  removeEntity(entity: Entity): void {
    if (!this.entities.delete(entity)) return;
    for (const link of [...entity.links]) {
      link.source.entity.links.delete(link);
      link.sink.entity.links.delete(link);
      this.links.delete(link);
    }
    this.removeLinksOf(entity);
    this.power.update();
  }

  /** Adds a device node, and links it to the entity that it controls. */
  addInterface(type: number, number: DeviceNumber, entity: Entity): InterfaceLink {
    const node = this.addLoneInterface(type, number);
    entity.deviceNumber = node;
    return this.linkInterface(node, entity, LinkFlag.ENABLED | LinkFlag.IMMUTABLE);
  }

  addLoneInterface(type: number, { major, minor }: DeviceNumber): Interface {
    const node = { id: this.newId(ObjectType.INTERFACE), type, major, minor };
    this.interfaces.add(node);
    return node;
  }

  removeInterface(node: Interface): void {
    if (this.interfaces.delete(node)) this.removeLinksOf(node);
  }

  /** media_create_pad_link. */
  link(source: Pad, sink: Pad, flags = 0): DataLink {
    if (source.isSink || !sink.isSink) {
      throw new ErrnoError('EINVAL', `${source.toString()} -> ${sink.toString()} does not join a source to a sink`);
    }
    const link = this.addLink(source, sink, flags);
    // Linux numbers a hidden reverse link too. Skipping its id gives later objects the ids that they have there.
    this.newId(ObjectType.LINK);
    source.entity.links.add(link);
    sink.entity.links.add(link);
    this.power.update();
    return link;
  }

  /** Shows that a node controls a further entity, as a video node does a tuner (media_create_intf_link). */
  linkInterface(node: Interface, entity: Entity, flags: number): InterfaceLink {
    return this.addLink(node, entity, flags | LinkFlag.INTERFACE);
  }

  /** Shows that two entities are one unit, as a sensor and its lens are (media_create_ancillary_link). */
  linkAncillary(primary: Entity, ancillary: Entity): Link<Entity, Entity> {
    return this.addLink(primary, ancillary, LinkFlag.ANCILLARY | LinkFlag.ENABLED | LinkFlag.IMMUTABLE);
  }

  /** Enables or disables one link and no other (__media_entity_setup_link). A refusal changes nothing. */
  setupLink(link: DataLink, flags: number): void {
    if (flags === link.flags) return;
    checkChange(link, flags);
    const enabled = !isEnabled(link);
    this.observer.before?.(link, enabled);
    try {
      if (enabled) this.power.update(link);
      askEntities(link, enabled);
      link.flags = flags;
    } finally {
      this.power.update();
      this.observer.after?.(link);
    }
  }

  private addLink<Source extends Link['source'], Sink extends Link['sink']>(source: Source, sink: Sink, flags: number) {
    const link = { id: this.newId(ObjectType.LINK), source, sink, flags };
    this.links.add(link);
    for (const end of [source, sink])
      if (!(end instanceof Pad)) this.linksAt.set(end, (this.linksAt.get(end) ?? new Set<Link>()).add(link));
    return link;
  }

  private removeLinksOf(end: Entity | Interface): void {
    for (const link of this.linksAt.get(end) ?? []) {
      this.links.delete(link);
      this.linksAt.get(link.source === end ? link.sink : link.source)?.delete(link);
    }
    this.linksAt.delete(end);
    this.version++;
  }

  private newId(type: number): number {
    this.version++;
    return (type << 24) | ++this.lastId;
  }
}

function checkPads(name: string, pads: readonly number[]): void {
  if (pads.some((flags) => !(flags & PadFlag.SINK) === !(flags & PadFlag.SOURCE)))
    throw new ErrnoError('EINVAL', `each pad of "${name}" must be either a sink or a source`);
}

function checkChange(link: DataLink, flags: number): void {
  const { source, sink } = link;
  const name = describeLink(link);
  if ((link.flags ^ flags) !== LinkFlag.ENABLED) {
    throw new ErrnoError('EINVAL', `only ENABLED may change among the flags of ${name}, which are ${link.flags}`);
  }
  if (link.flags & LinkFlag.IMMUTABLE) throw new ErrnoError('EINVAL', `${name} is immutable`);
  if (!(link.flags & LinkFlag.DYNAMIC) && (source.pipeline ?? sink.pipeline)) {
    throw new ErrnoError('EBUSY', `${name} has a pad that is streaming`);
  }
  const [rival] = sink.remotes;
  if (rival && sink.entity.exclusive && !isEnabled(link)) {
    throw new ErrnoError('EBUSY', `${sink.toString()} takes one link at a time, and has one from ${rival.toString()}`);
  }
}

function askEntities({ source, sink }: DataLink, enabled: boolean): void {
  source.entity.operations.setupLink?.(source, sink, enabled);
  try {
    sink.entity.operations.setupLink?.(sink, source, enabled);
  } catch (error) {
    source.entity.operations.setupLink?.(source, sink, !enabled);
    throw error;
  }
}
