import { Field } from '../../gen/v4l2d/v1/format.js';
import type { Picture, PictureSettings, Renderer, Source } from '../picture.js';
import { nextAviFrame } from '../video/avi.js';
import { colourTags } from '../video/colour-tags.js';
import { startFfmpeg, type Ffmpeg } from '../video/ffmpeg.js';
import { OpaqueRenderer } from './opaque.js';

const RAW = { pixelFormat: 'YU12', bytesPerLine: 0, field: Field.NONE };

/** What ffmpeg needs to give each frame back before it has the next. */
const CODECS = {
  H264: { name: 'H.264', options: ['-c:v', 'libx264'] },
  HEVC: {
    name: 'HEVC',
    options: ['-c:v', 'libx265', '-tag:v', 'HEVC', '-x265-params', 'pools=none:open-gop=0:log-level=error'],
  },
};

/** Encodes the frames that are asked for, in that order, to one Annex B access unit each. */
export class H264Renderer implements Renderer {
  private readonly raw: Renderer;
  private readonly encoder: Ffmpeg;
  private previous: Promise<unknown> = Promise.resolve();
  /** Version 1 of profiles streams HEVC without ffmpeg and at any size, so this takes over if the encoder never starts. */
  private placeholder: Renderer | undefined;
  private hasFailed = false;

  constructor(source: Source, settings: PictureSettings) {
    const { width, height, interval } = settings;
    const codec = CODECS[settings.pixelFormat === 'HEVC' ? 'HEVC' : 'H264'];
    if (codec === CODECS.HEVC) this.placeholder = new OpaqueRenderer(settings);
    this.raw = source.render({ ...settings, ...RAW });
    const { range, matrix } = colourTags(settings);
    this.encoder = startFfmpeg(
      [
        ...['-probesize', '32', '-analyzeduration', '0', '-threads', '1', '-f', 'rawvideo', '-pixel_format', 'yuv420p'],
        ...['-color_range', range, '-colorspace', matrix],
        ...[
          '-video_size',
          `${width}x${height}`,
          '-framerate',
          `${interval.denominator}/${interval.numerator}`,
          '-i',
          'pipe:0',
        ],
        ...[
          ...codec.options,
          '-preset',
          'ultrafast',
          '-tune',
          'zerolatency',
          '-threads',
          '1',
          '-g',
          '30',
          '-crf',
          '20',
        ],
        ...['-filter_threads', '1', '-flush_packets', '1', '-f', 'avi', 'pipe:1'],
      ],
      codec.name,
    );
  }

  frame(sequence: number, stamp?: { timestamp: bigint }): Promise<Picture> {
    // Asked for now, so that it has the scene and the settings of this instant.
    const raw = (async () => this.raw.frame(sequence, stamp))();
    const picture = Promise.all([raw, this.previous]).then(([planes]) => this.encode(planes, sequence));
    // After a failure the stream is broken, so later frames fail in the same way.
    this.previous = picture;
    return picture;
  }

  warmUp(): Promise<unknown> {
    return this.raw.warmUp();
  }

  update(changes: Partial<PictureSettings>): void {
    this.raw.update({ ...changes, ...RAW });
  }

  close(): void {
    this.raw.close();
    this.encoder.stop();
  }

  private async encode(planes: Picture, sequence: number): Promise<Picture> {
    if (this.hasFailed && this.placeholder) return this.placeholder.frame(sequence);
    for (const segment of planes.flat()) this.encoder.input.write(segment);
    try {
      const unit = [[await nextAviFrame(this.encoder.output)]];
      this.placeholder = undefined;
      return unit;
    } catch (error) {
      if (!this.placeholder) throw error;
      this.hasFailed = true;
      return this.placeholder.frame(sequence);
    }
  }
}
