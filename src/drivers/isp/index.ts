import { z } from 'zod';
import { checkLimit } from '../../core/limits.js';
import type { DeviceNode } from '../../core/node.js';
import { patternSource } from '../../imaging/index.js';
import { EntityNode, MediaDevice } from '../../media/device.js';
import type { Entity, Pad } from '../../media/entity.js';
import type { Subdev } from '../../media/subdev.js';
import { LinkFlag } from '../../uapi/media.js';
import { defineDriver, type ProbeContext } from '../driver.js';
import { queueShape } from '../queue-settings.js';
import { agreeOnFormats, changeFormat } from './agreement.js';
import type { Block } from './block.js';
import { Capture } from './capture.js';
import { Debayer } from './debayer.js';
import { Lens } from './lens.js';
import { Scaler } from './scaler.js';
import { boardShape, checkBoard, type EntitySpec, findEnd, type LinkSpec } from './schema.js';
import { Sensor } from './sensor.js';

const settings = z
  .strictObject({ ...queueShape, ...boardShape })
  .superRefine(checkBoard, { when: ({ issues }) => issues.length === 0 });

const linkFlags = { enabled: LinkFlag.ENABLED, immutable: LinkFlag.IMMUTABLE, dynamic: LinkFlag.DYNAMIC };

/** A board of sensors, processing blocks and capture nodes, joined as its profile says. */
export const isp = defineDriver({
  name: 'isp',
  settings,
  probe(context, profile) {
    checkLimit(context.device.machine.host.limits, 'graphSize', profile.entities.length);
    const board = new Board(context, profile);
    board.build();
    return { prepareCapture: (node, wish) => board.prepareCapture(node, wish) };
  },
});

class Board {
  private readonly media: MediaDevice;
  private readonly units = new Map<string, Sensor | Lens | Debayer | Scaler | Capture>();
  private readonly blocks = new Map<Entity, Block>();

  constructor(
    private readonly context: ProbeContext,
    private readonly profile: z.output<typeof settings>,
  ) {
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
      if (!(unit instanceof Lens)) this.blocks.set(unit.subdev.entity, unit);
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
    const { source, options } = this.context.pictures;
    switch (spec.kind) {
      case 'sensor':
        return new Sensor(media, spec, {
          source: spec.pattern && !options.chosen ? patternSource(spec.pattern) : source,
          stamp: options.stamp ?? false,
        });
      case 'lens':
        return new Lens(media, spec);
      case 'debayer':
        return new Debayer(media, spec);
      case 'scaler':
        return new Scaler(media, spec);
      case 'capture':
        return new Capture(media, spec, this.blocks, this.profile);
    }
  }

  private join({ from, to, flags }: LinkSpec): void {
    const bits = flags.reduce((all, flag) => all | linkFlags[flag], 0);
    this.media.graph.link(this.pad(from, 'source'), this.pad(to, 'sink'), bits);
  }

  private pad(text: string, direction: 'source' | 'sink'): Pad {
    const end = findEnd(this.profile.entities, text, direction);
    const unit = typeof end === 'string' ? undefined : this.units.get(end.entity.name);
    if (typeof end === 'string' || !unit) throw new RangeError(`the profile was not checked: ${text}`);
    return (unit instanceof Capture ? unit : unit.subdev).entity.pad(end.pad);
  }

  private mountLens({ name, lens: lensName = '' }: EntitySpec<'sensor'>): void {
    const [sensor, lens] = [this.units.get(name), this.units.get(lensName)];
    if (!(sensor instanceof Sensor && lens instanceof Lens)) return;
    sensor.lens = lens;
    this.media.graph.linkAncillary(sensor.subdev.entity, lens.subdev.entity);
  }
}
