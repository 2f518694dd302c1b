import { charge, type Payer } from '../../base/allowance.js';
import { clamp } from '../../base/numbers.js';
import type { Rect } from '../../gen/v4l2d/v1/common.js';
import { formatOrOpaque } from '../formats.js';
import type { Interval, Picture, PictureFormat } from '../picture.js';
import { nextAviFrame } from '../video/avi.js';
import { colourTags } from '../video/colour-tags.js';
import { ffmpegCost, startFfmpeg, type Ffmpeg } from '../video/ffmpeg.js';
import type { Abilities } from './abilities.js';
import { gather, rawFormats, sizeWithStride } from './frame-layout.js';
import { ivfInput, writeIvfHeader, writeIvfPacket } from './ivf.js';

/** In pixels. */
const LARGE_FRAME = 900_000;

export interface H264Settings {
  readonly kind: 'h264';
  /** In bits a second. With a `peak` it is the mean, and else constant. Without, the quality is constant. */
  readonly bitRate: number | undefined;
  readonly peak: number | undefined;
  readonly profile: 'baseline' | 'constrained-baseline' | 'main' | 'high';
  /** Such as "4.1". Undefined: the lowest that holds the stream. */
  readonly level: string | undefined;
  readonly minQp: number;
  readonly maxQp: number;
}

export interface JpegSettings {
  readonly kind: 'jpeg';
  /** From 1 to 100. */
  readonly quality: number;
}

export interface EncoderSetup {
  readonly format: PictureFormat;
  /** The part of each frame that is encoded. */
  readonly crop: Rect;
  readonly interval: Interval;
  readonly coding: H264Settings | JpegSettings;
}

/** One ffmpeg, which gives each frame back before it has the next. Its settings cannot change. */
export class EncoderProcess {
  private readonly ffmpeg: Ffmpeg;
  private readonly repay: () => void;
  private time = 0;

  constructor(
    readonly setup: EncoderSetup,
    abilities: Abilities,
    payer: Payer,
  ) {
    const { format, crop, interval, coding } = setup;
    const size = sizeWithStride(format);
    const pixels = size.width * size.height;
    // The second share is for frames on their way to it.
    this.repay = charge(payer, 'an encoder', ffmpegCost(2 * pixels), 1);
    const rate = `${interval.denominator}/${interval.numerator}`;
    const cut = `crop=${crop.width}:${crop.height}:${crop.left}:${crop.top},setsar=1`;
    const coder = coding.kind === 'jpeg' ? jpegOptions(setup, coding, cut) : h264Options(setup, coding, cut);
    const output = ['-enc_time_base', `${interval.numerator}:${interval.denominator}`, '-threads', '1'];
    output.push(...abilities.passthrough, '-flush_packets', '1', '-f', 'avi', 'pipe:1');
    if (coding.kind === 'h264') output.unshift('-force_key_frames', `expr:gt(t*${rate}-n,n_forced+0.5)`);
    // A second thread reads the next frame meanwhile. ffmpeg 5 looks at it only every 10 ms, too seldom for small ones.
    const ahead = pixels >= LARGE_FRAME ? ['-thread_queue_size', '2'] : [];
    this.ffmpeg = startFfmpeg([...ahead, ...ivfInput('rawvideo'), ...coder, ...output], 'an encoder');
    writeIvfHeader(this.ffmpeg.input, rawFormats[format.pixelFormat]?.tag ?? '', size, interval);
  }

  /** It has had no frame yet. */
  get isFresh(): boolean {
    return this.time === 0;
  }

  /** The first frame is always a key frame. For a later one the time leaves out a tick, which ffmpeg watches for. */
  write(planes: Picture, isKey: boolean): void {
    if (isKey && !this.isFresh) this.time++;
    writeIvfPacket(this.ffmpeg.input, this.time++, gather(planes, this.setup.format));
  }

  /** It rejects if ffmpeg has died. */
  read(): Promise<Buffer> {
    return nextAviFrame(this.ffmpeg.output);
  }

  /** Call it once. */
  stop(): void {
    this.ffmpeg.stop();
    this.repay();
  }
}

function h264Options({ format, interval }: EncoderSetup, settings: H264Settings, cut: string): string[] {
  const { bitRate, peak, profile, level, minQp, maxQp } = settings;
  const isRgb = formatOrOpaque(format.pixelFormat).kind === 'rgb';
  const { range, matrix, scalerMatrix } = colourTags(
    isRgb ? { ...format, pixelFormat: 'YU12', range: undefined } : format,
  );
  const scale = `scale=in_range=${isRgb ? 'pc' : range}:out_range=${range}${isRgb ? `:out_color_matrix=${scalerMatrix}` : ''}`;
  const own = [`fps=${interval.denominator}/${interval.numerator}`, 'force-cfr=1', 'keyint=infinite', 'scenecut=0'];
  own.push(`qpmin=${minQp}`, `qpmax=${maxQp}`, ...(level ? [`level=${level}`] : []));
  const kilobits = (bits: number): number => Math.max(Math.round(bits / 1000), 1);
  const rate = bitRate === undefined ? ['-crf', '23'] : ['-b:v', `${kilobits(bitRate)}k`];
  if (bitRate !== undefined) {
    const most = kilobits(Math.max(peak ?? 0, bitRate));
    // Half a second of buffer holds a constant rate to it over a short clip too.
    own.push(`vbv-maxrate=${most}`, `vbv-bufsize=${peak === undefined ? Math.ceil(most / 2) : most}`);
    if (peak === undefined) own.push('filler=1');
  }
  return [
    ...['-vf', `${cut},${scale},format=${isRgb || !format.pixelFormat.startsWith('N') ? 'yuv420p' : 'nv12'}`],
    ...[
      '-color_range',
      range,
      '-colorspace',
      matrix,
      '-c:v',
      'libx264',
      '-preset',
      'superfast',
      '-tune',
      'zerolatency',
    ],
    ...['-profile:v', profile.replace('constrained-', ''), '-forced-idr', '1', ...rate, '-x264-params', own.join(':')],
  ];
}

function jpegOptions({ format }: EncoderSetup, { quality }: JpegSettings, cut: string): string[] {
  const { range, scalerMatrix } = colourTags(format);
  // libjpeg scales its tables by this percentage, and ffmpeg's, which are much the same, by eighths.
  const percent = quality < 50 ? 5000 / quality : 200 - 2 * quality;
  const eighths = clamp(Math.round((percent * 8) / 100), 1, 31);
  const scale = `scale=in_range=${range}:in_color_matrix=${scalerMatrix}:out_range=pc:out_color_matrix=bt601`;
  const coder = ['-c:v', 'mjpeg', '-qmin', '1', '-q:v', String(eighths), '-huffman', 'default', '-flags', '+bitexact'];
  return ['-vf', `${cut},${scale},format=yuvj420p`, ...coder];
}
