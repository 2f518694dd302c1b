import {
  defineDriver,
  EntityNode,
  findEnd,
  FocusMotor,
  isEnabled,
  isMetadata,
  LinkFlag,
  linkFlagsOf,
  MediaDevice,
  queueShape,
  Subdev,
  z,
  type Entity,
  type Pad,
  type ProbeContext,
} from '../../driver-kit/index.js';
import { Agreement } from './agreement.js';
import { Block } from './block.js';
import { Capture } from './capture.js';
import { checkBoard, endsByName } from './check.js';
import { DataCapture } from './data-capture.js';
import { entityOptions, hasFormats, isSource, padsOf } from './kinds.js';
import { PictureNodeFormat } from './node-formats.js';
import { Output } from './output.js';
import { boardShape, type EntitySpec } from './schema.js';
import { Source } from './source.js';
import { addVideoNode, type BoardContext, type VideoEntity } from './video-node.js';
import { sentBy } from './way.js';

const settings = z
  .strictObject({ ...queueShape, ...boardShape })
  .superRefine(checkBoard, { when: ({ issues }) => issues.length === 0 });

type Profile = z.output<typeof settings>;
type Part = Source | Block | FocusMotor | VideoEntity | { entity: Entity };

/** Any media graph, as its profile describes it. `v4l2d clone` writes such profiles from the output of media-ctl. */
export const board = defineDriver({
  name: 'board',
  settings,
  probe(context, profile) {
    context.device.limits.checkGraph(profile.entities.length);
    const agreement = new Builder(context, profile).build();
    return {
      prepareCapture(node, requested) {
        const entity = node.part(EntityNode)?.entity;
        if (entity) agreement.prepare(entity, requested);
      },
    };
  },
});

class Builder {
  private readonly context: BoardContext;
  private readonly units = new Map<Entity, Block | Source>();
  private readonly parts = new Map<EntitySpec, Part>();
  private readonly ends: ReturnType<typeof endsByName>;

  constructor(
    { device, pictures }: ProbeContext,
    private readonly profile: Profile,
  ) {
    const { model, serial, hardwareRevision } = profile;
    const media = new MediaDevice(device, { model, serial, hardwareRevision, memoryCost: costOf(profile) });
    this.context = { media, pictures, units: this.units, settings: profile };
    this.ends = endsByName(profile.entities);
  }

  build(): Agreement {
    const { media } = this.context;
    const captures = new Map<Entity, Capture>();
    for (const spec of this.profile.entities) {
      const part = this.create(spec);
      this.parts.set(spec, part);
      if (part instanceof Block || part instanceof Source) this.units.set(part.subdev.entity, part);
      if (part instanceof Capture) captures.set(part.entity, part);
    }
    for (const { from, to, flags } of this.profile.links) {
      media.graph.link(this.pad(from, 'source'), this.pad(to, 'sink'), linkFlagsOf(flags));
    }
    for (const [spec, part] of this.parts) {
      if (spec.kind === 'sensor' && part instanceof Source) this.mountLens(part, spec.lens);
      if ('nodeFormat' in part) followLink(part);
    }
    this.addVideoNodes();
    media.register();
    for (const [{ subdev }, number] of this.withNodes((part) => 'subdev' in part)) subdev.register(number);
    return new Agreement(this.context, captures);
  }

  private create(spec: EntitySpec): Part {
    const { context } = this;
    const { media } = context;
    if (isSource(spec)) return new Source(media, spec);
    if (hasFormats(spec)) return new Block(media, spec);
    switch (spec.kind) {
      case 'lens':
        return new FocusMotor(media, { ...entityOptions(spec), streamsApi: true });
      case 'connector':
      case 'engine':
        return { entity: media.graph.addEntity(entityOptions(spec)) };
      case 'capture':
        return new Capture(context, spec);
      case 'metadata':
      case 'statistics':
        return new DataCapture(context, spec);
      case 'output':
      case 'parameters':
        return new Output(context, spec);
    }
  }

  /** The rig's `node` moves them all, so that the lowest has that number. */
  private addVideoNodes(): void {
    const { graph, device } = this.context.media;
    const nodes = this.withNodes((part) => 'nodeFormat' in part);
    const lowest = Math.min(...nodes.map(([, number]) => number ?? Infinity));
    const shift = (device.requestedNumber ?? lowest) - lowest;
    const [first] = nodes.map(([part, number]) =>
      addVideoNode(this.context, part, number === undefined ? undefined : number + shift),
    );
    // As the two halves of a memory-to-memory device do, an entity without a file of its own hangs on another's.
    for (const part of this.parts.values()) {
      if (first?.link && 'nodeFormat' in part && !part.entity.deviceNumber) {
        graph.linkInterface(first.link.source, part.entity, LinkFlag.ENABLED | LinkFlag.IMMUTABLE);
      }
    }
  }

  /** The parts of one sort that have a device file, with its number. Those that ask for a number come first. */
  private withNodes<T extends Part>(isWanted: (part: Part) => part is T): [T, number | undefined][] {
    return [...this.parts]
      .flatMap(([spec, part]): [T, number | undefined][] => {
        const number = 'node' in spec ? spec.node : undefined;
        return isWanted(part) && number !== false ? [[part, number]] : [];
      })
      .sort(([, a = 256], [, b = 256]) => a - b);
  }

  private pad(text: string, direction: 'source' | 'sink'): Pad {
    const end = findEnd(this.ends, text, direction);
    const part = typeof end === 'string' ? undefined : this.parts.get(end.entity);
    if (typeof end === 'string' || !part) throw new RangeError(`the profile was not checked: ${text}`);
    return ('subdev' in part ? part.subdev : part).entity.pad(end.pad);
  }

  private mountLens(sensor: Source, name: string | undefined): void {
    const end = name === undefined ? undefined : this.ends.get(name);
    const lens = typeof end === 'object' ? this.parts.get(end.entity) : undefined;
    if (!(lens instanceof FocusMotor)) return;
    sensor.lens = lens;
    this.context.media.graph.linkAncillary(sensor.subdev.entity, lens.subdev.entity);
  }
}

/** The bytes that a graph takes besides its nodes, which charge for their own controls. */
function costOf({ entities, links }: Profile): number {
  const objectsOf = (spec: EntitySpec): number => {
    const routes = hasFormats(spec) ? (spec.routes?.length ?? 0) : 0;
    const controls = spec.kind === 'sensor' && spec.node === false ? 64 : 0;
    return 8 + padsOf(spec).length + 2 * routes + controls;
  };
  return 512 * entities.reduce((sum, spec) => sum + objectsOf(spec), links.length);
}

/** A node starts with the format at the other end of its link. */
function followLink({ entity, nodeFormat }: VideoEntity): void {
  const links = [...entity.links];
  const link = links.find(isEnabled) ?? links[0];
  const far = link && (link.sink.entity === entity ? sentBy(link.source) : Subdev.formatOf(link.sink));
  if (far && !isMetadata(far) && nodeFormat instanceof PictureNodeFormat) nodeFormat.follow(far, false);
}
