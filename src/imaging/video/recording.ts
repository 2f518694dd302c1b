import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { readStamp } from '../stamp.js';
import { inspectFile } from './file-kind.js';
import { fileError, openVideo } from './video-file.js';

/** What the stamps of a recording show. */
export interface Verdict {
  /** The file is whole, every frame has a stamp, and they count up by one. */
  ok: boolean;
  /** The file stops in the middle, so frames may be missing from its end. */
  cutShort: boolean;
  frames: number;
  /** The lowest and highest sequence numbers, if any frame has a stamp. */
  first: number | null;
  last: number | null;
  /** Sequence numbers between those two that are missing: the first 100000 of `droppedCount`. */
  dropped: number[];
  droppedCount: number;
  /** A sequence number for each time that it came again. */
  repeated: number[];
  /** Sequence numbers that first came after a higher one. */
  reordered: number[];
  /** Places in the file, from 0, of frames with no readable stamp. */
  unreadable: number[];
}

const LISTED_DROPS = 100_000;

/** Checks the stamps of a video or still. Rejects with one line if the file cannot be read. */
export async function verifyRecording(file: string): Promise<Verdict> {
  try {
    const { sequences, cutShort } = await readStamps(resolve(file));
    const verdict = judge(sequences);
    return { ...verdict, ok: verdict.ok && !cutShort, cutShort };
  } catch (error) {
    throw fileError(file, error);
  }
}

async function readStamps(path: string): Promise<{ sequences: (number | undefined)[]; cutShort: boolean }> {
  if ((await inspectFile(path)).kind === 'still') {
    // The decoder finds the real size, and reads PNG as well.
    const stamp = await readStamp([[await readFile(path)]], { pixelFormat: 'JPEG', width: 1, height: 1 });
    return { sequences: [stamp?.sequence], cutShort: false };
  }
  const video = await openVideo(path, { everyFrame: true });
  const sequences = [];
  try {
    for (let picture; (picture = await video.next());)
      sequences.push((await readStamp(picture, video.format))?.sequence);
  } finally {
    video.close();
  }
  if (sequences.length === 0) throw new Error('it holds no complete frame');
  return { sequences, cutShort: await video.isCutShort() };
}

function judge(sequences: readonly (number | undefined)[]): Omit<Verdict, 'cutShort'> {
  const seen = new Set<number>();
  const [dropped, repeated, reordered, unreadable]: [number[], number[], number[], number[]] = [[], [], [], []];
  let [first, last] = [Infinity, -Infinity];
  sequences.forEach((sequence, place) => {
    if (sequence === undefined) return void unreadable.push(place);
    if (seen.has(sequence)) repeated.push(sequence);
    else if (sequence < last) reordered.push(sequence);
    seen.add(sequence);
    first = Math.min(first, sequence);
    last = Math.max(last, sequence);
  });
  for (let sequence = first; sequence < last && dropped.length < LISTED_DROPS; sequence++) {
    if (!seen.has(sequence)) dropped.push(sequence);
  }
  const ok = [dropped, repeated, reordered, unreadable].every((list) => list.length === 0);
  const span = seen.size > 0 ? { first, last } : { first: null, last: null };
  const droppedCount = seen.size > 0 ? last - first + 1 - seen.size : 0;
  return { ok, frames: sequences.length, ...span, dropped, droppedCount, repeated, reordered, unreadable };
}
