// Pictures from a server, through ffmpeg.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ffmpeg, inputOf } from '../support/ffmpeg.js';
import { assertClose, barCentres, BARS, fileWith, GREY_BARS, pixelsOf } from '../support/pictures.js';
import { needs, run, scratch, v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';

describe('recordings of a camera', function () {
  this.timeout(120_000);
  needs({ apt: ['ffmpeg'] });
  const lab = useServer();
  const size = { width: 640, height: 480 };

  /** The options that make ffmpeg read frames as the device describes them. */
  async function record(device, pixelFormat, count) {
    const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile: 'webcam', ...device }] });
    const frames = [];
    for await (const frame of rig.capture('/dev/video0', { ...size, pixelFormat, fps: 30, frames: count }))
      frames.push(frame);
    assert.deepEqual(
      frames.map(({ sequence }) => sequence),
      [...Array(count).keys()],
    );
    const { pix } = frames[0].format;
    assert.equal(pix.pixelFormat, pixelFormat);
    const { options, toRgb } = inputOf({ ...pix, encoding: pix.ycbcrEncoding, range: pix.quantization });
    const file = fileWith('frames', Buffer.concat(frames.map(({ data }) => data)));
    return { input: [...options, '-framerate', '30', '-i', file], toRgb };
  }

  describe('with an H.264 clip as its source', () => {
    let file;
    before(async () => {
      file = join(scratch(), 'clip.mp4');
      await ffmpeg(
        '-f',
        'lavfi',
        '-i',
        'testsrc2=size=640x480:rate=30:duration=1',
        '-c:v',
        'libx264',
        '-pix_fmt',
        'yuv420p',
        file,
      );
    });

    for (const pixelFormat of ['YUYV', 'NV12', 'MJPG']) {
      it(`are above 35 dB in every frame of ${pixelFormat}, into the second loop`, async () => {
        const { input } = await record({ source: { file } }, pixelFormat, 40);
        const compare = '[0]format=yuv420p,settb=1/30,setpts=N[a];[1]settb=1/30,setpts=N[b];[a][b]psnr=shortest=1';
        const { stderr } = await run('ffmpeg', [
          ...input,
          '-stream_loop',
          '1',
          '-i',
          file,
          '-lavfi',
          compare,
          '-f',
          'null',
          '-',
        ]);
        const [, least] = /PSNR .* min:(\S+)/.exec(stderr) ?? assert.fail(stderr);
        console.log(`        least PSNR of ${pixelFormat}: ${least} dB`);
        assert.ok(least === 'inf' || Number(least) > 35, stderr);
      });
    }
  });

  for (const pixelFormat of ['YUYV', 'UYVY', 'NV12', 'YU12', 'RGB3', 'BGR3', 'GREY', 'MJPG']) {
    it(`have the bars within 3 levels in ${pixelFormat}, by the colorimetry that is reported`, async () => {
      const { input, toRgb } = await record({ source: { pattern: 'bars' } }, pixelFormat, 1);
      const rgb = join(scratch(), 'rgb');
      await ffmpeg(...input, '-vf', toRgb, '-f', 'rawvideo', rgb);
      assertClose(
        barCentres(pixelsOf(readFileSync(rgb), size.width), size),
        pixelFormat === 'GREY' ? GREY_BARS : BARS,
        3,
      );
    });
  }

  it('start with a key frame in H.264, so that every frame decodes', async () => {
    const profile = { extends: 'webcam', formats: [{ fourcc: 'H264', sizes: [{ size: '640x480', fps: [30] }] }] };
    const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile, stamp: true }] });
    const units = [];
    for await (const { data } of rig.capture('/dev/video0', { frames: 5 })) units.push(data);
    const { stdout } = await v4l2d(['verify', fileWith('a.h264', Buffer.concat(units))]);
    assert.equal(stdout, '5 frames, sequence 0 to 4: clean\n');
  });

  describe('with stamps, at half size and CRF 30', () => {
    let capture;
    before(async () => {
      capture = join(scratch(), 'capture.y4m');
      const rig = fileWith('rig.yaml', 'clock: unpaced\ndevices: [{ profile: webcam, stamp: true }]');
      const { status, stderr } = await v4l2d([
        'capture',
        '/dev/video0',
        '--rig',
        rig,
        '--frames',
        '90',
        '--output',
        capture,
      ]);
      assert.equal(status, 0, stderr);
    });

    async function verify(filters, ...options) {
      const file = join(scratch(), 'recording.mp4');
      await ffmpeg(
        '-i',
        capture,
        '-vf',
        `${filters},scale=iw/2:ih/2`,
        ...options,
        '-c:v',
        'libx264',
        '-crf',
        '30',
        '-pix_fmt',
        'yuv420p',
        file,
      );
      const { status, stdout } = await v4l2d(['verify', file, '--json']);
      return { status, ...JSON.parse(stdout) };
    }
    const clean = {
      status: 0,
      ok: true,
      frames: 90,
      first: 0,
      last: 89,
      dropped: [],
      droppedCount: 0,
      repeated: [],
      reordered: [],
      unreadable: [],
      cutShort: false,
    };
    const cut = { ...clean, status: 1, ok: false, frames: 87, dropped: [10, 11, 12], droppedCount: 3 };
    const CUT = "select='not(between(n,10,12))'";

    it('verify clean', async () => {
      assert.deepEqual(await verify('null'), clean);
    });

    it('name just frames 10 to 12 when those are cut out', async () => {
      assert.deepEqual(await verify(`${CUT},setpts=N/FRAME_RATE/TB`), cut);
    });

    it('name the same when the cut leaves a gap in time', async () => {
      assert.deepEqual(await verify(CUT, '-fps_mode', 'passthrough'), cut);
    });
  });
});
