// Unmodified OpenCV measures the optics of a camera.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { assertClose } from '../support/pictures.js';
import { cli, needs } from '../support/programs.js';
import { outputUnder } from '../support/v4l-utils.js';

const INTRINSICS = { size: '640x480', fx: 610, fy: 600, cx: 327, cy: 233 };
const DISTORTION = [-0.2, 0.08, 0.001, -0.002];
const PROFILE = { extends: 'uvc', optics: { intrinsics: INTRINSICS, distortion: DISTORTION } };

/** Runs a function of measure-optics.py on a rig, and resolves to its result. */
async function measure(name, devices, clock = 'unpaced') {
  const script = join(import.meta.dirname, 'measure-optics.py');
  return JSON.parse(await outputUnder({ clock, devices }, ['/usr/bin/python3', script, name, process.execPath, cli]));
}

describe('OpenCV, on a camera with optics', function () {
  this.timeout(180_000);
  needs({ apt: ['gcc', 'libc6-dev', 'python3-opencv', 'zbar-tools'] });

  it('captures a QR code that decodes, with the defaults', async () =>
    assert.deepEqual(await measure('decode', [{ profile: 'uvc', source: { qr: 'x' } }]), ['x', 'x']));

  describe('from 15 poses of a chessboard', () => {
    let found;
    before(async () => {
      const source = { chessboard: '9x6', square: '25mm' };
      const left = { profile: PROFILE, name: 'left', sync: 'pair', source };
      const right = { profile: PROFILE, sceneOf: 'left', sync: 'pair', pose: { position: ['6cm', 0, 0] } };
      found = await measure('calibrate', [left, right], 'realtime');
    });

    it('recovers the intrinsics and the distortion', () => {
      assert.equal(found.cameras.length, 2);
      for (const { fx, fy, cx, cy, k1 } of found.cameras) {
        assertClose([fx / INTRINSICS.fx, fy / INTRINSICS.fy], [1, 1], 0.01, 'focal lengths');
        assertClose([Math.hypot(cx - INTRINSICS.cx, cy - INTRINSICS.cy)], [0], 3, 'the centre');
        assertClose([k1], [DISTORTION[0]], 0.02, 'k1');
      }
    });

    it('recovers the baseline of a synchronised pair, from frames with equal timestamps', () =>
      assertClose(found.translation, [-0.06, 0, 0], 0.06 * 0.02));
  });

  it('finds that twice the exposure gives twice the linear light', async () => {
    const levels = await measure('expose', [{ profile: 'uvc', source: { pattern: 'gradient' } }]);
    assertClose(
      levels.slice(1).map((level, index) => level / levels[index] / 2),
      [1, 1, 1, 1],
      0.05,
    );
  });

  it('converges with an exposure loop of its own', async () => {
    const steps = await measure('converge', [{ profile: 'uvc', source: { chessboard: '9x6', light: 2000 } }]);
    assert.ok(steps[0].mean > 150, 'it starts overexposed');
    assertClose(
      steps.slice(-3).map(({ mean }) => mean),
      [110, 110, 110],
      4,
    );
  });

  it("finds that a focus sweep peaks at the scene's distance", async () => {
    const sharpness = await measure('sweep', [{ profile: 'uvc', source: { qr: 'focus', distance: '25cm' } }]);
    // The control goes up by 5, and 250 is 10 dioptres.
    const peak = 100 / 5;
    assert.equal(sharpness.indexOf(Math.max(...sharpness)), peak);
    for (let step = 0; step < 8; step++)
      for (const way of [-1, 1]) assert.ok(sharpness[peak + way * step] > sharpness[peak + way * (step + 1)]);
  });
});
