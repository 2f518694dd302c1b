// Drawing, converting and reading 1080p frames.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { convert, openSource } from '../../dist/imaging/index.js';
import { cli, output, scratch } from '../../test/support/programs.js';
import { FULL_HD, medians, ratePast, settings } from '../harness.js';

const TESTSRC = '-f lavfi -i testsrc2=size=1920x1080:rate=30';
const CLIP_FRAMES = 30;
/** The picture cache holds 32. */
const LONG_CLIP_FRAMES = 450;

const ffmpeg = (line) => output('ffmpeg', ['-v', 'error', ...line.split(' ')]);
/** A pattern that stands still would be drawn once, and copied after that. */
const gstreamer = (format, tail) => (frames) =>
  output(
    'gst-launch-1.0',
    `-q videotestsrc pattern=smpte100 horizontal-speed=1 num-buffers=${frames} ! video/x-raw,format=${format},width=1920,height=1080 ! ${tail}`.split(
      ' ',
    ),
  );

async function perSecond(work) {
  let count = 0;
  const since = performance.now();
  while (performance.now() - since < (settings.seconds * 1000) / 2) await work(count++);
  return (count * 1000) / (performance.now() - since);
}

async function withRenderer(source, pixelFormat, use) {
  const interval = { numerator: 1, denominator: 30 };
  const renderer = (await openSource(source)).render({ ...FULL_HD, pixelFormat, interval });
  return use(renderer).finally(() => renderer.close());
}

/** Frames a second. The brightness never comes twice, so no cache helps, and every pixel is written or encoded. */
const drawAnew = (source, pixelFormat) =>
  withRenderer(source, pixelFormat, async (renderer) => {
    await renderer.warmUp();
    return perSecond((count) => {
      renderer.update({ adjust: { brightness: 0.05 + Math.random() / 20 } });
      return renderer.frame(count);
    });
  });

export async function drawing() {
  const file = join(scratch(), 'picture.png');
  await ffmpeg(`${TESTSRC} -frames:v 1 ${file}`);
  // The picture is decoded once, and then converted and brightened for each frame.
  const brightened = (format, tail) => (frames) =>
    ffmpeg(
      `-filter_threads 1 -i ${file} -vf loop=-1:1,scale,format=${format},eq=brightness=0.07 -frames:v ${frames} ${tail} -threads 1 -f null -`,
    );
  const cases = [
    ['YUYV: a pattern', { pattern: 'bars' }, 'videotestsrc', gstreamer('YUY2', 'fakesink')],
    ['MJPG: a pattern', { pattern: 'bars' }, 'videotestsrc and jpegenc', gstreamer('Y42B', 'jpegenc ! fakesink')],
    ['YUYV: a picture', { file }, 'ffmpeg on one thread', brightened('yuv422p', '-pix_fmt yuyv422')],
    ['MJPG: a picture', { file }, 'ffmpeg on one thread', brightened('yuvj422p', '-c:v mjpeg -huffman default -q:v 3')],
  ];
  const rows = [];
  for (const [what, source, peer, run] of cases) {
    const rates = await medians({ ours: () => drawAnew(source, what.slice(0, 4)), theirs: () => ratePast(run, 100) });
    rows.push({ work: `drawing every pixel of 1080p ${what}`, unit: 'fps', ...rates, peer, atLeast: 1 });
  }
  return rows;
}

export async function footage() {
  const file = join(scratch(), 'long.mp4');
  await ffmpeg(`${TESTSRC} -frames:v ${LONG_CLIP_FRAMES} -preset ultrafast -pix_fmt yuv420p ${file}`);
  const play = async (renderer) => {
    await renderer.frame(0);
    const since = performance.now();
    for (let sequence = 1; sequence < LONG_CLIP_FRAMES; sequence++) await renderer.frame(sequence);
    return ((LONG_CLIP_FRAMES - 1) * 1000) / (performance.now() - since);
  };
  const piped = async (frames) => {
    const line = `-v error -i ${file} -frames:v ${frames} -f yuv4mpegpipe -`;
    const child = spawn('ffmpeg', line.split(' '), { stdio: ['ignore', 'pipe', 'inherit'] });
    child.stdout.resume();
    const [status] = await once(child, 'close');
    if (status !== 0) throw new Error(`ffmpeg ended with status ${status}`);
  };
  const { ours, alone, floor } = await medians({
    ours: () => withRenderer({ file }, 'YUYV', play),
    floor: () => ratePast(piped, LONG_CLIP_FRAMES),
    alone: () =>
      ratePast((frames) => ffmpeg(`-i ${file} -frames:v ${frames} -pix_fmt yuyv422 -f null -`), LONG_CLIP_FRAMES),
  });
  const work = '1080p YUYV from footage that does not fit the cache';
  return [
    { work, unit: 'fps', ours, peer: 'ffmpeg decoding and converting it alone', theirs: alone, atLeast: 0.9 },
    { work, unit: 'fps', ours, peer: 'floor', theirs: floor },
  ];
}

export async function isp() {
  const file = join(scratch(), 'mosaic.raw');
  await ffmpeg(`${TESTSRC} -frames:v ${CLIP_FRAMES} -pix_fmt gray -f rawvideo ${file}`);
  const [clip, size] = [readFileSync(file), 1920 * 1080];
  const mosaic = (count) => [[clip.subarray((count % CLIP_FRAMES) * size, ((count % CLIP_FRAMES) + 1) * size)]];
  const input = `-threads 1 -filter_threads 1 -stream_loop -1 -f rawvideo -pixel_format bayer_rggb8 -video_size 1920x1080 -i ${file}`;
  const { ours, swscale } = await medians({
    ours: () =>
      perSecond((count) =>
        convert(mosaic(count), { ...FULL_HD, pixelFormat: 'RGGB' }, { width: 1280, height: 720, pixelFormat: 'RGB3' }),
      ),
    swscale: () =>
      ratePast(
        (frames) => ffmpeg(`${input} -frames:v ${frames} -vf scale=1280:720:flags=bilinear -pix_fmt rgb24 -f null -`),
        120,
      ),
  });
  return [
    {
      work: "isp's debayer and scale, 1080p to 720p",
      unit: 'fps',
      ours,
      peer: 'swscale on one thread',
      theirs: swscale,
      atLeast: 1,
    },
  ];
}

export async function bridge() {
  const rig = join(import.meta.dirname, '../unpaced.yaml');
  const reader = (frames) =>
    `ffmpeg -v error -f v4l2 -input_format yuyv422 -video_size 1920x1080 -i /dev/video0 -frames:v ${frames} -f null -`;
  const { ours, same, native } = await medians({
    ours: () =>
      ratePast(
        (frames) => output(process.execPath, [cli, 'run', '--rig', rig, '--', ...reader(frames).split(' ')]),
        900,
      ),
    same: () => ratePast((frames) => ffmpeg(`${TESTSRC} -frames:v ${frames} -pix_fmt yuyv422 -f null -`), 900),
    native: () => ratePast((frames) => ffmpeg(`${TESTSRC} -frames:v ${frames} -f null -`), 1500),
  });
  const work = 'ffmpeg reading 1080p YUYV under `v4l2d run`';
  return [
    { work, unit: 'fps', ours, peer: 'testsrc2 as YUYV', theirs: same, atLeast: 1 },
    { work, unit: 'fps', ours, peer: 'testsrc2 in its own 4:2:0', theirs: native },
  ];
}
