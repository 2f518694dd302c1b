import { spawn } from 'node:child_process';
import type { Writable } from 'node:stream';
import { ByteReader } from './byte-reader.js';

/** A running ffmpeg. */
export interface Ffmpeg {
  readonly input: Writable;
  /** At its end, a read rejects with the cause if ffmpeg failed. */
  readonly output: ByteReader;
  readonly stop: () => void;
}

/** Containers that hold their own data. Playlists, which name other files and URLs, are not among them. */
const CONTAINERS =
  'mov,matroska,avi,mpegts,mpeg,mpegvideo,flv,ogg,asf,nut,mxf,dv,ivf,obu,h264,hevc,m4v,mjpeg,gif,apng,yuv4mpegpipe';

/** A small file can describe huge frames. */
const MAX_PIXELS = String(8192 * 8192);

const KEPT_MESSAGE = 2000;

/** `purpose` says, for the error message, what needs ffmpeg. */
export function startFfmpeg(options: readonly string[], purpose: string): Ffmpeg {
  const child = spawn('ffmpeg', ['-nostdin', '-hide_banner', '-loglevel', 'error', ...options]);
  let message = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => (message = (message + text).slice(0, KEPT_MESSAGE)));
  // The cause of a broken pipe is reported by the output.
  child.stdin.on('error', () => {});
  const failure = new Promise<string | undefined>((resolve) => {
    child.on('error', (error: NodeJS.ErrnoException) => {
      resolve(
        error.code === 'ENOENT'
          ? `${purpose} needs ffmpeg, which is not installed`
          : `ffmpeg did not start: ${error.message}`,
      );
    });
    child.on('close', (status, signal) => {
      if (signal) resolve(`ffmpeg was ended by ${signal}`);
      else resolve(status === 0 ? undefined : explain(message) || `ffmpeg ended with status ${status}`);
    });
  });
  // Node discards the unread output of a child that has ended, unless someone is listening.
  child.stdout.on('readable', () => {});
  async function* chunks(): AsyncGenerator<Uint8Array> {
    yield* child.stdout;
    const cause = await failure;
    if (cause) throw new Error(cause);
  }
  const stop = () => {
    child.kill('SIGKILL');
    child.stdin.destroy();
    child.stdout.destroy();
  };
  return { input: child.stdin, output: new ByteReader(chunks()), stop };
}

/**
 * Decodes a file to Y4M in limited-range BT.601. `path` is absolute. With `everyFrame`, frames come as they are
 * stored; otherwise they are repeated or dropped to keep a constant rate.
 */
export function decodeToY4m(path: string, everyFrame: boolean): Ffmpeg {
  const filters = 'scale=out_color_matrix=bt601:out_range=tv,format=yuv420p|yuv422p|yuv444p';
  return startFfmpeg(
    [
      ...['-protocol_whitelist', 'file', '-format_whitelist', CONTAINERS, '-max_pixels', MAX_PIXELS],
      ...['-i', `file:${path}`, '-map', '0:v:0'],
      // New timestamps, because a recording's own may repeat or go back, and Y4M would refuse those.
      ...(everyFrame ? ['-vf', `settb=1/25,setpts=N,${filters}`, '-fps_mode', 'passthrough'] : ['-vf', filters]),
      ...['-f', 'yuv4mpegpipe', 'pipe:1'],
    ],
    'a file that is not PNG, JPEG or 8-bit Y4M',
  );
}

function explain(log: string): string {
  if (log.includes('not on whitelist')) return 'it is a playlist, or not a supported kind of video file';
  if (log.includes('matches no streams')) return 'it holds no video';
  const [first = ''] = log.trim().split('\n');
  return first && `ffmpeg: ${first.replace(/^(\[[^\]]*\] )+/, '').trim()}`;
}
