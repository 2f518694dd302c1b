// The v4l2loopback profile, with programs that were written for the module.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pythonTools } from '../../scripts/python.js';
import { needs, scratch } from '../support/programs.js';
import { needsV4lUtils, outputUnder, parseCompliance } from '../support/v4l-utils.js';
import { chromiumCommand, serveCameraPage } from './bridge/camera-page.js';
import { compileProgram } from './bridge/linux.js';
import { assertBars, assertRgbBars } from './bridge/pictures.js';

const RIG = { devices: [{ profile: 'v4l2loopback' }] };
const SYSFS = '/sys/devices/virtual/video4linux/video0';
const BARS = 'ffffff ffff00 00ffff 00ff00 ff00ff ff0000 0000ff 000000'.split(' ');

const PYVIRTUALCAM = `
import sys, numpy, pyvirtualcam
frame = numpy.fromfile(sys.argv[1], numpy.uint8).reshape(480, 640, 3)
with pyvirtualcam.Camera(width=640, height=480, fps=15) as camera:
    while True:
        camera.send(frame)
        camera.sleep_until_next_frame()`;

const OPENCV = `
import sys, cv2
camera = cv2.VideoCapture(0)
with open(sys.argv[1], "wb") as out:
    for _ in range(3):
        out.write(camera.read()[1][..., ::-1].tobytes())`;

/** A script that runs `rest` once `writer` streams. */
const whileWriting = (writer, rest) => `set -e
  ${writer} > /dev/null &
  writer=$!
  trap 'kill $writer' EXIT
  until grep -q capture ${SYSFS}/state; do kill -0 $writer; sleep 0.1; done
  ${rest}`;

describe('the v4l2loopback profile', function () {
  this.timeout(180_000);
  needsV4lUtils();
  needs({
    apt: ['chromium', 'ffmpeg', 'gstreamer1.0-tools', 'gstreamer1.0-plugins-base', 'gstreamer1.0-plugins-good'],
  });
  let env;

  before(function () {
    this.timeout(900_000);
    const bars = join(scratch(), 'bars');
    writeFileSync(bars, Buffer.alloc(640 * 480 * 3, BARS.map((colour) => colour.repeat(80)).join(''), 'hex'));
    env = { ...process.env, BARS: bars, PYTHON: join(pythonTools(), 'python'), PYVIRTUALCAM, OPENCV };
  });

  const sh = (script, ...args) => outputUnder(RIG, ['sh', '-c', script, 'sh', ...args], { env });
  const writers = {
    pyvirtualcam: '"$PYTHON" -c "$PYVIRTUALCAM" "$BARS"',
    ffmpeg:
      'ffmpeg -v error -nostdin -re -stream_loop -1 -f rawvideo -pix_fmt rgb24 -s 640x480 -r 15 -i "$BARS" -pix_fmt yuv420p -f v4l2 /dev/video0',
  };

  for (const [name, writer] of Object.entries(writers)) {
    it(`gives what ${name} writes to Chromium and OpenCV at once`, async () => {
      const site = await serveCameraPage();
      const [seen, started] = ['seen', 'started'].map((file) => join(scratch(), file));
      // The page goes on capturing after its report, so OpenCV reads beside it.
      const readers = `seen=$1 started=$2; shift 2
        "$@" > /dev/null 2>&1 &
        browser=$!
        trap 'kill $writer $browser; wait' EXIT
        until [ -e "$started" ]; do kill -0 $browser; sleep 0.1; done
        "$PYTHON" -c "$OPENCV" "$seen"`;
      const reported = site.report.finally(() => writeFileSync(started, ''));
      await sh(whileWriting(writer, readers), seen, started, ...chromiumCommand(site.url)).finally(site.close);
      const { error, label, row } = await reported;
      assert.equal(error, undefined);
      assert.match(label, /^Dummy video device/);
      assertBars((x) => row.slice(Math.floor(x * 640) * 4).slice(0, 3));
      assertRgbBars(readFileSync(seen), { width: 640, height: 480, frames: 3 });
    });
  }

  it("gives what GStreamer's v4l2sink writes to ffmpeg", async () => {
    const seen = join(scratch(), 'seen');
    const writer =
      'gst-launch-1.0 multifilesrc location="$BARS" loop=true ! rawvideoparse format=rgb width=640 height=480 ! ' +
      'videoconvert ! video/x-raw,format=YUY2 ! v4l2sink device=/dev/video0';
    const reader = 'ffmpeg -v error -nostdin -f v4l2 -i /dev/video0 -frames:v 3 -pix_fmt rgb24 -f rawvideo "$1"';
    await sh(whileWriting(writer, reader), seen);
    assertRgbBars(readFileSync(seen), { width: 640, height: 480, frames: 3 });
  });

  it('passes v4l2-compliance as a camera', async () => {
    const { failed, tests, report } = parseCompliance(
      await sh(whileWriting(writers.ffmpeg, 'v4l2-compliance -s3 2>&1')),
    );
    assert.equal(failed, 0, report);
    assert.match(report, /Video Capture/);
    assert.ok(tests.some(({ name, result }) => name.startsWith('MMAP (') && result === 'OK'));
  });

  it('shows itself to scripts that look for the module', async () => {
    const script = `set -e
      grep -c '^v4l2loopback ' /proc/modules
      ls /sys/devices/virtual/video4linux
      test -d /sys/module/v4l2loopback/holders
      cat /sys/module/v4l2loopback/parameters/exclusive_caps
      cd ${SYSFS}
      v4l2-ctl --set-fmt-video-out width=320,height=240,pixelformat=UYVY
      v4l2-ctl -c keep_format=1
      echo @25 > format
      cat name state format`;
    assert.deepEqual((await sh(script)).trim().split('\n'), [
      ...['1', 'video0', 'Y,N,N,N,N,N,N,N'],
      ...['Dummy video device (0x0000)', 'capture', 'UYVY:320x240@25'],
    ]);
  });

  it('answers the probe as 0.12.7 did, but where later versions differ', async () => {
    const printed = await sh('"$1" /dev/video0 && "$1" /dev/video0 careless', await compileProgram('loopback-probe'));
    // A line that starts with - is only 0.12.7's, and one with + only ours.
    const recorded = readFileSync(join(import.meta.dirname, 'v4l2loopback-probe.diff'), 'utf8');
    assert.equal(printed, recorded.replace(/^-.*\n/gm, '').replace(/^./gm, ''));
  });
});
