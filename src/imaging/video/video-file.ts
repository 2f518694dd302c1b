import { createReadStream } from 'node:fs';
import { isLimit, messageOf } from '../../base/errors.js';
import type { Colour } from '../colour.js';
import type { Interval, Picture } from '../picture.js';
import { ByteReader } from './byte-reader.js';
import { decodeToY4m, type DecodeOptions } from './decoder.js';
import { endsEarly, inspectFile } from './file-kind.js';
import { readY4mFrame, readY4mHeader, y4mFrameLength, type Y4mHeader } from './y4m.js';

/** A video that is being read. */
export interface VideoFile extends Y4mHeader {
  /** Its rate is the one that a Y4M file states, and no guess of ffmpeg's. */
  readonly isExact: boolean;
  /** Undefined at the end. */
  next(): Promise<Picture | undefined>;
  /** After the end: whether the file stops in the middle of something. */
  isCutShort(): Promise<boolean>;
  close(): void;
}

interface OpenOptions {
  readonly everyFrame?: boolean;
  /** ffmpeg refuses a larger frame. */
  readonly maxPixels?: number;
  /** What shows through transparent parts. */
  readonly background?: Colour;
}

/** What ffmpeg's readers say at such an end. */
const CUT_SHORT = /partial file|ended prematurely|truncat|incomplete|unexpected end/i;
/** GIF and PNG, which may be transparent. */
const ANIMATIONS = /^(GIF8|\x89PNG)/;
/** Containers with no index, in which ffmpeg's seek goes astray. A sequence that starts so is read through. */
// eslint-disable-next-line no-control-regex
const UNINDEXED = /^(\0\0\0?\x01[^\xba]|GIF8|\x89PNG|\xff\xd8|\x12\0)/;

/** Opens Y4M directly, and anything else through ffmpeg. `path` is absolute. With `everyFrame`, frames come as they are stored. */
export async function openVideo(
  path: string,
  { everyFrame = false, background, maxPixels }: OpenOptions = {},
): Promise<VideoFile> {
  const { kind, start } = await inspectFile(path);
  const jpegs = kind === 'jpegs';
  const own = kind === 'y4m' ? await openY4m(path) : undefined;
  if (own ?? !everyFrame) return own ?? decode(path, { jpegs, maxPixels, background: behind(start, background) });
  return decode(path, { jpegs, passthrough: '-fps_mode' }).catch((error: unknown) => {
    if (!messageOf(error).includes('fps_mode')) throw error;
    return decode(path, { jpegs, passthrough: '-vsync' });
  });
}

/** What a video shows at each `interval`, from the frame `first` on. Undefined if it ends before that. */
export async function openVideoAt(
  path: string,
  interval: Interval,
  first: number,
  background?: Colour,
): Promise<VideoFile | undefined> {
  const { kind, start } = await inspectFile(path);
  const own = kind === 'y4m' ? await openY4m(path, first) : undefined;
  const sampled = { interval, first, seeks: !UNINDEXED.test(start) };
  try {
    return own ?? (await decode(path, { jpegs: kind === 'jpegs', sampled, background: behind(start, background) }));
  } catch (error) {
    if (first > 0 && messageOf(error).includes('no complete frame')) return undefined;
    throw error;
  }
}

/** One line that names a file and what is wrong with it. A limit is not the file's fault, and passes as it is. */
export function fileError(file: string, cause: unknown): Error {
  if (isLimit(cause)) return cause;
  const { code, message } = cause as NodeJS.ErrnoException;
  const reasons: Partial<Record<string, string>> = {
    ENOENT: 'there is no such file',
    ENOTDIR: 'there is no such file',
    EACCES: 'permission denied',
  };
  return new Error(`cannot read ${JSON.stringify(file)}: ${reasons[code ?? ''] ?? message.trim().split('\n')[0]}`, {
    cause,
  });
}

/** Other footage is spared the work. */
function behind(start: string, background: Colour | undefined): Colour | undefined {
  return ANIMATIONS.test(start) ? background : undefined;
}

/** Undefined for a colour space that we do not read. */
async function openY4m(path: string, first = 0): Promise<VideoFile | undefined> {
  let stream = createReadStream(path, { highWaterMark: 1 << 20 });
  let input = ByteReader.of(stream);
  const close = (): void => void stream.destroy();
  try {
    const header = await readY4mHeader(input);
    if (!header) return void close();
    const { format } = header;
    if (first > 0) {
      const start = input.position;
      // Frames are equally long, unless their FRAME lines have parameters.
      const isRegular = (await input.line(6)) === 'FRAME';
      close();
      stream = createReadStream(path, {
        highWaterMark: 1 << 20,
        start: start + (isRegular ? first * y4mFrameLength(format) : 0),
      });
      input = ByteReader.of(stream);
      for (let skipped = 0; !isRegular && skipped < first && (await readY4mFrame(input, format));) skipped++;
    }
    let end = input.position;
    const next = async (): Promise<Picture | undefined> => {
      const picture = await readY4mFrame(input, format);
      if (picture) end = input.position;
      return picture;
    };
    return { ...header, isExact: true, next, close, isCutShort: () => Promise.resolve(input.received > end) };
  } catch (error) {
    close();
    throw error;
  }
}

async function decode(path: string, options: DecodeOptions): Promise<VideoFile> {
  const { output, stop, log } = decodeToY4m(path, options);
  try {
    const header = await readY4mHeader(output);
    if (!header) throw new Error('ffmpeg gave frames of an unknown kind');
    const isCutShort = async (): Promise<boolean> => CUT_SHORT.test(log()) || endsEarly(path);
    return { ...header, isExact: false, next: () => readY4mFrame(output, header.format), close: stop, isCutShort };
  } catch (error) {
    stop();
    throw error;
  }
}
