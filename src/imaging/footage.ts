import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Interval, Picture, Source } from './picture.js';
import { decodeStill, rawRaster, type Raster } from './raster.js';
import { sourceOf, type Clip, type ClipReader } from './renderer.js';
import { fileError, inspectFile, openVideo, type VideoFile } from './video-file.js';

/** Opens a picture or a video. It decodes the first frame, so that a broken file is found at once. */
export async function footageSource(file: string): Promise<Source> {
  const path = resolve(file);
  try {
    const { kind, version } = await inspectFile(path);
    const id = `file ${path} ${version}`;
    return sourceOf(await (kind === 'still' ? stillClip(id, path) : VideoClip.open(id, path, file)));
  } catch (error) {
    throw fileError(file, error);
  }
}

async function stillClip(id: string, path: string): Promise<Clip> {
  const bytes = await readFile(path);
  const read = () => decodeStill(bytes, 'error');
  await read();
  return { id, markers: false, indexAt: () => 0, open: () => ({ read, close() {} }) };
}

class VideoClip implements Clip {
  readonly markers = false;
  /** In frames. It is known once a reader has come to the end. */
  length = Infinity;

  private constructor(
    readonly id: string,
    readonly path: string,
    readonly name: string,
    private readonly interval: Interval,
  ) {}

  static async open(id: string, path: string, name: string): Promise<VideoClip> {
    const video = await openVideo(path);
    if (!(await video.next().finally(() => video.close()))) throw new Error('it holds no complete frame');
    return new VideoClip(id, path, name, video.interval);
  }

  /** The frame that is showing when the camera takes this one. */
  indexAt(sequence: number, { numerator, denominator }: Interval): number {
    if (numerator <= 0 || denominator <= 0) return sequence % this.length;
    const elapsed = BigInt(sequence) * BigInt(numerator) * BigInt(this.interval.denominator);
    return Number(elapsed / (BigInt(denominator) * BigInt(this.interval.numerator))) % this.length;
  }

  open(): ClipReader {
    return new VideoReader(this);
  }
}

/** Reads forwards, and starts again to go back. It holds one frame. */
class VideoReader implements ClipReader {
  private video?: VideoFile;
  private picture?: Picture;
  /** The index of `picture`. */
  private position = -1;
  private previous: Promise<unknown> = Promise.resolve();
  private closed = false;

  constructor(private readonly clip: VideoClip) {}

  read(index: number): Promise<Raster | undefined> {
    const raster = this.previous
      .then(() => this.advanceTo(index))
      .catch((error: unknown) => {
        this.rewind();
        throw fileError(this.clip.name, error);
      });
    this.previous = raster.catch(() => {});
    return raster;
  }

  close(): void {
    this.closed = true;
    this.video?.close();
  }

  private async advanceTo(index: number): Promise<Raster | undefined> {
    if (index >= this.clip.length) return undefined;
    if (index < this.position) this.rewind();
    if (!this.closed) this.video ??= await openVideo(this.clip.path);
    const { video } = this;
    if (this.closed || !video) throw new Error('the stream has stopped');
    for (; this.position < index; this.position++) {
      this.picture = await video.next();
      if (this.picture) continue;
      if (this.closed) throw new Error('the stream has stopped');
      if (this.position < 0) throw new Error('it holds no complete frame');
      this.clip.length = this.position + 1;
      this.rewind();
      return undefined;
    }
    return this.picture && rawRaster(this.picture, video.format);
  }

  private rewind(): void {
    this.video?.close();
    this.video = this.picture = undefined;
    this.position = -1;
  }
}
