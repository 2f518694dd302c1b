// Small videos for the codec, and what ffmpeg's own decoders make of them.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ffmpeg } from '../../support/ffmpeg.js';
import { output, scratch } from '../../support/programs.js';

export const words = (text) => text.split(' ');
export const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');

/** By fourcc: how it is made, and the names that ffmpeg and GStreamer have for its parts. */
export const CODINGS = {
  H264: { file: 'mp4', options: '-c:v libx264 -bf 3 -x264-params b-adapt=0', ffmpeg: 'h264', gst: 'h264' },
  HEVC: {
    file: 'mp4',
    options: '-c:v libx265 -preset ultrafast -x265-params log-level=error',
    ffmpeg: 'hevc',
    gst: 'h265',
  },
  VP80: { file: 'webm', options: '-c:v libvpx -b:v 300k -cpu-used 8', ffmpeg: 'vp8', gst: 'vp8' },
  VP90: { file: 'webm', options: '-c:v libvpx-vp9 -b:v 300k -cpu-used 8', ffmpeg: 'vp9', gst: 'vp9' },
};

const made = new Map();

/** A moving picture at 30 frames a second, with a key frame every 15. Resolves to its path. */
export function clip(
  fourcc,
  { size = '322x242', frames = 45, file = CODINGS[fourcc].file, pixels = 'yuv420p', more = [] } = {},
) {
  const source = `-f lavfi -i testsrc2=s=${size}:r=30 -frames:v ${frames} -pix_fmt ${pixels} -g 15`;
  const line = [source, CODINGS[fourcc].options, ...more].join(' ');
  const path = join(scratch(), `clip.${file}`);
  if (!made.has(line + file))
    made.set(
      line + file,
      ffmpeg(...words(line), path).then(() => path),
    );
  return made.get(line + file);
}

export const hashesIn = (framemd5) => framemd5.match(/(?<=^0,.*, )\w{32}$/gm) ?? [];

/** Of each frame's YU12 samples, from the software decoder. */
export async function hashesOf(path) {
  return hashesIn(await ffmpeg('-i', path, ...words('-pix_fmt yuv420p -f framemd5 -')));
}

export async function probe(path, entries) {
  return JSON.parse(await output('ffprobe', [...words('-v error -of json -show_entries'), entries, path]));
}

/** The packets of a bare H.264 or HEVC stream, or of an IVF file, in the order of the file. */
export async function packetsOf(path) {
  const bytes = readFileSync(path);
  const header = path.endsWith('.ivf') ? 12 : 0;
  const { packets } = await probe(path, 'packet=pos,size');
  return packets.map(({ pos, size }) => bytes.subarray(+pos + header, +pos + header + +size));
}

/** In dB, of two inputs that are given with their options. */
export async function psnr(...inputs) {
  const lines = await ffmpeg(
    ...inputs,
    ...words('-lavfi [0]settb=1/30,setpts=N[a];[1]settb=1/30,setpts=N[b];[a][b]psnr=f=- -f null -'),
  );
  const errors = lines.match(/(?<=mse_avg:)[\d.]+/g).map(Number);
  return 10 * Math.log10((255 * 255 * errors.length) / errors.reduce((sum, error) => sum + error));
}

const BARE = { H264: 'h264', HEVC: 'hevc', VP80: 'ivf', VP90: 'ivf' };

/** A small clip as a decoder's client has it, with the hashes of its frames. */
export async function streamOf(fourcc, options) {
  const path = await clip(fourcc, { size: '162x122', file: BARE[fourcc], ...options });
  return { path, packets: await packetsOf(path), expected: await hashesOf(path) };
}

export const hashes = (frames) => frames.map(({ data }) => md5(data));
