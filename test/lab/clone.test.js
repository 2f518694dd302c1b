import assert from 'node:assert/strict';
import { parse } from 'yaml';
import { cloneCamera } from '../../dist/lab/clone/index.js';
import { v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';
import { savedAs } from '../support/variants.js';

// Made up, in the manner of v4l2-ctl.
const DUMP = `My camera is dark, please help.
pi@door:~ $ v4l2-ctl -d /dev/video2 --all
Driver Info (not using libv4l2):
  Driver name   : doorcam
  Card type     : Door: Camera #1
  Bus info      : usb-3f980000.usb-1.4
Format Video Capture:
  Width/Height      : 100/80
  Pixel Format      : 'GREY'
  Bytes per Line    : 128
  exposure_auto (menu)   : min=0 max=3 default=3 value=1
    1: Manual Mode
    3: Aperture Priority Mode
  exposure_absolute (int)    : min=1 max=500 step=1 default=9999 value=20
  led1_mode (menu)   : min=0 max=1 default=0 value=0
  region 0x00981ae1 (rect)   : value=(0,0)/1x1 flags=has-payload
pi@door:~ $ v4l2-ctl -d2 --list-formats-ext
ioctl: VIDIOC_ENUM_FMT
  Type: Video Capture

  [0]: 'GREY' (8-bit Greyscale)
    Size: Stepwise 16x16 - 16384x16384 with step 2/2
  [1]: 'Q123' (Secret, Packed, compressed)
    Size: Discrete 64x48
      Interval: Continuous 0.011s - 1.000s (1.000-90.000 fps)
pi@door:~ $ v4l2-ctl -d3 --list-formats-ext
ioctl: VIDIOC_ENUM_FMT
  Type: Video Capture

`;

describe('clone', () => {
  const lab = useServer();

  it('reads a bug report, says what it assumed, and gives a camera that streams', async () => {
    const { status, stdout, stderr } = await v4l2d(['clone', '-'], { input: DUMP });
    assert.equal(status, 0, stderr);
    for (const note of [
      /default of exposure_absolute is outside/,
      /led1_mode has no id/,
      /region is left out/,
      /cannot draw Q123/,
    ])
      assert.match(stderr, note);
    const { camera } = await lab.camera({ profile: parse(stdout) }, 'unpaced');
    const { driver, card, busInfo } = await camera.ioctl('QUERYCAP');
    assert.deepEqual([driver, card, busInfo], ['doorcam', 'Door: Camera #1', 'usb-3f980000.usb-1.4']);
    assert.deepEqual(await camera.ioctl('ENUM_FMT', { type: camera.type, index: 1 }), {
      pixelFormat: 'Q123',
      description: 'Secret, Packed',
      flags: 1,
    });
    assert.equal((await camera.ioctl('ENUM_FRAMESIZES', { pixelFormat: 'GREY' })).stepwise.maxWidth, 16384);
    assert.equal((await camera.tryFormat({ width: 16384 })).width, 8192);
    assert.deepEqual(
      [await camera.getControl('auto_exposure'), await camera.getControl('exposure_time_absolute')],
      [1, 20],
    );
    assert.equal((await camera.frames().next()).value.data.length, 128 * 80);
  });

  for (const [name, save] of Object.entries({ ...savedAs, 'quote marks': (text) => text.replace(/^/gm, '> ') })) {
    it(`reads a dump with ${name} like a clean one`, () =>
      assert.equal(cloneCamera(Buffer.from(save(DUMP))).profile, cloneCamera(DUMP).profile));
  }

  it('makes a camera of any part of a dump, or says that there is none', async () => {
    const lines = DUMP.split('\n');
    for (let start = 0; start < lines.length; start += 2) {
      for (const part of [lines.slice(start), lines.slice(0, start)].map((each) => each.join('\n'))) {
        const cloned = await (async () => cloneCamera(part))().catch((error) =>
          assert.match(error.message, /no camera in it/),
        );
        if (cloned) await lab.camera({ profile: parse(cloned.profile) });
      }
    }
  });
});
