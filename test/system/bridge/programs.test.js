// Unmodified programs capture from a webcam.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { needs, output, scratch } from '../../support/programs.js';
import { useServer } from '../../support/server.js';
import { needsV4lUtils, outputUnder, under } from '../../support/v4l-utils.js';
import { assertBars, assertRate, assertRgbBars } from './pictures.js';

const size = { width: 320, height: 240, frames: 8 };
const unplugged = { devices: [{ profile: 'webcam', faults: [{ unplug: true, afterFrames: 5 }] }] };
const words = (text) => text.trim().split(/\s+/);
const numbers = (text, pattern) => [...text.matchAll(pattern)].map((match) => Number(match[1]));

function yuyvToRgb(file, { width, height }) {
  const input = words(`-v error -f rawvideo -pix_fmt yuyv422 -s ${width}x${height} -i`);
  return output('ffmpeg', [...input, file, ...words('-f rawvideo -pix_fmt rgb24 -')], { encoding: 'buffer' });
}

describe('unmodified programs', function () {
  this.timeout(120_000);
  needs({ apt: ['gcc', 'libc6-dev', 'ffmpeg'] });
  needsV4lUtils();
  const lab = useServer();

  /** For a program that stamps frames by its own clock: asserts the rate that it leaves the camera set to. */
  async function outputAt15Fps(command) {
    const { rig, camera } = await lab.camera('webcam', 'realtime');
    const printed = await outputUnder({ server: rig.address, flags: ['--rig-token', rig.token] }, command);
    const { parameters } = await camera.ioctl('G_PARM', { type: 1 });
    assert.deepEqual(parameters.timePerFrame, { numerator: 1, denominator: 15 });
    return printed;
  }

  it('are refused their own memory by a device that needs it contiguous', async () => {
    const stream = (allocator) =>
      under(
        { devices: [{ profile: { extends: 'webcam', buffers: { allocator } } }] },
        words('v4l2-ctl --stream-user --stream-count 1'),
      );
    assert.match((await stream('contiguous')).stderr, /VIDIOC_QBUF.*Bad address/);
    assert.doesNotMatch((await stream('scatter-gather')).stderr, /VIDIOC/);
  });

  describe('ffmpeg', () => {
    for (const format of ['yuyv422', 'mjpeg']) {
      it(`captures ${format} at the rate that it asks for`, async () => {
        const command = words(`ffmpeg -nostdin -f v4l2 -input_format ${format} -video_size 320x240 -framerate 15
          -i /dev/video0 -frames:v 8 -vf showinfo -fps_mode passthrough -f rawvideo -pix_fmt rgb24 -`);
        const { status, stdout, stderr } = await under('webcam', command, { encoding: 'buffer' });
        assert.equal(status, 0, String(stderr));
        assertRgbBars(stdout, size);
        assertRate(numbers(String(stderr), /pts_time:(\S+)/g), 15);
      });
    }

    for (const [jpeg, complaint] of [
      [{ strayBytes: 1 }, /^$/],
      [{ strayBytes: 2, fillBytes: 6 }, /^$/],
      [{ emptyApp: true }, /unable to decode APP fields/],
    ]) {
      it(`gets a good picture from the JPEG quirk ${JSON.stringify(jpeg)}`, async () => {
        const command = words(`ffmpeg -nostdin -v error -f v4l2 -input_format mjpeg -video_size 320x240
          -i /dev/video0 -frames:v 8 -f rawvideo -pix_fmt rgb24 -`);
        const rig = { devices: [{ profile: 'webcam', quirks: { jpeg } }] };
        const { stdout, stderr } = await under(rig, command, { encoding: 'buffer' });
        assertRgbBars(stdout, size);
        assert.match(String(stderr), complaint);
      });
    }

    it('meets a fault that is aimed at its name, while another program does not', async () => {
      const faults = [{ ioctl: 'QUERYCAP', errno: 'EPROTO', when: { label: 'ffmpeg' } }];
      const open = (program) =>
        under(
          { devices: [{ profile: 'webcam', faults }] },
          words(`${program} -f v4l2 -list_formats all -i /dev/video0`),
        );
      assert.match((await open('ffmpeg')).stderr, /VIDIOC_QUERYCAP.*Protocol error/);
      assert.match((await open('ffprobe')).stderr, /yuyv422/);
    });

    it('lists the formats', async () => {
      const { stderr } = await under('webcam', words('ffmpeg -nostdin -f v4l2 -list_formats all -i /dev/video0'));
      assert.match(stderr, /Raw +: +yuyv422 :.* 640x480/);
      assert.match(stderr, /Compressed: +mjpeg :.* 3840x2160/);
    });

    it('reports a camera that is unplugged mid-stream', async () => {
      const { status, stderr } = await under(unplugged, words('ffmpeg -nostdin -f v4l2 -i /dev/video0 -f null -'));
      assert.equal(typeof status, 'number');
      assert.match(stderr, /VIDIOC_D?QBUF\): No such device/);
    });
  });

  describe('GStreamer', () => {
    needs({ apt: ['gstreamer1.0-tools', 'gstreamer1.0-plugins-base', 'gstreamer1.0-plugins-good'] });

    for (const mode of ['mmap', 'userptr', 'rw', 'dmabuf']) {
      it(`captures with io-mode=${mode}`, async () => {
        const file = join(scratch(), 'frames');
        const pipeline = words(`gst-launch-1.0 v4l2src io-mode=${mode} num-buffers=8
          ! video/x-raw,format=YUY2,width=320,height=240,framerate=15/1 ! videoconvert ! video/x-raw,format=RGB
          ! filesink`);
        await outputAt15Fps([...pipeline, `location=${file}`]);
        assertRgbBars(readFileSync(file), size);
      });
    }

    it('reports a camera that is unplugged mid-stream', async () => {
      const { status, stderr } = await under(unplugged, words('gst-launch-1.0 v4l2src ! fakesink'), {
        env: { ...process.env, GST_DEBUG: 'v4l2*:2' },
      });
      assert.equal(status, 1);
      assert.match(stderr, /ERROR: from element .*v4l2src0/);
      assert.match(stderr, /No such device/);
    });
  });

  describe('OpenCV', () => {
    needs({ apt: ['python3-opencv'] });

    async function capture(constructorArguments) {
      const script = `
import cv2, json
camera = cv2.VideoCapture(${constructorArguments})
camera.set(cv2.CAP_PROP_FRAME_WIDTH, 320)
camera.set(cv2.CAP_PROP_FRAME_HEIGHT, 240)
camera.set(cv2.CAP_PROP_FPS, 15)
frames = [(camera.read()[1], camera.get(cv2.CAP_PROP_POS_MSEC) / 1000) for _ in range(8)]
row, times = frames[-1][0][120, :, ::-1].tolist(), [time for _, time in frames]
print(json.dumps({"row": row, "times": times}))`;
      const { row, times } = JSON.parse(await outputAt15Fps(['/usr/bin/python3', '-c', script]));
      assert.equal(row.length, 320);
      assertBars((x) => row[Math.floor(x * 320)]);
      return times;
    }

    // Debian's build goes through GStreamer here.
    it('captures with VideoCapture(0)', () => capture('0'));

    it('captures with its V4L2 backend', async () => assertRate(await capture('0, cv2.CAP_V4L2'), 15));
  });

  describe('v4l2-ctl', () => {
    needsV4lUtils();

    for (const method of ['mmap', 'user']) {
      it(`captures with --stream-${method}`, async () => {
        const file = join(scratch(), 'frames');
        const command = words(`v4l2-ctl -v width=320,height=240,pixelformat=YUYV -p 15 --verbose
          --stream-${method} --stream-count 8 --stream-to`);
        const { status, stdout, stderr } = await under('webcam', [...command, file]);
        assert.equal(status, 0, stderr);
        assertRgbBars(await yuyvToRgb(file, size), size);
        assertRate(numbers(stdout + stderr, / ts: (\S+)/g), 15);
      });
    }

    it('lists the devices with their nodes', async () => {
      const list = await outputUnder(['webcam', 'minimal'], words('v4l2-ctl --list-devices'));
      assert.match(list, /\(usb-.*\):\n\t\/dev\/video0\n\t\/dev\/video1\n/);
      assert.match(list, /\):\n\t\/dev\/video2\n/);
    });

    it('shows everything about a camera', async () => {
      const all = await outputUnder('webcam', words('v4l2-ctl --all'));
      assert.match(all, /Driver name +: uvcvideo/);
      assert.match(all, /Pixel Format +: 'YUYV'/);
      assert.match(all, /brightness 0x00980900 \(int\)/);
    });
  });

  it('dd reads whole frames', async () => {
    const file = join(scratch(), 'frames');
    const usual = { width: 640, height: 480, frames: 3 };
    await outputUnder('webcam', [...words('dd if=/dev/video0 bs=4M count=3'), `of=${file}`]);
    assertRgbBars(await yuyvToRgb(file, usual), usual);
  });
});
