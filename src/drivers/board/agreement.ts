/** What a program would do with media-ctl before it streams. What cannot be done is left for STREAMON to report. */
import {
  describeFormat,
  hasErrno,
  isEnabled,
  LinkFlag,
  Subdev,
  type BusFormat,
  type DataLink,
  type Entity,
  type Pad,
} from '../../driver-kit/index.js';
import type { Capture } from './capture.js';
import { sameSize, type Size } from './geometry.js';
import { Source } from './source.js';
import type { BoardContext } from './video-node.js';
import { sentBy, Way, type Hop } from './way.js';

export class Agreement {
  constructor(
    private readonly context: BoardContext,
    private readonly captures: ReadonlyMap<Entity, Capture>,
  ) {}

  /** Connects a node to a source, and makes all formats agree. A side of 0 stays as it is. */
  prepare(node: Entity, { width, height }: Size): void {
    const hops = this.connect(node);
    this.settle();
    // The block nearest to the node that can change the size does so.
    for (const { link, stream } of hops) {
      const sent = hops[0] && sentBy(hops[0].link.source);
      const size = sent && { width: width || sent.width, height: height || sent.height };
      if (!size || sameSize(size, sent)) return;
      this.change(link.source, stream, size);
      this.settle();
    }
  }

  /** Where a sink on the way has no enabled link, it enables the first that a source lies behind. */
  private connect(node: Entity): readonly Hop[] {
    const { media, units } = this.context;
    const reached = new Set([...units].flatMap(([entity, unit]) => (unit instanceof Source ? entity : [])));
    for (const entity of reached) {
      for (const { source, sink } of entity.links) if (source.entity === entity) reached.add(sink.entity);
    }
    const choose = ({ links }: Pad) => links.find(isEnabled) ?? links.find(({ source }) => reached.has(source.entity));
    try {
      const { hops } = new Way(node, units, choose);
      for (const { link } of hops) media.graph.setupLink(link, link.flags | LinkFlag.ENABLED);
      return hops;
    } catch (error) {
      if (hasErrno(error, 'EPIPE', 'EBUSY')) return [];
      throw error;
    }
  }

  /** Carries each source's formats down its enabled links. */
  private settle(): void {
    const visited = new Set<Entity>();
    const visit = (entity: Entity): void => {
      if (visited.has(entity)) return;
      visited.add(entity);
      for (const link of entity.links) {
        if (link.sink.entity !== entity || !isEnabled(link)) continue;
        visit(link.source.entity);
        this.carry(link);
      }
    };
    for (const entity of this.context.media.graph.entities) visit(entity);
  }

  private carry({ source, sink }: DataLink): void {
    const first = sentBy(source);
    if (first) this.captures.get(sink.entity)?.follow(first);
    for (const stream of Subdev.streamsOf(sink)) {
      const sent = Subdev.formatOf(source, stream);
      if (sent) this.change(sink, stream, sent);
    }
  }

  /** Setting a sink resets the pads after it, so one that is right already is left alone. */
  private change({ entity, index }: Pad, stream: number, changes: Partial<BusFormat>): void {
    const subdev = this.context.units.get(entity)?.subdev;
    const format = subdev?.active.find(index, stream)?.format;
    if (!subdev || !format || subdev.streams > 0) return;
    const requested = { ...format, ...changes };
    if (describeFormat(requested) === describeFormat(format)) return;
    subdev.options.padOperations?.setFormat(subdev.active, index, requested, stream);
  }
}
