// Cameras with optics, against the formulas of docs/optics.md.
import assert from 'node:assert/strict';
import { drain, luma, record } from '../support/frames.js';
import { assertClose, pixelsOf } from '../support/pictures.js';
import { v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';

const [WIDTH, HEIGHT] = [160, 120];
const FOCAL = 100 / Math.tan((39 * Math.PI) / 180);
const FRAME = '33.334ms';
const RGB = [{ fourcc: 'RGB3', sizes: [{ size: `${WIDTH}x${HEIGHT}`, fps: [30] }] }];
/** White just clips. */
const MANUAL = { auto_exposure: 1, exposure_time_absolute: 100 };

const linear = (sample) => (sample <= 10 ? sample / 255 / 12.92 : ((sample / 255 + 0.055) / 1.055) ** 2.4);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const deviation = (values) => Math.sqrt(mean(values.map((value) => value ** 2)) - mean(values) ** 2);
const centre = ({ data }) => pixelsOf(data, WIDTH)(WIDTH / 2, HEIGHT / 2);
const gaps = (frames) => frames.slice(1).map(({ time }, index) => Math.round(Number(time - frames[index].time) / 1e6));

function painted(width, height, level) {
  const data = Uint8Array.from({ length: width * height }, (_, at) => level(at % width, Math.floor(at / width)));
  return { data, width, height };
}
const flat = (level) => painted(4, 3, () => level);
/** A white square on black, a tenth as wide as the picture, whose centre is a quarter of that width to the right. */
const SPOT = painted(400, 300, (x, y) => (Math.abs(x - 299.5) < 20 && Math.abs(y - 149.5) < 20 ? 255 : 0));

/** Where the light of an RGB frame is centred. */
function centroid({ data }) {
  let [total, x, y] = [0, 0, 0];
  for (let at = 0; at < WIDTH * HEIGHT; at++) {
    total += data[at * 3];
    x += data[at * 3] * (at % WIDTH);
    y += data[at * 3] * Math.floor(at / WIDTH);
  }
  return [x / total, y / total];
}

describe('a camera with optics', () => {
  const lab = useServer();

  /** A streaming RGB camera. `next` gives its next frame, and `run` the values of a control over some frames. */
  async function streaming({ optics = true, profile, seed, ...device } = {}, controls = {}) {
    const devices = [{ profile: { extends: 'uvc', formats: RGB, optics, ...profile }, ...device }];
    const rig = await lab.rig({ clock: 'manual', seed, devices });
    const camera = await rig.open('/dev/video0');
    const set = async (values) => {
      for (const [name, value] of Object.entries(values)) await camera.setControl(name, value);
    };
    const next = async () => {
      for (;;) {
        await rig.advance(FRAME);
        const [frame] = await drain(camera);
        if (frame) return frame;
      }
    };
    const run = async (name, count) => {
      const values = [];
      while (values.length < count) values.push(await next().then(() => camera.getControl(name)));
      return values;
    };
    await set(controls);
    await camera.start({ buffers: 32 });
    return { rig, camera, set, next, run };
  }

  function assertConverges(values, from, to) {
    assert.equal(values[0], from, 'the first frame is taken before the camera can know');
    assert.deepEqual(values.slice(-2), [to, to]);
    assert.deepEqual(
      values,
      values.toSorted((a, b) => (a - b) * (to - from)),
    );
    assert.ok(new Set(values).size > 5, `it jumped: ${values}`);
  }

  it('shows a QR code by default as webcam does, with white just short of clipping', async () => {
    const lumas = [];
    for (const profile of ['webcam', 'uvc']) {
      const { rig, camera } = await lab.camera(profile);
      await rig.show({ qr: 'x' });
      const [{ data }] = await record(rig, camera, FRAME, { width: 320, height: 240 });
      lumas.push([...data.filter((_, at) => at % 2 === 0)]);
    }
    const dimmed = lumas[0].map((level) => 16 + ((level - 16) * 243) / 255);
    assertClose(lumas[1], dimmed, 4);
  });

  describe('light', () => {
    it('is scaled by the light level, the exposure and the gain, and clips', async () => {
      const { rig, set, next } = await streaming({ optics: { noise: 0 } }, MANUAL);
      for (const [light, time, gain] of [
        [500, 100, 0],
        [500, 200, 0],
        [125, 200, 0],
        [125, 100, 128],
        [5000, 100, 0],
        [0, 300, 255],
      ]) {
        await rig.show(flat(128), { light });
        await set({ exposure_time_absolute: time, gain });
        const expected = Math.min((linear(128) * light * (time / 1e4) * 16 ** (gain / 255)) / 5, 1);
        assertClose(centre(await next()).map(linear), Array(3).fill(expected), expected * 0.015);
      }
    });

    it('dims the markers of a pattern too', async () => {
      const { next } = await streaming({ optics: { noise: 0 }, source: { pattern: 'bars', light: 0 } });
      assert.ok((await next()).data.every((sample) => sample === 0));
    });

    it('has noise that grows with the gain, is new in each frame, and follows the seed', async () => {
      const frames = async (seed, gain) => {
        const { rig, next } = await streaming({ seed }, { ...MANUAL, gain });
        await rig.show(flat(128), { light: 500 / 16 ** (gain / 255) });
        return [[...(await next()).data], [...(await next()).data]];
      };
      assert.deepEqual([...new Set((await frames(1, 0)).flat())], [128]);
      for (const gain of [64, 255]) {
        const [first, second] = await frames(1, gain);
        const expected = 2 * Math.sqrt(16 ** (gain / 255) - 1);
        const change = first.map((sample, at) => (sample - second[at]) / Math.SQRT2);
        assertClose([mean(first), deviation(first), deviation(change)], [128, expected, expected], 0.15);
      }
      assert.deepEqual(await frames(1, 64), await frames(1, 64));
      assert.notDeepEqual(await frames(1, 64), await frames(2, 64));
    });

    it('comes at a lower rate with a long exposure', async () => {
      const { rig, camera } = await streaming({}, { ...MANUAL, exposure_time_absolute: 1000 });
      await rig.advance('350ms');
      assert.deepEqual(gaps(await drain(camera)), [100, 100, 100]);
    });
  });

  describe('automatic', () => {
    it('exposure converges after the light changes, and reads back', async () => {
      const { rig, run, next } = await streaming();
      await rig.show(flat(255), { light: 150 });
      assertConverges(await run('exposure_time_absolute', 16), 90, 300);
      assert.deepEqual(centre(await next()), [243, 243, 243]);
    });

    it('exposure lifts a dark picture to mid-grey', async () => {
      const { rig, run, next } = await streaming();
      await rig.show(flat(80));
      await run('gain', 14);
      assertClose(centre(await next()).map(linear), Array(3).fill(0.9 * 0.18), 0.004);
    });

    it('exposure lowers the rate in the dark only with a dynamic frame rate, also while no buffer is queued', async () => {
      for (const [dynamic, time, factor] of [
        [0, 333, 9],
        [1, 750, 4],
      ]) {
        const { rig, camera, next } = await streaming({}, { exposure_dynamic_framerate: dynamic });
        await camera.stop();
        await camera.start({ buffers: 2 });
        await rig.advance('100ms');
        await rig.show({ light: 15 });
        await rig.advance('2s');
        assert.equal(await camera.getControl('exposure_time_absolute'), time);
        assertClose([16 ** ((await camera.getControl('gain')) / 255)], [factor], 0.1);
        await drain(camera);
        assert.deepEqual(gaps([await next(), await next()]), [Math.round(time / 10)]);
      }
    });

    it('white balance takes out the colour of the light, which a manual one leaves', async () => {
      const { rig, set, run, next } = await streaming();
      await rig.show(flat(128), { temperature: 3000 });
      assertConverges(await run('white_balance_temperature', 16), 5000, 3000);
      assert.equal(new Set(centre(await next())).size, 1);
      await set({ white_balance_automatic: 0, white_balance_temperature: 5000 });
      const [red, green, blue] = centre(await next()).map(linear);
      assertClose([red / green, blue / green], [1.41, 0.53], 0.02);
    });

    it('focus finds the distance, and a stream starts with it found', async () => {
      const { rig, camera, run } = await streaming();
      await rig.show({ distance: '20cm' });
      assertConverges(await run('focus_absolute', 10), 25, 125);
      await camera.stop();
      await rig.show({ distance: 0.5 });
      await camera.start();
      assert.equal(await camera.getControl('focus_absolute'), 50);
    });

    it('is all that a camera without the controls does', async () => {
      const source = { pattern: 'white', light: 2250, temperature: 3000 };
      const { next } = await streaming({ profile: { controls: [] }, source });
      assert.deepEqual(centre(await next()), [243, 243, 243]);
    });
  });

  describe('geometry', () => {
    const [cx, cy] = [79.5, 59.5];
    const tan = (degrees) => Math.tan((degrees * Math.PI) / 180);

    it('follows zoom, pan and tilt', async () => {
      const { rig, set, next } = await streaming({}, MANUAL);
      await rig.show(SPOT, { size: 0.8, pose: { position: [-0.2, 0, 1] } });
      await set({ zoom_absolute: 200, pan_absolute: 5 * 3600 });
      assertClose(centroid(await next()), [cx - 2 * FOCAL * tan(5), cy], 0.15);
      await set({ zoom_absolute: 100, pan_absolute: 0, tilt_absolute: 10 * 3600 });
      assertClose(centroid(await next()), [cx, cy + FOCAL * tan(10)], 0.15);
    });

    it("follows the camera's pose, and the picture's from the frame that show names", async () => {
      const pose = { position: ['10cm', -0.1, -1], rotation: [0, 0, 90] };
      const { rig, next } = await streaming({ pose }, MANUAL);
      await rig.show(SPOT, { size: 1.6 });
      assertClose(centroid(await next()), [cx + (FOCAL * 0.1) / 2, cy - (FOCAL * 0.3) / 2], 0.15);
      const sequence = await rig.show({ pose: { rotation: [0, 0, 90] } });
      const frame = await next();
      assert.equal(frame.sequence, sequence);
      assertClose(centroid(frame), [cx + (FOCAL * 0.5) / 2, cy + (FOCAL * 0.1) / 2], 0.15);
      await rig.show({ distance: 3 });
      assertClose(centroid(await next()), [cx + (FOCAL * 0.5) / 4, cy + (FOCAL * 0.1) / 4], 0.15);
    });

    it("follows OpenCV's model of a lens, scaled to the format", async () => {
      const distortion = [-0.3, 0.1, 0.02, -0.01, 0.05, 0.1, 0.02, 0.01];
      const [k1, k2, p1, p2, k3, k4, k5, k6] = distortion;
      const intrinsics = { size: '640x360', fx: 390, fy: 420, cx: 331.5, cy: 170.5 };
      const { rig, next } = await streaming({ optics: { intrinsics, distortion } }, MANUAL);
      await rig.show(SPOT, { size: 0.4, pose: { position: [0.35, -0.25, 1] } });
      const [x, y] = [0.45, -0.25];
      const r2 = x * x + y * y;
      const radial = (1 + k1 * r2 + k2 * r2 ** 2 + k3 * r2 ** 3) / (1 + k4 * r2 + k5 * r2 ** 2 + k6 * r2 ** 3);
      const bentX = x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x);
      const bentY = y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y;
      assertClose(centroid(await next()), [cx + 4 + 130 * bentX, cy - 3 + 140 * bentY], 0.15);
    });

    it('shows only the background of a picture that is behind, or edge on', async () => {
      const { rig, next } = await streaming({}, MANUAL);
      for (const pose of [{ position: [0, 0, -1] }, { position: [0, 0, 0] }, { rotation: [0, 90, 0] }]) {
        await rig.show(flat(255), { pose, background: 'grey' });
        assert.deepEqual([...new Set((await next()).data)], [128]);
      }
    });

    it('blurs by the distance from focus', async () => {
      const controls = { ...MANUAL, focus_automatic_continuous: 0 };
      const { rig, set, next } = await streaming({ optics: { aperture: '4cm' } }, controls);
      await rig.show(painted(WIDTH, HEIGHT, (x) => (x < 80 ? 0 : 255)));
      for (const focus of [25, 35, 0, 75, 200]) {
        await set({ focus_absolute: focus });
        const pixel = pixelsOf((await next()).data, WIDTH);
        const slope = (x) => (pixel(x + 80, 60)[0] - pixel(x + 79, 60)[0]) / 255;
        const variance = Array.from({ length: 81 }, (_, at) => (at - 40) ** 2 * slope(at - 40)).reduce((a, b) => a + b);
        const expected = (FOCAL * 0.04 * Math.abs(focus / 25 - 1)) / 4;
        assertClose([Math.sqrt(variance)], [expected], expected * 0.08, `focus ${focus}`);
      }
    });
  });

  it('keeps the light when the picture is replaced, but not the pose', async () => {
    const source = { chessboard: '9x6', square: '1cm', light: 250, pose: { position: [1, 0, 3] } };
    const { rig, next } = await streaming({ source, optics: { aperture: '0.1mm' } }, MANUAL);
    await rig.show(flat(255));
    assert.deepEqual([...new Set((await next()).data)], [188]);
  });

  it('takes its staging from the flags of show', async () => {
    const { rig, next } = await streaming({}, MANUAL);
    const flags = '--chessboard 3x3 --square 5cm --position -0.2,0,1 --rotation 0,0,90 --light 250 --temperature 5000';
    const { stderr } = await v4l2d(['show', ...flags.split(' '), '--server', lab.address, '--rig-token', rig.token]);
    assert.equal(stderr, '');
    const pixel = pixelsOf((await next()).data, WIDTH);
    const square = (x, y) => pixel(80 + FOCAL * (-0.2 + x * 0.05), 60 + FOCAL * y * 0.05)[1];
    assert.deepEqual([square(-1.5, -1.5), square(1.5, -1.5), square(2.5, -0.5)], [188, 0, 188]);
  });

  it('shares a scene with a camera that names it', async () => {
    const devices = [{ profile: 'uvc' }, { profile: 'webcam', sceneOf: 'uvc', node: 2 }];
    const rig = await lab.rig({ clock: 'manual', devices });
    await rig.show(flat(0), { device: 'webcam' });
    assert.equal(luma((await record(rig, await rig.open('/dev/video0'), FRAME))[0]), 16);
    await rig.show(flat(255), { device: 'uvc' });
    assert.equal(luma((await record(rig, await rig.open('/dev/video2'), FRAME))[0]), 235);
  });

  it('refuses a key that could do nothing, by name', async () => {
    const intrinsics = { size: '4x3', fx: 1, fy: 1, cx: 1, cy: 1 };
    for (const [device, message] of [
      [{ profile: 'webcam', pose: {} }, /the key pose can do nothing to device "webcam": it has no optics/],
      [{ profile: { extends: 'uvc', optics: false }, source: { light: 5 } }, /the key source.light can do nothing/],
      [{ source: { qr: 'x', square: 1 } }, /square: it needs chessboard/],
      [{ source: { size: 1, fit: 'cover' } }, /fit: a picture with a size is not fitted/],
      [{ source: { size: 1, distance: 1, pose: { position: [0, 0, 1] } } }, /a distance or a position, not both/],
      [{ source: { size: '3ft' } }, /size: expected a length such as 25mm/],
      [{ pose: { position: [1, 2] } }, /position: expected three values/],
      [{ profile: { extends: 'uvc', optics: { fieldOfView: 60, intrinsics } } }, /fieldOfView or intrinsics, not both/],
      [{ profile: { extends: 'uvc', optics: { distorsion: [] } } }, /unknown key.*distortion/],
      [{ sceneOf: 'other' }, /no earlier device is named "other"/],
      [{ sceneOf: 'other', source: {} }, /give a source or sceneOf, not both/],
    ])
      await assert.rejects(lab.rig({ devices: [{ profile: 'uvc', ...device }] }), { errno: 'EINVAL', message });
    const rig = await lab.rig({ devices: [{ profile: 'webcam' }, { profile: 'uvc', source: { size: 1 } }] });
    await assert.rejects(rig.show({ qr: 'x', distance: 2 }), { message: /the key distance can do nothing/ });
    await assert.rejects(rig.show({ fit: 'cover' }, { device: 'uvc' }), { message: /fit can do nothing/ });
  });
});
