// Unmodified ffmpeg, GStreamer and v4l2-compliance on the codec.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { join } from 'node:path';
import { ffmpeg } from '../../support/ffmpeg.js';
import { fileWith } from '../../support/pictures.js';
import { needs, scratch, v4l2d } from '../../support/programs.js';
import { assertCompliant, needsV4lUtils, outputUnder } from '../../support/v4l-utils.js';
import { clip, CODINGS, hashesIn, hashesOf, md5, packetsOf, probe, psnr, words } from './clips.js';

const BIT_RATE = 800_000;
const FORCED = 45;
const PYTHON = '/usr/bin/python3';

describe('programs on the codec', function () {
  this.timeout(120_000);
  needsV4lUtils();
  const plugins = ['tools', 'plugins-base', 'plugins-good', 'plugins-bad'].map((name) => `gstreamer1.0-${name}`);
  needs({ apt: ['ffmpeg', 'procps', 'python3-gi', 'gir1.2-gstreamer-1.0', ...plugins] });
  let env, source;
  const temporary = (name) => join(scratch(), name);
  const ourFfmpeg = (line) => outputUnder('codec', words(`ffmpeg -nostdin -v error ${line}`));
  const launch = (pipeline, devices = 'codec') => outputUnder(devices, words(`gst-launch-1.0 -q ${pipeline}`), { env });
  const pipeline = (path, step, sink) =>
    outputUnder(
      'codec',
      [PYTHON, join(import.meta.dirname, 'pipeline.py'), `filesrc location=${path} ! ${sink}`, ...step],
      { env },
    );

  before(async () => {
    // Elements for codecs are made when the registry is, so it must be a new one.
    env = { ...process.env, GST_REGISTRY: temporary('registry') };
    source = temporary('source.y4m');
    await ffmpeg(...words('-f lavfi -i testsrc2=s=400x300:r=30:d=4 -pix_fmt yuv420p'), source);
  });

  /** The hash of each frame in a file of YU12 that has these sizes in turn. */
  function hashesOfRaw(path, sizes) {
    let bytes = readFileSync(path);
    const hashes = sizes.map(([width, height]) => {
      const frame = bytes.subarray(0, (width * height * 3) / 2);
      bytes = bytes.subarray(frame.length);
      return md5(frame);
    });
    assert.equal(bytes.length, 0, 'there are more frames');
    return hashes;
  }

  async function assertEncoded(path) {
    const { packets } = await probe(path, 'packet=size,flags');
    const rate = (packets.reduce((sum, { size }) => sum + 8 * size, 0) * 30) / packets.length;
    const keys = packets.flatMap(({ flags }, index) => (flags.startsWith('K') ? [index] : []));
    const quality = await psnr('-i', path, '-i', source);
    assert.deepEqual([packets.length, keys], [120, [0, FORCED]]);
    assert.ok(Math.abs(rate / BIT_RATE - 1) < 0.2, `${rate} bits a second`);
    assert.ok(quality > 35, `${quality} dB`);
  }

  for (const [fourcc, names] of Object.entries(CODINGS)) {
    it(`ffmpeg and GStreamer decode ${fourcc} to the software decoder's frames`, async () => {
      const [path, raw] = [await clip(fourcc), temporary('out.yuv')];
      const expected = await hashesOf(path);
      assert.equal(expected.length, 45);
      const parts =
        names.file === 'mp4' ? `qtdemux ! ${names.gst}parse` : `matroskademux${fourcc === 'VP90' ? ' ! vp9parse' : ''}`;
      const [lines] = await Promise.all([
        ourFfmpeg(`-c:v ${names.ffmpeg}_v4l2m2m -i ${path} -pix_fmt yuv420p -f framemd5 -`),
        launch(`filesrc location=${path} ! ${parts} ! v4l2${names.gst}dec ! videocodectestsink location=${raw}`),
      ]);
      assert.deepEqual(hashesIn(lines), expected);
      assert.deepEqual(hashesOfRaw(raw, Array(45).fill([322, 242])), expected);
    });
  }

  it('ffmpeg decodes a clip of more frames than its buffers hold', async () => {
    const path = await clip('H264', { size: '160x120', frames: 300 });
    const lines = await ourFfmpeg(`-c:v h264_v4l2m2m -i ${path} -pix_fmt yuv420p -f framemd5 -`);
    assert.deepEqual(hashesIn(lines), await hashesOf(path));
  });

  it('ffmpeg ends on a stream that the hardware cannot decode, and run says why', async () => {
    const path = await clip('H264', { size: '160x120', frames: 20, pixels: 'yuv444p' });
    const command = `timeout -s KILL 60 ffmpeg -nostdin -v quiet -xerror -c:v h264_v4l2m2m -i ${path} -f null -`;
    const { status, stderr } = await v4l2d(words(`run --profile codec -- ${command}`));
    assert.equal(status, 1, stderr);
    assert.match(stderr, /^v4l2d: the decoder of .* failed: the stream is 4:4:4 in 8 bits/m);
  });

  it("run gives the codec's ffmpeg its own priority", async () => {
    // The command's parent is the supervisor, whose parent is the private server.
    const script = `ffmpeg -nostdin -v error -re -f lavfi -i testsrc2 -pix_fmt nv12 -c:v h264_v4l2m2m -f null - &
      until ps -o ni=,args= --ppid $(ps -o ppid= $PPID) | grep ' ivf '; do sleep 0.1; done; kill -9 $!`;
    const { stdout } = await v4l2d(['run', '--profile', 'codec', '--', 'sh', '-c', script], { timeout: 30_000 });
    assert.equal(parseInt(stdout), getPriority());
  });

  it('ffmpeg transcodes a clip whose rows are padded', async () => {
    const [from, to] = [await clip('H264'), temporary('out.mp4')];
    await ourFfmpeg(`-c:v h264_v4l2m2m -i ${from} -c:v h264_v4l2m2m -b:v 2M ${to}`);
    assert.ok((await psnr('-i', to, '-i', from)) > 35);
  });

  it('GStreamer decodes across seeks', async () => {
    const [path, raw] = [await clip('H264'), temporary('out.yuv')];
    await pipeline(
      path,
      ['seek', '1', '0.4'],
      `qtdemux ! h264parse ! v4l2h264dec ! videocodectestsink location=${raw}`,
    );
    const all = await hashesOf(path);
    assert.deepEqual(hashesOfRaw(raw, Array(15 + 33).fill([322, 242])), [...all.slice(30), ...all.slice(12)]);
  });

  it('GStreamer decodes across changes of size', async () => {
    const sizes = [
      [322, 242],
      [480, 270],
      [160, 120],
    ];
    const paths = await Promise.all(
      sizes.map((size) => clip('H264', { size: size.join('x'), frames: 20, file: 'h264' })),
    );
    const [path, raw] = [
      fileWith('all.h264', Buffer.concat(paths.map((each) => readFileSync(each)))),
      temporary('out.yuv'),
    ];
    await launch(`filesrc location=${path} ! h264parse ! v4l2h264dec ! videocodectestsink location=${raw}`);
    assert.deepEqual(
      hashesOfRaw(
        raw,
        sizes.flatMap((size) => Array(20).fill(size)),
      ),
      (await Promise.all(paths.map(hashesOf))).flat(),
    );
  });

  it('ffmpeg encodes at the asked rate, with a key frame where it is forced', async () => {
    const path = temporary('out.mp4');
    await ourFfmpeg(`-i ${source} -c:v h264_v4l2m2m -b:v ${BIT_RATE} -g 200 -force_key_frames ${FORCED / 30} ${path}`);
    await assertEncoded(path);
  });

  it('GStreamer encodes at the asked rate, with a key frame where it is forced', async () => {
    const path = temporary('out.mp4');
    const encoder = `v4l2h264enc name=encoder extra-controls=c,video_bitrate=${BIT_RATE},video_gop_size=200`;
    await pipeline(
      source,
      ['key', String(FORCED)],
      `y4mdec ! ${encoder} ! h264parse ! mp4mux ! filesink location=${path}`,
    );
    await assertEncoded(path);
  });

  for (const [encoder, muxer, file] of [
    ['v4l2h264enc ! h264parse', 'mp4mux', 'out.mp4'],
    ['videoconvert ! v4l2jpegenc', 'avimux', 'out.avi'],
  ]) {
    it(`a stamped camera through ${encoder} passes verify`, async () => {
      const rig = { clock: 'unpaced', devices: [{ profile: 'webcam', stamp: true }, { profile: 'codec' }] };
      const path = temporary(file);
      const camera = 'v4l2src num-buffers=60 ! video/x-raw,width=640,height=480';
      await launch(`${camera} ! ${encoder} ! ${muxer} ! filesink location=${path}`, rig);
      const { status, stdout } = await v4l2d(['verify', path]);
      assert.equal(status, 0, stdout);
      assert.match(stdout, /\b60 frames/);
    });
  }

  it('v4l2-compliance passes each node, with streaming', async () => {
    // Its own container: a tag and a length before each packet.
    const packets = (await packetsOf(await clip('H264', { file: 'h264' }))).flatMap((packet) => {
      const header = Buffer.from('rdhV    ');
      header.writeUInt32BE(packet.length, 4);
      return [header, packet];
    });
    const stream = ['--stream-from-hdr', fileWith('stream', Buffer.concat(packets))];
    const reports = await Promise.all(
      [['-d0', ...stream], ['-d1'], ['-d2']].map((flags) => assertCompliant('codec', [...flags, '-s20'])),
    );
    assert.deepEqual(
      reports.map(({ report, warnings }) => [
        /Detected (.*)/.exec(report)?.[1],
        /MMAP \(epoll.*: OK$/m.test(report),
        warnings,
      ]),
      ['Stateful Decoder', 'Stateful Encoder', 'JPEG Encoder'].map((kind) => [kind, true, []]),
    );
  });
});
