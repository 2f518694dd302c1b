import {
  BufferFlag,
  clamp,
  Colorspace,
  lengthOf,
  pictureFormatOf,
  PixFormat,
  type Codec,
  type CodecHost,
  type CodecJob,
  type Coders,
  type EncodedFrame,
  type EncoderSetup,
  type Format,
  type Fraction,
  type Origin,
  type Picture,
  type Pictures,
  type QueueBuffer,
  type Rect,
  type Side,
  type StreamEncoder,
} from '../../driver-kit/index.js';
import { coloursOf, encodedColours, JPEG_COLOURS } from './colours.js';
import { checkProgressive } from './decoder.js';
import type { EncoderControls } from './encoder-controls.js';
import type { NodeFormats } from './formats.js';
import type { EncoderSettings } from './settings.js';

/** How many frames ffmpeg may have at once. They cover the time that it takes to start. */
const MOST_PENDING = 8;

export interface EncoderParts {
  readonly settings: EncoderSettings;
  readonly formats: NodeFormats;
  readonly coders: Coders;
  readonly pictures: Pictures;
}

/** One handle's encoder. */
export class Encoder implements Codec {
  output: PixFormat;
  capture: PixFormat;
  crop: Rect;
  interval: Fraction = { numerator: 1, denominator: 30 };
  /** The next buffer that is queued becomes a key frame. */
  forcesKey = false;
  private readonly encoder: StreamEncoder<Origin>;
  private readonly forced = new WeakSet<QueueBuffer>();
  private sinceKey = 0;
  /** The headers that the stream last had. */
  private headers: Buffer | undefined;
  /** A job whose picture a fault is darkening. */
  private darkening: CodecJob | undefined;

  constructor(
    private readonly parts: EncoderParts,
    private readonly host: CodecHost,
    private readonly controls: EncoderControls,
  ) {
    const { settings, coders } = parts;
    const colorspace = settings.formats.includes('H264') ? Colorspace.REC709 : Colorspace.SRGB;
    this.output = this.nearest('output', PixFormat.fromPartial({ ...settings.size, colorspace }));
    this.crop = { left: 0, top: 0, width: this.output.width, height: this.output.height };
    this.capture = this.nearest('capture', PixFormat.create());
    this.encoder = coders.encoder({
      frame: (frame, origin) => this.deliver(frame, origin),
      failed: (error) => host.fail(error),
    });
  }

  get isBusy(): boolean {
    return this.encoder.pending > 0;
  }

  format(side: Side): Format {
    return this.parts.formats.typed(side, this[side]);
  }

  /** The output format decides the size and the colours of the capture format. */
  nearest(side: Side, pix: PixFormat): PixFormat {
    const { formats, settings } = this.parts;
    if (side === 'capture') {
      const fourcc = settings.formats.find((each) => each === pix.pixelFormat) ?? settings.formats[0];
      return formats.coded(pix, this.output, fourcc === 'H264' ? this.output : JPEG_COLOURS);
    }
    const colours = settings.formats.includes('H264')
      ? encodedColours(pix)
      : { ...coloursOf(pix), colorspace: pix.colorspace || Colorspace.SRGB };
    return formats.raw(pix.pixelFormat, formats.fit(pix), colours, (pix.planes[0] ?? pix).bytesPerLine);
  }

  setFormat(side: Side, pix: PixFormat): void {
    this[side] = pix;
    if (side === 'capture') return;
    this.crop = { left: 0, top: 0, width: pix.width, height: pix.height };
    this.capture = this.nearest('capture', this.capture);
  }

  /** Chroma keeps every edge even. */
  setCrop({ left = 0, top = 0, width = 0, height = 0 }: Partial<Rect> = {}): void {
    const even = (value: number, least: number, most: number): number => clamp(value - (value & 1), least, most);
    const { output } = this;
    const { minSize } = this.parts.formats;
    const size = {
      width: even(width, minSize.width, output.width),
      height: even(height, minSize.height, output.height),
    };
    this.crop = {
      ...size,
      left: even(left, 0, output.width - size.width),
      top: even(top, 0, output.height - size.height),
    };
  }

  prepare(buffer: QueueBuffer): void {
    checkProgressive(buffer);
    if (this.forcesKey) this.forced.add(buffer);
    this.forcesKey = false;
  }

  /** A new stream begins when the capture queue has stopped. */
  stop(side: Side): void {
    if (side === 'output') return void (this.darkening = undefined);
    this.encoder.reset();
    this.headers = undefined;
    this.sinceKey = 0;
  }

  run(): void {
    const { host, encoder } = this;
    // As in hardware, a frame is begun only when it has a buffer to go to.
    while (!this.darkening && encoder.pending < Math.min(host.room - host.backlog, MOST_PENDING)) {
      if (!host.hasJob || !encoder.prepare(this.setupNow())) return;
      const job = host.take();
      if (!job) return;
      if (job.light === 1 || job.planes.length === 0) this.encode(job, job.planes);
      else this.darken(job);
    }
  }

  private setupNow(): EncoderSetup {
    const { output, capture, crop, interval, controls } = this;
    return { format: pictureFormatOf(output), crop, interval, coding: controls.codingFor(capture.pixelFormat) };
  }

  private encode(job: CodecJob, planes: Picture): void {
    const { keyPeriod } = this.controls;
    const isKey = this.forced.delete(job.buffer) || (keyPeriod > 0 && this.sinceKey >= keyPeriod);
    if (planes.some((plane) => lengthOf(plane) > 0)) {
      this.sinceKey = this.encoder.encode(planes, isKey, job.origin) ? 1 : this.sinceKey + 1;
    }
    job.complete();
  }

  private darken(job: CodecJob): void {
    const { host, output } = this;
    this.darkening = job;
    this.parts.pictures
      .convert(job.planes, output, output, job.light)
      .then((planes) => {
        if (this.darkening !== job) return;
        this.darkening = undefined;
        if (this.encoder.isPrepared) this.encode(job, planes);
        else job.complete(true);
        host.wake();
      })
      .catch((error: unknown) => host.fail(error));
  }

  private deliver({ headers, picture, isKey }: EncodedFrame, origin: Origin): void {
    const { host, controls } = this;
    const joined = Buffer.concat(headers);
    const isNew = headers.length > 0 && !this.headers?.equals(joined);
    if (isNew) this.headers = joined;
    const isSeparate = isNew && controls.separatesHeaders;
    if (isSeparate) host.deliver({ origin, flags: 0, planes: () => [headers] });
    const bytes = !isSeparate && (isNew || controls.repeatsHeaders) ? [...headers, ...picture] : picture;
    host.deliver({ origin, flags: isKey ? BufferFlag.KEYFRAME : BufferFlag.PFRAME, planes: () => [bytes] });
  }
}
