import type { Colour } from '../colour.js';
import type { Interval } from '../picture.js';
import { startFfmpeg, type Ffmpeg } from './ffmpeg.js';

/** Containers that hold their own data. Playlists, which name other files and URLs, are not among them. */
const CONTAINERS =
  'mov,matroska,avi,mpegts,mpeg,mpegvideo,flv,ogg,asf,nut,mxf,dv,ivf,obu,h264,hevc,m4v,mjpeg,gif,apng,bmp_pipe,yuv4mpegpipe';
/** A small file can describe huge frames. */
const MAX_PIXELS = 8192 * 8192;
/** By default ffmpeg takes one for each core of the machine, and each holds frames. */
const THREADS = '2';
/** A seek aims this many seconds early, since some containers land after the time that is asked for. */
const SEEK_MARGIN = 1;

/** Which frames come out of a decoder. By default all, repeated or dropped to keep the file's own rate. */
export interface DecodeOptions {
  /** The file is a bare stream of JPEGs, which ffmpeg would take for one picture. */
  readonly jpegs?: boolean;
  readonly maxPixels?: number | undefined;
  /** What shows through transparent parts. */
  readonly background?: Colour | undefined;
  /** Each frame once, as it is stored. The value is ffmpeg's name for the option, which changed in 5.1. */
  readonly passthrough?: '-fps_mode' | '-vsync';
  /** What the file shows at each `interval`, from the frame `first` on. `seeks` skips what lies before by the file's index. */
  readonly sampled?: { readonly interval: Interval; readonly first: number; readonly seeks: boolean };
}

/** Decodes a file to Y4M in limited-range BT.601. `path` is absolute. */
export function decodeToY4m(path: string, options: DecodeOptions): Ffmpeg {
  const { jpegs, background, passthrough, sampled, maxPixels = MAX_PIXELS } = options;
  const input = ['-protocol_whitelist', 'file', '-format_whitelist', CONTAINERS, '-threads', THREADS];
  input.push('-filter_threads', '1', '-max_pixels', String(Math.min(maxPixels, MAX_PIXELS)));
  const output = ['-map', '0:v:0', '-threads', '1'];
  const filters: string[] = [];
  if (jpegs) input.push('-f', 'mjpeg');
  if (passthrough) {
    // New timestamps, because a recording's own may repeat or go back, and Y4M would refuse those.
    filters.push('settb=1/25', 'setpts=N');
    output.push(passthrough, 'passthrough');
  }
  if (sampled) {
    const { numerator, denominator } = sampled.interval;
    const seconds = (sampled.first * numerator) / denominator;
    // The timestamps stay the file's own, so that a frame is the same however it is reached.
    if (sampled.seeks && seconds > SEEK_MARGIN)
      input.push('-noaccurate_seek', '-ss', (seconds - SEEK_MARGIN).toFixed(6), '-copyts', '-start_at_zero');
    filters.push(
      `fps=fps=${denominator}/${numerator}:start_time=${seconds.toFixed(6)}:eof_action=pass`,
      'setpts=PTS-STARTPTS',
    );
    output.push('-r', `${denominator}/${numerator}`);
  }
  if (background) {
    const [r, g, b] = background;
    filters.push(
      `format=rgba,split[a][over];[a]format=rgb24,lutrgb=r=${r}:g=${g}:b=${b}[under];[under][over]overlay=format=rgb`,
    );
  }
  filters.push('scale=out_color_matrix=bt601:out_range=tv', 'format=yuv420p|yuv422p|yuv444p');
  return startFfmpeg(
    [...input, '-i', `file:${path}`, ...output, '-vf', filters.join(), '-f', 'yuv4mpegpipe', 'pipe:1'],
    'a file that is not PNG, JPEG or 8-bit Y4M',
  );
}

/** The picture library cannot read BMP. `path` is absolute. */
export async function bmpAsPng(path: string): Promise<Buffer> {
  const input = ['-f', 'bmp_pipe', '-max_pixels', String(MAX_PIXELS), '-i', `file:${path}`];
  const png = ['-frames:v', '1', '-c:v', 'png', '-compression_level', '0', '-f', 'image2pipe', 'pipe:1'];
  const { output, stop } = startFfmpeg([...input, ...png], 'a BMP file');
  return Buffer.concat(await output.rest().finally(stop));
}
