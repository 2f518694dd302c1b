import { hasErrno, type Entity, type MediaDevice, type Pipeline } from '../../driver-kit/index.js';
import { Way, type Units } from './way.js';

/** What a video node holds from STREAMON to STREAMOFF: its pipeline, and the way of its stream. */
export class Claim {
  private pipeline: Pipeline | undefined;
  private held: Way | undefined;

  constructor(
    private readonly media: MediaDevice,
    private readonly entity: Entity,
    private readonly units: Units,
  ) {}

  /** It follows dynamic links, and is undefined while they lead nowhere or to formats that disagree. */
  get way(): Way | undefined {
    if (!this.pipeline || this.held?.current) return this.held;
    try {
      this.trace();
    } catch (error) {
      if (!hasErrno(error, 'EPIPE', 'EINVAL')) throw error;
    }
    return this.held;
  }

  async start(): Promise<void> {
    const { pads } = this.entity;
    const pad = pads.find(({ remotes }) => remotes.length > 0) ?? pads[0];
    if (!pad) return;
    this.pipeline = await this.media.startPipeline(pad);
    try {
      this.trace();
    } catch (error) {
      this.stop();
      throw error;
    }
  }

  stop(): void {
    this.held?.hold(false);
    this.pipeline?.stop();
    this.held = this.pipeline = undefined;
  }

  private trace(): void {
    this.held?.hold(false);
    this.held = undefined;
    const way = new Way(this.entity, this.units);
    way.validate();
    way.hold(true);
    this.held = way;
  }
}
