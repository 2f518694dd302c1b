import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { BufferFlag, SelectionTarget } from '../../../dist/index.js';
import { cloneFile } from '../../support/clones.js';
import { ffmpeg } from '../../support/ffmpeg.js';
import { fileWith } from '../../support/pictures.js';
import { needs, outsideFiles, run } from '../../support/programs.js';
import { useServer } from '../../support/server.js';
import { probe, psnr, words } from './clips.js';
import { OUTPUT, Session } from './session.js';

const SIZE = { width: 320, height: 240 };
const PIX = { pixelFormat: 'YU12', ...SIZE };
const FRAMES = 60;
const SOURCE = words('-f lavfi -i testsrc2=s=320x240:r=30:d=2');

const keysOf = (frames) => frames.filter(({ flags }) => flags & BufferFlag.KEYFRAME).map(({ number }) => number);
const bytesOf = (frames) => Buffer.concat(frames.map(({ data }) => data));
const fileOf = (frames, name = 'out.h264') => fileWith(name, bytesOf(frames));
const hasHeaders = ({ data }) => (data[4] & 0x1f) === 7;
const streamOf = async (frames, entries) => (await probe(fileOf(frames), `stream=${entries}`)).streams[0];

async function picturesIn(pixels) {
  const path = fileWith('in.raw', '');
  await ffmpeg(...SOURCE, '-pix_fmt', pixels, '-f', 'rawvideo', path);
  const bytes = readFileSync(path);
  const length = bytes.length / FRAMES;
  return Array.from({ length: FRAMES }, (_, index) => bytes.subarray(index * length, (index + 1) * length));
}

/** The quantiser of each slice. */
async function quantisersOf(frames) {
  const { stderr } = await run('ffmpeg', ['-i', fileOf(frames), ...words('-c copy -bsf:v trace_headers -f null -')]);
  const [base] = stderr.match(/(?<=pic_init_qp_minus26 .* = )-?\d+/);
  return stderr.match(/(?<=slice_qp_delta .* = )-?\d+/g).map((delta) => 26 + Number(base) + Number(delta));
}

describe("the codec's encoders", () => {
  needs({ apt: ['ffmpeg'] });
  const lab = useServer();
  const rigOf = (profile = 'codec') => lab.rig({ clock: 'unpaced', devices: [{ profile }] });
  let pictures;
  before(async () => (pictures = await picturesIn('yuv420p')));

  async function encode(options, { count = FRAMES, profile } = {}) {
    const session = await Session.encoder(await rigOf(profile), PIX, options);
    await session.feed(...pictures.slice(0, count));
    return session.drain();
  }

  it('make key frames by the GOP size and when forced, and repeat headers if asked', async () => {
    const session = await Session.encoder(await rigOf(), PIX, { controls: { video_gop_size: 10 } });
    await session.feed(...pictures.slice(0, 14));
    await session.file.setControl('force_key_frame', 1);
    await session.feed(...pictures.slice(14, 20));
    await session.drain();
    await session.file.setControl('repeat_sequence_header', 1);
    await session.resume();
    await session.feed(...pictures.slice(20, 30));
    const frames = await session.drain();
    assert.deepEqual(keysOf(frames), [0, 10, 14, 24]);
    assert.deepEqual(keysOf(frames.filter(hasHeaders)), [0, 24]);
    const decoded = (await probe(fileOf(frames), 'frame=key_frame')).frames;
    assert.deepEqual(
      decoded.map((frame) => frame.key_frame === 1),
      frames.map(({ number }) => [0, 10, 14, 24].includes(number)),
    );
  });

  it('keep to the bit rate at the frame rate of S_PARM, and fill up a constant one', async () => {
    const timePerFrame = { numerator: 1, denominator: 15 };
    const prepare = (file) => file.ioctl('S_PARM', { type: OUTPUT, parameters: { timePerFrame } });
    const rateOf = async (controls) => (bytesOf(await encode({ controls, prepare })).length * 8 * 15) / FRAMES;
    const near = (rate, asked) => assert.ok(Math.abs(rate / asked - 1) < 0.2, `${rate} for ${asked}`);
    near(await rateOf({ video_bitrate: 200_000 }), 200_000);
    // More than these pictures can use.
    const plenty = { video_bitrate: 10_000_000 };
    near(await rateOf({ ...plenty, video_bitrate_mode: 1 }), 10_000_000);
    assert.ok((await rateOf(plenty)) < 5_000_000);
    assert.equal((await streamOf(await encode({ prepare }, { count: 5 }), 'r_frame_rate')).r_frame_rate, '15/1');
  });

  it('follow a bit rate that changes in the stream', async () => {
    const session = await Session.encoder(await rigOf(), PIX, { controls: { video_bitrate: 1_000_000 } });
    await session.feed(...pictures.slice(0, 30));
    await session.until(() => session.frames.length === 30);
    await session.file.setControl('video_bitrate', 100_000);
    await session.feed(...pictures.slice(30));
    const frames = await session.drain();
    assert.ok(bytesOf(frames.slice(0, 30)).length > 4 * bytesOf(frames.slice(30)).length);
    assert.ok((await psnr('-i', fileOf(frames), ...SOURCE)) > 25);
  });

  it('write the profile and the level that are set', async () => {
    for (const [h264_profile, h264_level, profile, level] of [
      [0, 8, 'Baseline', 30],
      [1, 9, 'Constrained Baseline', 31],
      [2, 12, 'Main', 41],
      [4, 15, 'High', 51],
    ]) {
      const frames = await encode({ controls: { h264_profile, h264_level } }, { count: 2 });
      assert.deepEqual(await streamOf(frames, 'profile,level'), { profile, level });
    }
  });

  it('keep within the limits on QP', async () => {
    const using = async (controls) => quantisersOf(await encode({ controls }, { count: 20 }));
    assert.ok(Math.min(...(await using({}))) < 20);
    assert.ok(Math.min(...(await using({ h264_minimum_qp_value: 40 }))) >= 40);
    assert.equal(Math.max(...(await using({ h264_maximum_qp_value: 20, video_bitrate: 10_000 }))), 20);
  });

  it('encode only the crop rectangle', async () => {
    const rect = { left: 40, top: 20, width: 202, height: 102 };
    const prepare = (file) => file.ioctl('S_SELECTION', { type: OUTPUT, target: SelectionTarget.CROP, rect });
    const file = fileOf(await encode({ prepare }));
    assert.ok((await psnr('-i', file, ...SOURCE.slice(0, -1), `${SOURCE.at(-1)},crop=202:102:40:20`)) > 40);
  });

  it('give a large frame back before the next comes', async () => {
    const session = await Session.encoder(await rigOf(), { pixelFormat: 'NV12', width: 1280, height: 720 });
    for (const count of [1, 2, 3]) {
      await session.feed(Buffer.alloc((1280 * 720 * 3) / 2, 50 * count));
      await session.until(() => session.frames.length === count);
    }
    assert.deepEqual(await streamOf(session.frames, 'width,height'), { width: 1280, height: 720 });
  });

  it('take each raw format', async () => {
    for (const [pixelFormat, pixels] of Object.entries({ NV12: 'nv12', YUYV: 'yuyv422', UYVY: 'uyvy422' })) {
      const session = await Session.encoder(await rigOf(), { pixelFormat, ...SIZE });
      await session.feed(...(await picturesIn(pixels)));
      assert.ok((await psnr('-i', fileOf(await session.drain()), ...SOURCE)) > 35, pixelFormat);
    }
  });

  it('make JPEG of the quality that is set', async () => {
    const sizes = [];
    for (const [quality, least] of [
      [30, 30],
      [95, 40],
    ]) {
      const frames = await encode({ path: '/dev/video2', controls: { compression_quality: quality } });
      assert.equal(keysOf(frames).length, FRAMES);
      const measured = await psnr('-i', fileOf(frames, 'out.mjpeg'), ...SOURCE);
      assert.ok(measured > least, `${measured} dB at ${quality}`);
      sizes.push(bytesOf(frames).length);
    }
    assert.ok(sizes[1] > 2 * sizes[0]);
  });

  const description = outsideFiles('descriptions')?.find((file) => file.endsWith('bcm2835-codec.txt'));
  if (!description) return;

  it("behave as a Raspberry Pi's, when cloned from it", async () => {
    const { profile, report } = await cloneFile(description);
    assert.doesNotMatch(report.join('\n'), /Differs/);
    // Its text lacks the level, which GStreamer has to set.
    assert.match(report.join('\n'), /no control h264_level/);
    const controls = { sequence_header_mode: 0, h264_i_frame_period: 25, h264_level: 9 };
    const frames = await encode({ path: '/dev/video0', controls }, { profile });
    assert.deepEqual([frames.length, keysOf(frames), hasHeaders(frames[0])], [FRAMES + 1, [0, 25, 50], true]);
    assert.ok((await psnr('-i', fileOf(frames), ...SOURCE)) > 35);
    assert.ok(Math.min(...(await quantisersOf(frames))) >= 20);
    assert.equal((await streamOf(frames, 'level')).level, 31);
  });
});
