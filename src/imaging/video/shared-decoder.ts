/** Cameras that play one video in step read it through one decoder, whichever rigs they are in. */
import { charge, type Payer } from '../../base/allowance.js';
import { Mutex } from '../../base/mutex.js';
import type { Colour } from '../colour.js';
import type { Raster } from '../raster.js';
import { ffmpegCost } from './ffmpeg.js';
import { fileError } from './video-file.js';
import { VideoReader, type Sampling } from './video-reader.js';

/** A camera is in step if it is within this many frames of the one that leads the decoder. */
const LEEWAY = 2;
/** A decoder keeps twice the leeway in frames, so past this many bytes a frame the leeway is 1. */
const LARGE_FRAME = 4 << 20;

export interface Footage {
  /** The same for every copy of the file. */
  readonly id: string;
  readonly path: string;
  /** What errors call it. */
  readonly name: string;
  readonly background: Colour;
  readonly pixels: number;
  readonly frameBytes: number;
  readonly needsFfmpeg: boolean;
}

/** By footage and rate. */
const decoders = new Map<string, Set<Decoder>>();
/** How many viewers are open, by footage. Those that the cache serves have no decoder. */
const audiences = new Map<string, number>();

/** One camera's place in a video. */
export class Viewer {
  /** The frame that its camera has come to. */
  index = 0;
  private decoder: Decoder | undefined;
  private closed = false;

  constructor(
    readonly footage: Footage,
    readonly sampling: Sampling,
    readonly payer: Payer,
  ) {
    audiences.set(footage.id, (audiences.get(footage.id) ?? 0) + 1);
  }

  get isAlone(): boolean {
    return audiences.get(this.footage.id) === 1;
  }

  /** Undefined past the end, after which `sampling` has the length. */
  async read(index: number): Promise<Raster | undefined> {
    const { footage, sampling } = this;
    try {
      if (this.closed) throw new Error('the stream has stopped');
      if (index >= sampling.length) return undefined;
      const decoder = this.decoderFor(index);
      this.index = index;
      const raster = await decoder.read(index, footage.path);
      if (!raster) sampling.length = decoder.length;
      return raster;
    } catch (error) {
      throw fileError(footage.name, error);
    }
  }

  close(): void {
    if (this.closed) return;
    const { id } = this.footage;
    if (this.isAlone) audiences.delete(id);
    else audiences.set(id, (audiences.get(id) ?? 0) - 1);
    this.closed = true;
    this.decoder?.leave(this);
    this.decoder = undefined;
  }

  private decoderFor(index: number): Decoder {
    const { decoder: current, footage, sampling } = this;
    if (current && (current.leader === this || current.isInStep(index))) return current;
    const key = `${footage.id} ${sampling.interval.numerator}/${sampling.interval.denominator}`;
    const next = [...(decoders.get(key) ?? [])].find((each) => each.isInStep(index)) ?? new Decoder(key, this);
    current?.leave(this);
    next.viewers.add(this);
    return (this.decoder = next);
  }
}

/** It goes where its leader goes, so that no camera can drag another's decoder away. Its starter pays for it. */
class Decoder {
  /** The first is the leader. */
  readonly viewers = new Set<Viewer>();
  private readonly reader: VideoReader;
  private readonly reading = new Mutex('decoder');
  private readonly recent = new Map<number, Raster>();
  private readonly leeway: number;
  private readonly repay: () => void;

  constructor(
    private readonly key: string,
    { footage, sampling, payer }: Viewer,
  ) {
    this.leeway = footage.frameBytes > LARGE_FRAME ? 1 : LEEWAY;
    const children = Number(footage.needsFfmpeg);
    const bytes = children * ffmpegCost(footage.pixels) + (2 * this.leeway + 1) * footage.frameBytes;
    this.repay = charge(payer, `a decoder of ${JSON.stringify(footage.name)}`, bytes, children);
    this.reader = new VideoReader(footage.background, { ...sampling });
    decoders.set(key, (decoders.get(key) ?? new Set<Decoder>()).add(this));
  }

  get leader(): Viewer | undefined {
    const [first] = this.viewers;
    return first;
  }

  get length(): number {
    return this.reader.sampling.length;
  }

  isInStep(index: number): boolean {
    const ahead = index - (this.leader?.index ?? 0);
    // The video loops, so its start is just ahead of its end.
    return this.recent.has(index) || (ahead >= 0 ? ahead : ahead + this.length) <= this.leeway;
  }

  read(index: number, path: string): Raster | Promise<Raster | undefined> {
    return this.recent.get(index) ?? this.reading.run(this, () => this.recent.get(index) ?? this.decode(index, path));
  }

  leave(viewer: Viewer): void {
    this.viewers.delete(viewer);
    if (this.viewers.size > 0) return;
    const others = decoders.get(this.key);
    others?.delete(this);
    if (others?.size === 0) decoders.delete(this.key);
    this.reader.close();
    this.repay();
  }

  private async decode(index: number, path: string): Promise<Raster | undefined> {
    // The leader may still want the frames that another camera skips.
    const from = this.leader?.index ?? index;
    if (index - from <= this.leeway)
      for (let skipped = from + 1; skipped < index; skipped++) await this.keep(skipped, path);
    return this.keep(index, path);
  }

  private async keep(index: number, path: string): Promise<Raster | undefined> {
    const raster = this.recent.get(index) ?? (await this.reader.read(index, path));
    if (raster) this.recent.set(index, raster);
    const [oldest = 0] = this.recent.keys();
    if (this.recent.size > 2 * this.leeway) this.recent.delete(oldest);
    return raster;
  }
}
