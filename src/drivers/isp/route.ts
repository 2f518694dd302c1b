import {
  ErrnoError,
  isEnabled,
  type DataLink,
  type Entity,
  type Fraction,
  type Pad,
  type Picture,
  type Shot,
} from '../../driver-kit/index.js';
import { SINK, type Block, type Filter, type Frames, type Producer } from './block.js';

/** The way that one stream's pixels take, from a sensor to a capture node. Unless `holds` is off, it keeps the formats along it fixed. */
export class Route {
  private readonly links: DataLink[] = [];
  /** In the order that pixels meet them. */
  private readonly filters: Filter[] = [];
  private readonly producer: Producer;
  private readonly frames: Frames;
  private readonly held: readonly Block[];

  /** Follows enabled links back from `end`. EPIPE unless they lead to a sensor, with formats that agree. */
  constructor(end: Pad, blocks: ReadonlyMap<Entity, Block>, { holds = true } = {}) {
    for (let pad = end; ;) {
      const link = feedOf(pad);
      const block = link && blocks.get(link.source.entity);
      if (!link || !block) throw new ErrnoError('EPIPE', `no enabled link leads into ${pad.toString()}`);
      if (this.links.includes(link)) throw new ErrnoError('EPIPE', `the links into ${pad.toString()} form a loop`);
      pad.entity.operations.validateLink?.(link);
      this.links.push(link);
      if ('open' in block) {
        this.producer = block;
        break;
      }
      this.filters.unshift(block);
      pad = block.subdev.entity.pad(SINK);
    }
    this.frames = this.producer.open();
    this.held = holds ? [this.producer, ...this.filters] : [];
    for (const { subdev } of this.held) subdev.streams++;
  }

  get interval(): Fraction {
    return this.producer.interval;
  }

  /** False once a dynamic link has changed the way. */
  get current(): boolean {
    return this.links.every((link) => feedOf(link.sink) === link);
  }

  async frame(shot: Shot): Promise<Picture> {
    let picture = await this.frames.frame(shot);
    for (const filter of this.filters) picture = await filter.process(picture);
    return picture;
  }

  /** Does the slow work of the first frame ahead of time. */
  async warmUp(): Promise<void> {
    await this.frames.warmUp();
    for (const filter of this.filters) await filter.process([]);
  }

  close(): void {
    this.frames.close();
    for (const { subdev } of this.held) subdev.streams--;
  }
}

/** Of several enabled links into a sink, the oldest carries the pixels. */
function feedOf(sink: Pad): DataLink | undefined {
  return sink.links.find(isEnabled);
}
