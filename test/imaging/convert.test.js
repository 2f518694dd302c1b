// The SIMD loops against plain reference code.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import sharp from 'sharp';
import { YcbcrEncoding } from '../../dist/gen/v4l2d/v1/format.js';
import { convert, encodeStill, pixelFormats, planeLayouts } from '../../dist/imaging/index.js';
import { assertClose, bytesOf, draw } from '../support/pictures.js';

const side = fc.integer({ min: 2, max: 70 });
const sizes = fc.record({ width: side, height: side });
const clamp = (value) => Math.max(0, Math.min(255, value));
const check = (...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 1, numRuns: 60 });

function randomBytes(length) {
  let state = length;
  return Buffer.from(Array.from({ length }, () => (state = (Math.imul(state, 1103515245) + 12345) >>> 0) >>> 24));
}

const eachPixel = ({ width, height }, samplesAt) =>
  Array.from({ length: width * height }, (_, index) => samplesAt(index % width, Math.floor(index / width)));

function triangle(inputs, outputs, output, sampleAt) {
  const radius = Math.max(1, inputs / outputs);
  const centre = Math.max(0, Math.min(inputs - 1, ((output + 0.5) * inputs) / outputs - 0.5));
  let [sum, total] = [0, 0];
  for (let input = 0; input < inputs; input++) {
    const weight = radius - Math.abs(input - centre);
    if (weight <= 0) continue;
    sum += weight * sampleAt(input);
    total += weight;
  }
  return sum / total;
}

async function checkScaling(from, to) {
  const input = randomBytes(from.width * from.height);
  const output = await convert([[input]], { pixelFormat: 'GREY', ...from }, { pixelFormat: 'GREY', ...to });
  const expected = eachPixel(to, (x, y) =>
    triangle(from.height, to.height, y, (row) =>
      triangle(from.width, to.width, x, (column) => input[row * from.width + column]),
    ),
  );
  assertClose(bytesOf(output), expected, 1.5);
}

async function checkDebayer(size, [fourcc, order]) {
  const input = randomBytes(size.width * size.height);
  const mirror = (at, length) => (at < 0 ? 1 : at >= length ? length - 2 : at);
  const expected = eachPixel(size, (x, y) =>
    [...'RGB'].map((colour) => {
      const has = ([column, row]) => order[(row & 1) * 2 + (column & 1)] === colour;
      const around = eachPixel({ width: 3, height: 3 }, (dx, dy) => [x + dx - 1, y + dy - 1]);
      const sites = has([x, y]) ? [[x, y]] : around.filter(has);
      const samples = sites.map(
        ([column, row]) => input[mirror(row, size.height) * size.width + mirror(column, size.width)],
      );
      return samples.reduce((a, b) => a + b) / samples.length;
    }),
  );
  assertClose(
    bytesOf(await convert([[input]], { pixelFormat: fourcc, ...size }, { pixelFormat: 'RGB3', ...size })),
    expected,
    1,
  );
}

describe('convert', () => {
  const orders = Object.entries({ BA81: 'BGGR', GBRG: 'GBRG', GRBG: 'GRBG', RGGB: 'RGGB' });

  it('scales with a triangle filter', () => check(sizes, sizes, checkScaling));

  it('debayers bilinearly', () => check(sizes, fc.constantFrom(...orders), checkDebayer));

  it('leaves no seam between the strips of a large picture', async () => {
    await checkScaling({ width: 30, height: 57 }, { width: 2100, height: 41 });
    await checkDebayer({ width: 2100, height: 20 }, orders[1]);
  });

  it('applies the BT.709 matrix', () =>
    check(sizes, async (size) => {
      const input = randomBytes(size.width * size.height * 3);
      const from = { pixelFormat: 'YUV3', encoding: YcbcrEncoding.BT709, ...size };
      const expected = eachPixel(size, (x, row) => {
        const at = (row * size.width + x) * 3;
        const [y, u, v] = [(input[at] - 16) * 1.16438, input[at + 1] - 128, input[at + 2] - 128];
        return [y + 1.79274 * v, y - 0.21325 * u - 0.53291 * v, y + 2.1124 * u].map(clamp);
      });
      assertClose(bytesOf(await convert([[input]], from, { pixelFormat: 'RGB3', ...size })), expected, 0.6);
    }));

  it('loses nothing between 8-bit formats of one subsampling', async () => {
    const size = { width: 38, height: 22 };
    for (const fourcc of ['YU12', 'YUYV', 'YUV3', 'RGB3']) {
      const from = { pixelFormat: fourcc, ...size };
      const { kind, subsampling } = pixelFormats.find((format) => format.fourcc === fourcc);
      const input = randomBytes(planeLayouts(from)[0].sizeImage);
      for (const other of pixelFormats) {
        if (other.kind !== kind || other.subsampling !== subsampling || /\d/.test(other.packings[0])) continue;
        const to = { pixelFormat: other.fourcc, ...size, bytesPerLine: 200 };
        assert.deepEqual(bytesOf(await convert(await convert([[input]], from, to), to, from)), input, other.fourcc);
      }
    }
  });

  it('reads the missing end of a short frame as zeros', async () => {
    const size = { width: 2, height: 2 };
    const output = await convert(
      [[Buffer.from([1, 2, 3])]],
      { pixelFormat: 'RGB3', ...size },
      { pixelFormat: 'BGR3', ...size },
    );
    assert.deepEqual([...bytesOf(output)], [3, 2, 1, ...Array(9).fill(0)]);
  });

  it('refuses formats that hold no picture that it can read or write', async () => {
    const [raw, h264] = ['YUYV', 'H264'].map((pixelFormat) => ({ pixelFormat, width: 2, height: 2 }));
    await assert.rejects(convert([[]], h264, raw), /H264 cannot be decoded/);
    await assert.rejects(convert([[]], raw, h264), /cannot be converted to H264/);
  });

  it('writes PNG and JPEG files', async () => {
    const format = { pixelFormat: 'RGB3', width: 64, height: 48 };
    const picture = await draw('gradient', format);
    assert.deepEqual(
      await sharp(await encodeStill(picture, format, 'png'))
        .raw()
        .toBuffer(),
      bytesOf(picture),
    );
    assert.equal((await sharp(await encodeStill(picture, format, 'jpeg')).metadata()).format, 'jpeg');
  });
});
