import type { Colour } from '../colour.js';
import type { Interval, Picture } from '../picture.js';
import { rawRaster, type Raster } from '../raster.js';
import { openVideo, openVideoAt, type VideoFile } from './video-file.js';

/** Starting a decoder costs about as much as decoding this many frames. */
const SEEK_FRAMES = 90;

/** A video's frames at one rate. */
export interface Sampling {
  readonly interval: Interval;
  /** It is not the file's own rate. */
  readonly isResampled: boolean;
  /** In frames. It is known once a reader has come to the end. */
  length: number;
}

/** Reads forwards, and seeks to go back or far ahead. It holds one frame. */
export class VideoReader {
  private video?: VideoFile | undefined;
  private picture?: Picture | undefined;
  /** The index of the frame before the video's next. */
  private position = -1;
  /** Of the read that is under way. */
  private path = '';
  private closed = false;

  constructor(
    private readonly background: Colour,
    readonly sampling: Sampling,
  ) {}

  /** Undefined past the end. `path` is any copy of the file. One read must end before the next begins. */
  async read(index: number, path: string): Promise<Raster | undefined> {
    this.path = path;
    try {
      return await this.advanceTo(index);
    } catch (error) {
      this.drop();
      throw error;
    }
  }

  close(): void {
    this.closed = true;
    this.drop();
  }

  private async advanceTo(index: number): Promise<Raster | undefined> {
    if (index >= this.sampling.length) return undefined;
    const from = Math.max(this.position, 0);
    if (!this.video || index < this.position || index - this.position > SEEK_FRAMES) {
      const found = index > SEEK_FRAMES && (await this.seek(index));
      if (!found) await this.seekBefore(index, from < index ? from : 0);
    }
    while (this.position < index) {
      if (await this.step()) continue;
      this.sampling.length = this.position + 1;
      this.drop();
      return undefined;
    }
    return (
      this.picture &&
      this.video && { ...rawRaster(this.picture, this.video.format), pixelAspect: this.video.pixelAspect }
    );
  }

  /** Goes to a frame that exists, shortly before `missing` or the end of the video. `known` is one that exists. */
  private async seekBefore(missing: number, known: number): Promise<void> {
    let [low, high] = [missing > SEEK_FRAMES ? known : 0, missing];
    while (high - low > SEEK_FRAMES) {
      const middle = Math.floor((low + high) / 2);
      if (await this.seek(middle)) low = middle;
      else high = middle;
    }
    if (this.video && this.position === low) return;
    if (!(await this.seek(low)) && !(await this.seek(0))) throw new Error('it holds no complete frame');
  }

  /** Whether there is such a frame. */
  private async seek(index: number): Promise<boolean> {
    const { interval, isResampled } = this.sampling;
    this.drop();
    this.checkOpen();
    const { path, background } = this;
    this.video = await (index > 0 || isResampled
      ? openVideoAt(path, interval, index, background)
      : openVideo(path, { background }));
    this.position = index - 1;
    const found = await this.step();
    if (!found) this.drop();
    return found;
  }

  private async step(): Promise<boolean> {
    this.checkOpen();
    const picture = await this.video?.next();
    this.checkOpen();
    if (!picture) return false;
    this.picture = picture;
    this.position++;
    return true;
  }

  private checkOpen(): void {
    if (this.closed) throw new Error('the stream has stopped');
  }

  private drop(): void {
    this.video?.close();
    this.video = this.picture = undefined;
    this.position = -1;
  }
}
