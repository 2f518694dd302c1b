import { createReadStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { ByteReader } from './byte-reader.js';
import { decodeToY4m } from './ffmpeg.js';
import type { Picture } from './picture.js';
import { readY4mFrame, readY4mHeader, Y4M_MAGIC, type Y4mHeader } from './y4m.js';

/** A video that is being read from its start. */
export interface VideoFile extends Y4mHeader {
  /** Undefined at the end. */
  next(): Promise<Picture | undefined>;
  close(): void;
}

/** Tells a file's kind by its first bytes. `version` changes when the file does. */
export async function inspectFile(path: string): Promise<{ kind: 'still' | 'y4m' | 'other'; version: string }> {
  const facts = await stat(path);
  // Opening a pipe or a device could wait for ever.
  if (!facts.isFile()) throw new Error('it is not a regular file');
  if (facts.size === 0) throw new Error('it is empty');
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(Y4M_MAGIC.length)).finally(() => file.close());
  const start = buffer.toString('latin1');
  const still = start.startsWith('\x89PNG') || (start.startsWith('\xff\xd8\xff') && !/\.mjpe?g$/i.test(path));
  return {
    kind: still ? 'still' : start === Y4M_MAGIC ? 'y4m' : 'other',
    version: `${facts.ino} ${facts.size} ${facts.mtimeMs}`,
  };
}

/** Opens Y4M directly, and anything else through ffmpeg. `path` is absolute. */
export async function openVideo(path: string, { everyFrame = false } = {}): Promise<VideoFile> {
  if ((await inspectFile(path)).kind === 'y4m') {
    const stream = createReadStream(path, { highWaterMark: 1 << 20 });
    const video = await start(new ByteReader(stream), () => stream.destroy());
    if (video) return video;
  }
  const { output, stop } = decodeToY4m(path, everyFrame);
  const video = await start(output, stop);
  if (!video) throw new Error('ffmpeg gave frames of an unknown kind');
  return video;
}

/** One line that names a file and what is wrong with it. */
export function fileError(file: string, cause: unknown): Error {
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

async function start(input: ByteReader, close: () => void): Promise<VideoFile | undefined> {
  let header: Y4mHeader | undefined;
  try {
    header = await readY4mHeader(input);
  } finally {
    if (!header) close();
  }
  const format = header?.format;
  return header && format && { ...header, next: () => readY4mFrame(input, format), close };
}
