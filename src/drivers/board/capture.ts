import {
  captureQueue,
  describeFormat,
  mismatch,
  type BufferQueue,
  type BusFormat,
  type DataLink,
  type Entity,
  type Format,
  type Fraction,
  type FramePlan,
  type FrameSource,
  type Picture,
  type Preview,
  type QueueOptions,
} from '../../driver-kit/index.js';
import { Claim } from './claim.js';
import { entityOptions } from './kinds.js';
import { PictureNodeFormat } from './node-formats.js';
import { WayPictures } from './pictures.js';
import type { PictureNodeSpec } from './schema.js';
import { DEFAULT_INTERVAL } from './source.js';
import type { BoardContext, VideoEntity } from './video-node.js';
import { sentBy, Way } from './way.js';

/** A video node that stores the pictures of its link. */
export class Capture implements VideoEntity, FrameSource {
  readonly entity: Entity;
  readonly nodeFormat: PictureNodeFormat;
  private readonly claim: Claim;
  private queue: BufferQueue | undefined;
  private frames: WayPictures | undefined;

  constructor(
    private readonly context: BoardContext,
    spec: PictureNodeSpec,
  ) {
    const { media, pictures, units } = context;
    const operations = { validateLink: (link: DataLink) => this.validateLink(link) };
    this.entity = media.graph.addEntity({ ...entityOptions(spec), operations });
    this.nodeFormat = new PictureNodeFormat(spec, pictures, media.device.limits.pictureSize);
    this.claim = new Claim(media, this.entity, units);
  }

  createQueue(options: QueueOptions): BufferQueue {
    return (this.queue = captureQueue(this.context.media.device, this, options));
  }

  /** Takes the format that a link carries, unless it has buffers. */
  follow(sent: BusFormat): void {
    if (!this.queue?.busy) this.nodeFormat.follow(sent);
  }

  format(): Format {
    return this.nodeFormat.current;
  }

  interval(): Fraction {
    return this.claim.way?.interval ?? DEFAULT_INTERVAL;
  }

  prepareStreaming(): Promise<void> {
    return this.claim.start();
  }

  unprepareStreaming(): void {
    this.frames?.close();
    this.frames = undefined;
    this.claim.stop();
  }

  start(): Promise<void> {
    return this.picturesOf(this.claim.way).warmUp();
  }

  /** While a dynamic link leaves it without a source, buffers come back empty and flagged as errors. */
  frame(plan: FramePlan): Picture | Promise<Picture> {
    const { way } = this.claim;
    if (way || this.entity.pads.length === 0) return this.picturesOf(way).frame(plan);
    plan.error = true;
    return [];
  }

  preview(): Preview {
    let frames: WayPictures | undefined;
    let drawnFor = '';
    const frame: Preview['frame'] = (shot) => {
      const way = new Way(this.entity, this.context.units);
      way.validate();
      const now = JSON.stringify([this.format(), way.cuts, way.source?.subdev.entity.id]);
      if (!frames || now !== drawnFor) {
        frames?.close();
        [frames, drawnFor] = [this.draw(way), now];
      }
      return frames.frame(shot);
    };
    return { frame, close: () => frames?.close() };
  }

  private picturesOf(way: Way | undefined): WayPictures {
    if (this.frames && this.frames.way === way) return this.frames;
    this.frames?.close();
    return (this.frames = this.draw(way));
  }

  private draw(way: Way | undefined): WayPictures {
    return new WayPictures(way, this.nodeFormat.current.pix, this.context.pictures);
  }

  private validateLink(link: DataLink): void {
    const sent = sentBy(link.source);
    if (!sent || this.nodeFormat.agreesWith(sent)) return;
    const { pixelFormat, width, height } = this.nodeFormat.current.pix;
    throw mismatch(link, describeFormat(sent), `${pixelFormat}/${width}x${height}`);
  }
}
