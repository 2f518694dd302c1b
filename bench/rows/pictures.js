// Drawing, converting and reading 1080p frames.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { convert, openSource } from '../../dist/imaging/index.js';
import { cli, output, scratch } from '../../test/support/programs.js';
import { FULL_HD, medians, ratePast, settings } from '../harness.js';

const TESTSRC = '-f lavfi -i testsrc2=size=1920x1080:rate=30';
const CLIP_FRAMES = 30;

const ffmpeg = (line) => output('ffmpeg', ['-v', 'error', ...line.split(' ')]);
const gstreamer = (format, tail) => (frames) =>
  output(
    'gst-launch-1.0',
    `-q videotestsrc pattern=smpte num-buffers=${frames} ! video/x-raw,format=${format},width=1920,height=1080 ! ${tail}`.split(
      ' ',
    ),
  );

async function perSecond(work) {
  let count = 0;
  const since = performance.now();
  while (performance.now() - since < (settings.seconds * 1000) / 2) await work(count++);
  return (count * 1000) / (performance.now() - since);
}

async function draw(source, pixelFormat) {
  const renderer = (await openSource(source)).render({
    ...FULL_HD,
    pixelFormat,
    interval: { numerator: 1, denominator: 30 },
  });
  for (let sequence = 0; sequence < 2 * CLIP_FRAMES; sequence++) await renderer.frame(sequence);
  return perSecond((count) => renderer.frame(2 * CLIP_FRAMES + count)).finally(() => renderer.close());
}

export async function drawing() {
  const [short, long] = [join(scratch(), 'short.mp4'), join(scratch(), 'long.mp4')];
  await ffmpeg(`${TESTSRC} -frames:v ${CLIP_FRAMES / 2} -preset ultrafast -pix_fmt yuv420p ${short}`);
  await ffmpeg(`${TESTSRC} -frames:v ${CLIP_FRAMES * 10} -preset ultrafast -pix_fmt yuv420p ${long}`);
  const peers = {
    YUYV: [gstreamer('YUY2', 'fakesink'), (frames) => ffmpeg(`${TESTSRC} -frames:v ${frames} -f null -`)],
    MJPG: [
      gstreamer('I420', 'jpegenc ! fakesink'),
      (frames) => ffmpeg(`${TESTSRC} -frames:v ${frames} -c:v mjpeg -f null -`),
    ],
  };
  const rows = [];
  for (const [format, [videotestsrc, testsrc2]] of Object.entries(peers)) {
    const rates = await medians({
      videotestsrc: () => ratePast(videotestsrc, 150),
      testsrc2: () => ratePast(testsrc2, format === 'MJPG' ? 150 : 1500),
      'a pattern': () => draw({ pattern: 'bars' }, format),
      'a clip that fits the cache': () => draw({ file: short }, format),
      ...(format === 'YUYV' && { 'a clip that does not': () => draw({ file: long }, format) }),
    });
    const peer = rates.videotestsrc > rates.testsrc2 ? 'videotestsrc' : 'testsrc2';
    for (const [what, ours] of Object.entries(rates).slice(2)) {
      rows.push({
        work: `drawing 1080p ${format}: ${what}`,
        unit: 'fps',
        ours,
        peer,
        theirs: rates[peer],
        atLeast: 10,
      });
    }
  }
  return rows;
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
