import {
  ErrnoError,
  isEnabled,
  PadFlag,
  Subdev,
  type BusFormat,
  type DataLink,
  type Entity,
  type Fraction,
  type Pad,
} from '../../driver-kit/index.js';
import type { Block } from './block.js';
import type { Cut } from './geometry.js';
import { DEFAULT_INTERVAL, Source } from './source.js';

/** The sub-devices that streams start in or pass through. */
export type Units = ReadonlyMap<Entity, Block | Source>;

/** A link, and the stream on it that is meant. */
export interface Hop {
  readonly link: DataLink;
  readonly stream: number;
}

/** The way that one stream takes to a video node, by the links and routes as they are now. */
export class Way {
  /** From the node back to where the stream starts. */
  readonly hops: Hop[] = [];
  /** In the order that pixels meet them. */
  readonly cuts: Cut[] = [];
  /** Undefined if the stream starts in memory, or in a block's own pattern generator. */
  readonly source: Source | undefined;
  private readonly subdevs = new Set<Subdev>();

  /** EPIPE unless `choose` leads to where a stream starts. Of several enabled links, the oldest carries the pixels. */
  constructor(end: Entity, units: Units, choose = (sink: Pad) => sink.links.find(isEnabled)) {
    const sinks = end.pads.filter(({ isSink }) => isSink);
    let sink = sinks.find(choose) ?? sinks[0];
    const taken = new Set<string>();
    let wanted: number | undefined;
    while (sink && !(sink.flags & PadFlag.INTERNAL) && sink.links.length > 0) {
      const link = choose(sink);
      if (!link) throw new ErrnoError('EPIPE', `no enabled link leads into ${sink.toString()}`);
      const stream = wanted ?? firstStream(link.source);
      const hop = `${link.id}/${stream}`;
      if (taken.has(hop)) throw new ErrnoError('EPIPE', `the links into ${sink.toString()} form a loop`);
      taken.add(hop);
      this.hops.push({ link, stream });
      const { entity, index: pad } = link.source;
      const unit = units.get(entity);
      if (!unit) return;
      if (!Subdev.streamsOf(link.source).includes(stream)) {
        throw new ErrnoError('EPIPE', `no active route leads to stream ${stream} of ${link.source.toString()}`);
      }
      this.subdevs.add(unit.subdev);
      if (unit instanceof Source) {
        this.source = unit;
        this.cuts.unshift(...unit.cuts({ pad, stream }));
        return;
      }
      const feeder = unit.feeder({ pad, stream }, unit.subdev.active, (each) => choose(each) !== undefined);
      if (feeder) this.cuts.unshift(...unit.cuts(feeder, { pad, stream }));
      [sink, wanted] = [feeder && entity.pad(feeder.pad), feeder?.stream];
    }
    if (sink && this.hops.length > 0 && !(sink.flags & PadFlag.INTERNAL)) {
      throw new ErrnoError('EPIPE', `no link leads into ${sink.toString()}`);
    }
  }

  get interval(): Fraction {
    return this.source?.interval ?? DEFAULT_INTERVAL;
  }

  /** False once a dynamic link has changed it. */
  get current(): boolean {
    return this.hops.every(({ link }) => link.sink.links.find(isEnabled) === link);
  }

  /** Checks its links, as a pipeline does when it starts. */
  validate(): void {
    for (const { link } of this.hops) link.sink.entity.operations.validateLink?.(link);
  }

  /** Keeps the formats and routes along it fixed, or lets them go. */
  hold(held: boolean): void {
    for (const subdev of this.subdevs) subdev.streams += held ? 1 : -1;
    this.source?.timing?.setStreaming(this.source.subdev.streams > 0);
  }
}

/** A video node takes the lowest stream of the pad before it. */
function firstStream(source: Pad): number {
  return Subdev.streamsOf(source)[0] ?? 0;
}

/** What a pad sends to a video node. */
export function sentBy(source: Pad): BusFormat | undefined {
  return Subdev.formatOf(source, firstStream(source));
}
