// ffmpeg through the codec's nodes, against the same ffmpeg codec in the same program.
import { join } from 'node:path';
import { cli, output, scratch } from '../../test/support/programs.js';
import { medians, ratePast } from '../harness.js';

const FRAMES = 300;
const RAW_FRAMES = 30;
/** A round takes two seconds, and the peer's speed can differ by half from one to the next. */
const DECODING_ROUNDS = 15;
const BIT_RATE = '8M';
const words = (line) => ['-nostdin', '-v', 'error', ...line.split(' ')];
const alone = (line) => output('ffmpeg', words(line));
const through = (line) => output(process.execPath, [cli, 'run', '--profile', 'codec', '--', 'ffmpeg', ...words(line)]);

export async function codec() {
  const [clip, raw] = [join(scratch(), 'clip.mp4'), join(scratch(), 'clip.yuv')];
  const source = '-f lavfi -i testsrc2=size=1920x1080:rate=30,noise=alls=12:allf=t -pix_fmt yuv420p';
  await alone(`${source} -frames:v ${FRAMES} -preset veryfast -b:v ${BIT_RATE} ${clip}`);
  await alone(`${source} -frames:v ${RAW_FRAMES} ${raw}`);
  const decode = (run, decoder) => () =>
    ratePast((frames) => run(`${decoder} -i ${clip} -frames:v ${frames} -f null -`), FRAMES);
  const input = `-stream_loop -1 -f rawvideo -video_size 1920x1080 -framerate 30 -i ${raw}`;
  const encode = (run, encoder) => () =>
    ratePast((frames) => run(`${input} -frames:v ${frames} -b:v ${BIT_RATE} -g 60 ${encoder} -f null -`), FRAMES / 2);
  const decoding = await medians(
    { ours: decode(through, '-c:v h264_v4l2m2m'), theirs: decode(alone, '-threads 1') },
    DECODING_ROUNDS,
  );
  const encoding = await medians({
    ours: encode(through, '-c:v h264_v4l2m2m'),
    theirs: encode(alone, '-c:v libx264 -preset superfast -tune zerolatency -threads 1'),
  });
  return Object.entries({ decoding, encoding }).map(([verb, { ours, theirs }]) => ({
    work: `${verb} 1080p H.264 with \`h264_v4l2m2m\` on \`codec\``,
    unit: 'fps',
    ours,
    peer: 'the same codec in ffmpeg, on one thread',
    theirs,
    atLeast: 0.7,
  }));
}
