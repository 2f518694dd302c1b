import {
  defineDriver,
  EntityNode,
  findEnd,
  FocusMotor,
  linkFlagsOf,
  MediaDevice,
  queueShape,
  z,
  type DeviceNode,
  type Entity,
  type LinkSpec,
  type Pad,
  type ProbeContext,
  type Subdev,
} from '../../driver-kit/index.js';
import { agreeOnFormats, changeFormat } from './agreement.js';
import type { Block } from './block.js';
import { Capture } from './capture.js';
import { Debayer } from './debayer.js';
import { Scaler } from './scaler.js';
import { boardShape, byName, checkBoard, type EntitySpec, type NamedEntities } from './schema.js';
import { Sensor } from './sensor.js';

const settings = z
  .strictObject({ ...queueShape, ...boardShape })
  .superRefine(checkBoard, { when: ({ issues }) => issues.length === 0 });

/** A board of sensors, processing blocks and capture nodes, joined as its profile says. */
export const isp = defineDriver({
  name: 'isp',
  settings,
  probe(context, profile) {
    context.device.limits.checkGraph(profile.entities.length);
    const board = new Board(context, profile);
    board.build();
    return { prepareCapture: (node, requested) => board.prepareCapture(node, requested) };
  },
});

class Board {
  private readonly media: MediaDevice;
  private readonly units = new Map<string, Sensor | FocusMotor | Debayer | Scaler | Capture>();
  private readonly specs: NamedEntities;
  private readonly blocks = new Map<Entity, Block>();

  constructor(
    private readonly context: ProbeContext,
    private readonly profile: z.output<typeof settings>,
  ) {
    this.specs = byName(profile.entities);
    this.media = new MediaDevice(context.device, { model: profile.model });
  }

  /** In vimc's order, which gives every object the id that it has there. */
  build(): void {
    const { entities, links } = this.profile;
    const subdevs: Subdev[] = [];
    for (const spec of entities) {
      const unit = this.create(spec);
      this.units.set(spec.name, unit);
      if (unit instanceof Capture) continue;
      subdevs.push(unit.subdev);
      if (!(unit instanceof FocusMotor)) this.blocks.set(unit.subdev.entity, unit);
    }
    for (const link of links) this.join(link);
    for (const spec of entities) if (spec.kind === 'sensor') this.mountLens(spec);
    this.media.register();
    for (const subdev of subdevs) subdev.register();
  }

  /** Does what a program would do with media-ctl before it streams. */
  prepareCapture(node: DeviceNode, { width, height }: { width: number; height: number }): void {
    const ends = new Map<Entity, Subdev | Capture>(
      [...this.units.values()].map((unit) =>
        unit instanceof Capture ? [unit.entity, unit] : [unit.subdev.entity, unit.subdev],
      ),
    );
    const [source] = node.part(EntityNode)?.entity.pads[0]?.remotes ?? [];
    agreeOnFormats(ends);
    if (!source || !(width || height)) return;
    changeFormat(ends.get(source.entity), source, { ...(width && { width }), ...(height && { height }) });
    agreeOnFormats(ends);
  }

  private create(spec: EntitySpec) {
    const { media } = this;
    const { pictures } = this.context;
    switch (spec.kind) {
      case 'sensor':
        return new Sensor(media, spec, pictures);
      case 'lens':
        return new FocusMotor(media, { name: spec.name });
      case 'debayer':
        return new Debayer(media, spec);
      case 'scaler':
        return new Scaler(media, spec);
      case 'capture':
        return new Capture(media, spec, this.blocks, this.profile, pictures);
    }
  }

  private join({ from, to, flags }: LinkSpec): void {
    this.media.graph.link(this.pad(from, 'source'), this.pad(to, 'sink'), linkFlagsOf(flags));
  }

  private pad(text: string, direction: 'source' | 'sink'): Pad {
    const end = findEnd(this.specs, text, direction);
    const unit = typeof end === 'string' ? undefined : this.units.get(end.entity.name);
    if (typeof end === 'string' || !unit) throw new RangeError(`the profile was not checked: ${text}`);
    return (unit instanceof Capture ? unit : unit.subdev).entity.pad(end.pad);
  }

  private mountLens({ name, lens: lensName = '' }: EntitySpec<'sensor'>): void {
    const [sensor, lens] = [this.units.get(name), this.units.get(lensName)];
    if (!(sensor instanceof Sensor && lens instanceof FocusMotor)) return;
    sensor.lens = lens;
    this.media.graph.linkAncillary(sensor.subdev.entity, lens.subdev.entity);
  }
}
