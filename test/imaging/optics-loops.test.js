// The SIMD loops of the optics, against plain code for the same sums.
import assert from 'node:assert/strict';
import { allocate, bytesAt, kernels, newPlane, scratch, upload, whole } from '../../dist/imaging/kernels.js';
import { encoded, linear } from '../../dist/imaging/optics/light.js';
import { Tone } from '../../dist/imaging/optics/tone.js';
import { assertClose } from '../support/pictures.js';

/** No multiple of a vector's width. */
const [WIDTH, HEIGHT] = [37, 21];

const jumble = (length) => Uint8Array.from({ length }, (_, index) => Math.imul(index ** 2 + 7, 0x9e3779b1) >>> 24);
const uploaded = (table) => upload([new Uint8Array(table.buffer)]);
const grid = (width, height, value) =>
  Array.from({ length: height }, (_, y) => Array.from({ length: width }, (_, x) => value(x, y)));
const rowsOf = ({ at, stride, width, height }) => grid(width, height, (x, y) => bytesAt(at + y * stride + x, 1)[0]);

function planeOf(width, height, value) {
  const plane = newPlane(width, height);
  grid(width, height, value).forEach((row, y) => bytesAt(plane.at + y * plane.stride, width).set(row));
  return plane;
}

describe('the pixel loops of the optics', () => {
  const samples = jumble(64 * 64);
  const sample = (x, y) => samples[y * 64 + x];

  const maps = {
    'a turned picture with its edges in view': (x, y) => [0.4 * x + 0.1 * y - 3, 0.5 * y - 0.1 * x, 1],
    'an enlarged picture that fills the view': (x, y) => [
      0.2 * x + 0.03 * y + 0.5,
      0.2 * y - 0.01 * x + 1,
      1 + x / 2000,
    ],
    'a picture that passes the horizon': (x, y) => [0.2 * x - 1, 0.1 * y + 0.3, y / 16 - 0.3],
    'rays that land nowhere': () => [NaN, NaN, NaN],
  };
  for (const [name, map] of Object.entries(maps)) {
    it(`warp ${name}`, () => {
      const [columns, rows, cell, scale, background] = [11, 7, 8, 2, [10, 120, 250]];
      const texture = jumble(columns * rows * 4);
      const within = (value, least, most) => Math.min(Math.max(value, least), most);
      const expected = (channel) => (x, y) => {
        const [us, vs, w] = map(x, y);
        if (!(w > 0)) return background[channel];
        const [u, v] = [us / w, vs / w];
        const [s, t] = [within(u, 0, columns - 1), within(v, 0, rows - 1)];
        let colour = 0;
        for (let row = 0; row < rows; row++) {
          for (let column = 0; column < columns; column++) {
            const weight = Math.max(0, 1 - Math.abs(column - s)) * Math.max(0, 1 - Math.abs(row - t));
            colour += weight * texture[(row * columns + column) * 4 + channel];
          }
        }
        const cover = within((Math.min(u, v, columns - 1 - u, rows - 1 - v) + 0.5) * scale + 0.5, 0, 1);
        return cover * colour + (1 - cover) * background[channel];
      };
      scratch(() => {
        const planes = [0, 1, 2].map(() => newPlane(WIDTH, HEIGHT));
        const nodes = Float32Array.from(grid(6, 4, (x, y) => [...map(x * cell, y * cell), 0]).flat(2));
        kernels().warp(
          ...[...whole(planes[0]), planes[1].at, planes[2].at, uploaded(nodes), 6 * 16, cell],
          ...[upload([texture], texture.length + columns * 4), columns, rows, scale, scale],
          Buffer.from(background).readUIntLE(0, 3),
        );
        planes.forEach((plane, channel) => assertClose(rowsOf(plane), grid(WIDTH, HEIGHT, expected(channel)), 2));
      });
    });
  }

  it('warp an upright view to the same bytes by either way', () => {
    const [width, height, columns, rows, cell] = [101, 50, 60, 40, 16];
    const texture = jumble(columns * rows * 4);
    const upright = {
      'enlarged, with no edge in view': (x, y) => [0.31 * x + 2, 0.43 * y + 3, 1],
      'shrunk, with all four edges in view': (x, y) => [0.83 * x - 9, 1.3 * y - 7, 1],
      'flipped both ways': (x, y) => [130 - 1.1 * x, 70 - 1.2 * y, 2],
    };
    for (const [name, map] of Object.entries(upright)) {
      const [general, fast] = [false, true].map((hasSpare) =>
        scratch(() => {
          const planes = [0, 1, 2].map(() => planeOf(width, height, () => 0));
          const nodes = Float32Array.from(grid(8, 5, (x, y) => [...map(x * cell, y * cell), 0]).flat(2));
          kernels().warp(
            ...[...whole(planes[0]), planes[1].at, planes[2].at, uploaded(nodes), 8 * 16, cell],
            ...[upload([texture], texture.length + columns * 4), columns, rows, 2, 2, 0x405060],
            hasSpare ? allocate(10 * planes[0].stride) : 0,
          );
          return planes.map(rowsOf);
        }),
      );
      assert.deepEqual(fast, general, name);
    }
  });

  it('convolve across and down', () => {
    const weights = Int16Array.of(1000, 9000, 15000, 7000, 768);
    for (const isDown of [false, true]) {
      const tapOf = (x, y, tap) => (isDown ? sample(x, y + tap) : sample(x + tap, y));
      const expected = (x, y) => weights.reduce((sum, weight, tap) => sum + (weight / 32768) * tapOf(x, y, tap), 0);
      scratch(() => {
        const [from, to] = [planeOf(64, 64, sample), newPlane(WIDTH, HEIGHT)];
        kernels().convolve(...whole(to), from.at, from.stride, isDown ? from.stride : 1, uploaded(weights), 5);
        assertClose(rowsOf(to), grid(WIDTH, HEIGHT, expected), 0.53);
      });
    }
  });

  it('give every sample its exact level at any exposure', () => {
    const factors = [0, 1e-4, 1, 1e9, ...Array.from({ length: 60 }, (_, step) => 1.19 ** (step - 35))];
    for (const factor of factors) {
      const ramp = (x, y) => (y * WIDTH + x) % 256;
      assert.deepEqual(
        scratch(() => rowsOf(new Tone(factor).applyTo(planeOf(WIDTH, HEIGHT, ramp)))),
        grid(WIDTH, HEIGHT, (x, y) => encoded(linear(ramp(x, y)) * factor)),
        `at ${factor}`,
      );
    }
  });

  it('add noise to all but clipped samples', () => {
    const [seed, strength] = [-5, 2000];
    const level = (x, y) => (x === y ? 255 : sample(x, y));
    const scrambled = (bits) => {
      bits = Math.imul(bits ^ (bits >>> 16), 0x7feb352d);
      bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
      return bits ^ (bits >>> 16);
    };
    const twoBytes = (x, y, stream) => {
      let bits = scrambled((scrambled(seed + y) + stream + ((x % 8) >> 1)) | 0) | 1;
      for (let step = 0; step <= x >> 3; step++) {
        bits ^= bits << 13;
        bits ^= bits >>> 17;
        bits ^= bits << 5;
      }
      bits >>>= 16 * (x % 2);
      return (bits & 0xff) + ((bits >> 8) & 0xff);
    };
    const expected = (x, y) => {
      const noise = Math.round(((twoBytes(x, y, 0) + twoBytes(x, y, 4) - 510) * strength) / 32768);
      return level(x, y) === 255 ? 255 : Math.min(Math.max(level(x, y) + noise, 0), 255);
    };
    scratch(() => {
      const plane = planeOf(WIDTH, HEIGHT, level);
      kernels().addNoise(...whole(plane), seed, strength);
      assert.deepEqual(rowsOf(plane), grid(WIDTH, HEIGHT, expected));
    });
  });
});
