// The short cuts of drawing, against the long way.
import assert from 'node:assert/strict';
import { nobody } from '../../dist/base/allowance.js';
import { Canvas } from '../../dist/imaging/canvas.js';
import { mixer } from '../../dist/imaging/colour.js';
import { patternSource } from '../../dist/imaging/index.js';
import { bytesAt, newPlane, scratch } from '../../dist/imaging/kernels.js';
import { Optics } from '../../dist/imaging/optics/optics.js';
import { project } from '../../dist/imaging/projection.js';
import { patternClip } from '../../dist/imaging/sources/patterns.js';

describe('strips that repeat', () => {
  const size = { width: 1922, height: 811 };
  const targets = {
    YUYV: { pixelFormat: 'YUYV', adjust: { brightness: 0.1 } },
    'flipped NV12 with padding': { pixelFormat: 'NV12', bytesPerLine: 2048, adjust: { vflip: true } },
    'cropped Bayer': { pixelFormat: 'RGGB', crop: { left: 100, top: 131, width: 900, height: 250 } },
  };
  for (const [name, target] of Object.entries(targets)) {
    it(`are copied, and give the same ${name}`, async () => {
      const pattern = patternClip('smpte').open().read(0, size);
      const drawn = async (isEven) => {
        let loads = 0;
        const load = (top, bottom) => {
          loads++;
          return pattern.load(top, bottom);
        };
        const rows = await project({ ...pattern, load, isEven }, new Canvas({ ...size, ...target }), size, nobody);
        return { bytes: Buffer.concat(rows.flat()), loads };
      };
      const [short, long] = [await drawn(pattern.isEven), await drawn(undefined)];
      assert.ok(short.bytes.equals(long.bytes));
      assert.ok(short.loads < long.loads);
    });
  }
});

const SMALL = { pixelFormat: 'YUYV', width: 320, height: 240, interval: { numerator: 1, denominator: 30 } };

describe('a control that moves', () => {
  /** The memory of each frame's first rows, which is the same for two frames only if one drawing served both. */
  function drawingsAt(hues) {
    const renderer = patternSource('bars').render(SMALL);
    const buffers = hues.map((hue, sequence) => {
      if (hue !== hues[sequence - 1]) renderer.update({ adjust: { hue } });
      return renderer.frame(sequence)[0][0].buffer;
    });
    renderer.close();
    return buffers;
  }

  it('leaves in the cache where it started and where it rested, but not what it passed', () => {
    const moved = drawingsAt([1, 2, 3, 3, 4, 5]);
    const isCached = [1, 2, 3, 4].map((hue) => moved.includes(drawingsAt([hue])[0]));
    assert.deepEqual(isCached, [true, false, true, false]);
  });

  it('leaves settings that come round again', () => {
    const moved = drawingsAt([10, 11, 12, 11, 12, 11, 12]);
    assert.ok(moved[5] === moved[3] && moved[6] === moved[4]);
  });

  it("takes nothing out that was another stream's", () => {
    const [other] = drawingsAt([21]);
    drawingsAt([20, 21, 22]);
    assert.ok(drawingsAt([21])[0] === other);
  });
});

describe('cameras with optics that take turns', () => {
  it('each keep their own view', async () => {
    const lens = { fieldOfView: 78, distortion: [], aperture: 0.006, noise: 1 };
    const state = { exposure: 0.002, gain: 4, balance: 5000, focus: 1, zoom: 1, pan: 0, tilt: 0 };
    const optics = new Optics(lens, { pose: {}, seed: 'a', staging: () => undefined }).set(state);
    const cameras = ['bars', 'gradient'].map((name) => patternSource(name).render({ ...SMALL, optics }));
    const frames = [];
    for (const camera of [...cameras, ...cameras]) frames.push(Buffer.concat((await camera.frame(0)).flat()));
    cameras.forEach((camera) => camera.close());
    assert.ok(!frames[0].equals(frames[1]));
    assert.ok(frames[2].equals(frames[0]) && frames[3].equals(frames[1]));
  });
});

describe('mixing planes', () => {
  it('gives each channel its own row, whatever the size of the factors', () => {
    const matrix = [
      [0.25, 0.5, 0.125, 16],
      [-3, 0.5, 5, -200],
      [1, -1, 0.75, 3],
    ];
    const width = 37;
    const sample = (channel, x) => (x * (53 + 40 * channel) + channel) % 256;
    const row = (value) => Uint8Array.from({ length: width }, (_, x) => value(x));
    const expected = ([ka, kb, kc, offset]) =>
      row((x) =>
        Math.min(255, Math.max(0, Math.round(ka * sample(0, x) + kb * sample(1, x) + kc * sample(2, x) + offset))),
      );
    scratch(() => {
      const planes = [0, 1, 2].map(() => newPlane(width, 1));
      planes.forEach(({ at }, channel) => bytesAt(at, width).set(row((x) => sample(channel, x))));
      assert.deepEqual(
        mixer(matrix, [0, 1])(planes).map(({ at }) => bytesAt(at, width)),
        [expected(matrix[0]), expected(matrix[1]), row((x) => sample(2, x))],
      );
    });
  });
});
