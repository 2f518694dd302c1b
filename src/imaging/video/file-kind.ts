/** Tells what a file is by its content. */
import { open, stat, type FileHandle } from 'node:fs/promises';
import { nobody, type Payer } from '../../base/allowance.js';
import { Marker } from '../jpeg.js';
import { Y4M_MAGIC } from './y4m.js';

/** `jpegs` is a bare stream of them, and `other` is left to ffmpeg. */
export type FileKind = 'still' | 'jpegs' | 'y4m' | 'other';

/** How far into a file we look for the end of its first picture. */
const LOOK_AHEAD = 16 << 20;
const JPEG = '\xff\xd8\xff';
/** WebP, TIFF and AVIF, which libvips reads. */
const OTHER_STILLS = /^(RIFF.{4}WEBP|II\*\0|MM\0\*|.{4}ftypavif)/s;

/** `version` changes when the file does. `start` is its first bytes, a character each. */
export async function inspectFile(
  path: string,
  payer: Payer = nobody,
): Promise<{ kind: FileKind; version: string; start: string; size: number }> {
  const facts = await stat(path);
  // Opening a pipe or a device could wait for ever.
  if (!facts.isFile()) throw new Error('it is not a regular file');
  if (facts.size === 0) throw new Error('it is empty');
  const file = await open(path);
  try {
    const start = (await bytesAt(file, 0, 16)).toString('latin1');
    const kind =
      /\.mjpe?g$/i.test(path) && start.startsWith(JPEG) ? 'jpegs' : await kindOf(file, start, facts.size, payer);
    return { kind, start, size: facts.size, version: `${facts.ino} ${facts.size} ${facts.mtimeMs}` };
  } finally {
    await file.close();
  }
}

/** Whether an MP4, MOV or AVI file ends before its own headers say that it does. */
export async function endsEarly(path: string): Promise<boolean> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const start = await bytesAt(file, 0, 16);
    // An AVI that was written to a pipe gives no length.
    if (/^RIFF.{4}AVI /s.test(start.toString('latin1'))) return start.readInt32LE(4) + 8 > size;
    if (start.toString('latin1', 4, 8) !== 'ftyp') return false;
    let at = 0;
    while (at + 8 <= size) {
      const header = Buffer.concat([await bytesAt(file, at, 16)], 16);
      const length = header.readUInt32BE(0) === 1 ? Number(header.readBigUInt64BE(8)) : header.readUInt32BE(0);
      // 0 runs to the end of the file. Anything else that is no box is a camera's own trailer.
      if (length < 8 || !/^[a-z]{4}$/.test(header.toString('latin1', 4, 8))) return false;
      at += length;
    }
    return at > size;
  } finally {
    await file.close();
  }
}

async function kindOf(file: FileHandle, start: string, size: number, payer: Payer): Promise<FileKind> {
  if (start.startsWith(Y4M_MAGIC)) return 'y4m';
  if (start.startsWith('\x89PNG')) return (await isAnimatedPng(file)) ? 'other' : 'still';
  if (!start.startsWith(JPEG)) return OTHER_STILLS.test(start) ? 'still' : 'other';
  const length = Math.min(size, LOOK_AHEAD);
  return payer.borrow(length, async () => (hasMoreJpegs(await bytesAt(file, 0, length)) ? 'jpegs' : 'still'));
}

/** An animation announces itself before the first picture. */
async function isAnimatedPng(file: FileHandle): Promise<boolean> {
  for (let at = 8, chunks = 0; chunks < 256; chunks++) {
    const header = await bytesAt(file, at, 12);
    const name = header.toString('latin1', 4, 8);
    if (header.length < 12 || name === 'IDAT') break;
    if (name === 'acTL') return header.readUInt32BE(8) > 1;
    at += 12 + header.readUInt32BE(0);
  }
  return false;
}

/** Whether another picture follows the first. A photo with Exif may carry a depth or gain map there, and is still one picture. */
function hasMoreJpegs(bytes: Buffer): boolean {
  let at = 2;
  while (at + 4 <= bytes.length && bytes[at + 1] !== Marker.SOS) {
    if (/^(Exif|MPF)\0/.test(bytes.toString('latin1', at + 4, at + 9))) return false;
    at += 2 + bytes.readUInt16BE(at + 2);
  }
  return bytes.includes(Buffer.from([0xff, Marker.EOI, 0xff, Marker.SOI]), at);
}

async function bytesAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}
