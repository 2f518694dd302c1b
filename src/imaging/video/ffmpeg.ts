import { spawn, type ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { getPriority, setPriority } from 'node:os';
import { createInterface } from 'node:readline';
import { PassThrough, type Writable } from 'node:stream';
import { ByteReader } from './byte-reader.js';
import { readAhead } from './read-ahead.js';

/** A running ffmpeg. */
export interface Ffmpeg {
  readonly input: Writable;
  /** At its end, a read rejects with the cause if ffmpeg failed. */
  readonly output: ByteReader;
  readonly stop: () => void;
  /** The start of what it has complained of. */
  readonly log: () => string;
  /** It has ended, and all of its log has been heard. */
  readonly closed: Promise<unknown>;
}

const PAGE_SIZE = 4096;
const KEPT_MESSAGE = 2000;
/** The bytes of output that may wait to be read. `FFMPEG_BYTES` has room for them. */
const READ_AHEAD = 1 << 20;
/** How far ffmpeg stands back from the server, whose loop every client waits on. */
let niceness = 10;

/** For a server with one client. That waits on ffmpeg as much as on the loop, and its own work must not starve ffmpeg. */
export function keepFfmpegsPriority(): void {
  niceness = 0;
}

/** What an ffmpeg process takes before it has a frame, with a part of the libraries that all of them share. */
export const FFMPEG_BYTES = 32 << 20;

/** The memory of an ffmpeg process that decodes or encodes frames of this many pixels. */
export function ffmpegCost(pixels: number): number {
  return FFMPEG_BYTES + 15 * pixels;
}

/** The pixels of a frame that ffmpeg refused for its size, if that is what `message` says. */
export function refusedPixels(message: string): number | undefined {
  const [, width, height] = TOO_LARGE.exec(message) ?? [];
  return width === undefined ? undefined : Number(width) * Number(height);
}

const TOO_LARGE = /Picture size (\d+)x(\d+) exceeds specified max pixel count \d+/;

const running = new Set<ChildProcess>();

/** The bytes that the running ffmpeg processes take, with their libraries counted once. 0 where the system does not say. */
export function ffmpegMemory(): number {
  let [own, shared] = [0, 0];
  for (const { pid } of running) {
    try {
      const [, resident = 0, mapped = 0] = readFileSync(`/proc/${pid}/statm`, 'latin1').split(' ').map(Number);
      own += resident - mapped;
      shared = Math.max(shared, mapped);
    } catch {
      // It has ended, or this is not Linux.
    }
  }
  return (own + shared) * PAGE_SIZE;
}

/** `purpose` says, for the error message, what needs ffmpeg. `hear` gets every line of its log, marked with its level. */
export function startFfmpeg(options: readonly string[], purpose: string, hear?: (line: string) => void): Ffmpeg {
  const logging = ['-hide_banner', '-nostats', '-loglevel', hear ? 'repeat+level+info' : 'error'];
  const env = { ...process.env, AV_LOG_FORCE_NOCOLOR: '1' };
  const child: ChildProcess = spawn('ffmpeg', ['-nostdin', ...logging, ...options], { env });
  // With no descriptors left there are no pipes, and `error` follows.
  const stdin = child.stdin ?? new PassThrough().resume();
  const stdout = child.stdout ?? new PassThrough().end();
  if (child.pid !== undefined) {
    standBack(child.pid);
    running.add(child.once('exit', () => running.delete(child)));
  }
  let message = '';
  const keep = (text: string): void => void (message = (message + text).slice(0, KEPT_MESSAGE));
  if (hear && child.stderr) {
    createInterface(child.stderr).on('line', (line) => {
      hear(line);
      if (/\[(error|fatal)\]/.test(line)) keep(`${line}\n`);
    });
  } else child.stderr?.setEncoding('utf8').on('data', keep);
  // The cause of a broken pipe is reported by the output.
  stdin.on('error', () => {});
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
  const written = readAhead(stdout, READ_AHEAD);
  const output = new ByteReader(async (wanted) => {
    const chunks = await written(wanted);
    const cause = chunks ? undefined : await failure;
    if (cause) throw new Error(cause);
    return chunks;
  });
  const stop = () => {
    // A child that never started has no process to signal.
    if (child.pid !== undefined) child.kill('SIGKILL');
    stdin.destroy();
    stdout.destroy();
  };
  return { input: stdin, output, stop, log: () => message, closed: failure };
}

function standBack(pid: number): void {
  try {
    setPriority(pid, Math.min(getPriority() + niceness, 19));
  } catch {
    // It has ended already.
  }
}

function explain(log: string): string {
  const [tooLarge] = TOO_LARGE.exec(log) ?? [];
  if (tooLarge) return `ffmpeg: ${tooLarge}`;
  if (log.includes('not on whitelist')) return 'it is a playlist, or not a supported kind of picture or video file';
  if (log.includes('moov atom not found')) return 'it is cut short or was never finished: it has no index';
  if (log.includes('matches no streams')) return 'it holds no video';
  const [first = ''] = log.trim().split('\n');
  return first && `ffmpeg: ${first.replace(/^(\[[^\]]*\] )+/, '').trim()}`;
}
