import { join } from '../../base/bytes.js';
import { Field, YcbcrEncoding } from '../../gen/v4l2d/v1/format.js';
import { encodingOf, modelOf } from '../colour.js';
import type { Picture, PictureSettings, Renderer, Source } from '../picture.js';
import { startFfmpeg, type Ffmpeg } from '../video/ffmpeg.js';
import { OpaqueRenderer } from './opaque.js';

const RAW = { pixelFormat: 'YU12', bytesPerLine: 0, field: Field.NONE };

const MATRICES: Partial<Record<YcbcrEncoding, string>> = {
  [YcbcrEncoding.BT709]: 'bt709',
  [YcbcrEncoding.BT2020]: 'bt2020nc',
  [YcbcrEncoding.SMPTE240M]: 'smpte240m',
};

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
    // AVI gives the length of each frame ahead of it; in a bare stream a frame's end shows only when the next starts.
    this.encoder = startFfmpeg(
      [
        ...['-probesize', '32', '-analyzeduration', '0', '-threads', '1', '-f', 'rawvideo', '-pixel_format', 'yuv420p'],
        ...[
          '-color_range',
          modelOf(settings).limited ? 'tv' : 'pc',
          '-colorspace',
          MATRICES[encodingOf(settings)] ?? 'smpte170m',
        ],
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
      const unit = await this.nextUnit();
      this.placeholder = undefined;
      return unit;
    } catch (error) {
      if (!this.placeholder) throw error;
      this.hasFailed = true;
      return this.placeholder.frame(sequence);
    }
  }

  private async nextUnit(): Promise<Picture> {
    for (;;) {
      const header = await this.read(8);
      const name = header.toString('latin1', 0, 4);
      const length = name === 'RIFF' || name === 'LIST' ? 4 : header.readUInt32LE(4);
      const body = await this.read(length + (length & 1));
      if (name === '00dc' && length > 0) return [[body.subarray(0, length)]];
    }
  }

  private async read(count: number): Promise<Buffer> {
    const bytes = await this.encoder.output.read(count);
    if (!bytes) throw new Error('the video encoder has ended');
    return join(bytes);
  }
}
