// Formats whose samples are not bytes, against the tables in Linux's specification.
import assert from 'node:assert/strict';
import { convert, pixelFormats, planeLayouts } from '../../dist/imaging/index.js';
import { bytesOf } from '../support/pictures.js';

const SAMPLES = [0x1b, 0xe4, 0x72, 0x8d];
/** A sample at a depth, as the formats without groups have it. */
const at = (depth) => SAMPLES.map((sample) => (sample * 257) >> (16 - depth));
const bytes = (...values) => values.map((value) => value & 0xff);
const words = (values) => values.flatMap((value) => bytes(value, value >> 8));

const ROWS = {
  Y10P: (([a, b, c, d]) => bytes(...SAMPLES, (a & 3) | ((b & 3) << 2) | ((c & 3) << 4) | (d << 6)))(at(10)),
  Y12P: (([a, b, c, d]) => bytes(a >> 4, b >> 4, (a & 15) | (b << 4), c >> 4, d >> 4, (c & 15) | (d << 4)))(at(12)),
  Y14P: (([a, b, c, d]) =>
    bytes(...SAMPLES, (a & 63) | (b << 6), ((b >> 2) & 15) | (c << 4), ((c >> 4) & 3) | (d << 2)))(at(14)),
  Y10B: (([a, b, c, d]) => bytes(a >> 2, (a << 6) | (b >> 4), (b << 4) | (c >> 6), (c << 2) | (d >> 8), d))(at(10)),
  ip3y: (([a, b, c, d]) =>
    bytes(a, (b << 2) | (a >> 8), (c << 4) | (b >> 6), (d << 6) | (c >> 4), d >> 2, ...Array(59).fill(0)))(at(10)),
  'Y8I ': SAMPLES.flatMap((sample) => [sample, sample]),
  Y12I: at(12).flatMap((sample) => bytes(sample, (sample << 4) | (sample >> 8), sample >> 4)),
  Y012: words(at(12).map((sample) => sample << 4)),
  INZI: [...words(at(10)), ...words(at(16))],
  CNF4: [0xe1, 0x87],
};

const recode = async (input, from, to, size) =>
  bytesOf(await convert([[Buffer.from(input)]], { pixelFormat: from, ...size }, { pixelFormat: to, ...size }));
const ramp = (length) => Array.from({ length }, (_, index) => (index * 37 + 11) & 0xff);

describe('sample groups', () => {
  for (const [fourcc, row] of Object.entries(ROWS)) {
    it(`lay out ${fourcc} bit for bit`, async () => {
      const size = { width: 4, height: 1 };
      assert.deepEqual([...(await recode(SAMPLES, 'GREY', fourcc, size))], row);
      const kept = fourcc === 'CNF4' ? [0x11, 0xee, 0x77, 0x88] : SAMPLES;
      assert.deepEqual([...(await recode(row, fourcc, 'GREY', size))], kept);
    });
  }

  it('start a new block after 25 samples of IPU3', async () => {
    const row = await recode(Array(26).fill(255), 'GREY', 'ip3y', { width: 26, height: 1 });
    assert.deepEqual([...row.subarray(30, 35)], [0xff, 0x03, 0xff, 0x03, 0]);
  });

  it('hold the same mosaic packed as unpacked', async () => {
    const size = { width: 12, height: 4 };
    const rgb = ramp(12 * 4 * 3);
    const mosaics = { BGGR: 'BA81', GBRG: 'GBRG', GRBG: 'GRBG', RGGB: 'RGGB' };
    const packed = pixelFormats.filter(({ fourcc }) => /^p.(AA|CC|EE)$/.test(fourcc));
    assert.equal(packed.length, 12);
    for (const { fourcc, mosaic, bitsPerPixel } of packed) {
      assert.equal(mosaic, { B: 'BGGR', G: 'GBRG', g: 'GRBG', R: 'RGGB' }[fourcc[1]]);
      const samples = await recode(rgb, 'RGB3', mosaics[mosaic], size);
      assert.deepEqual(
        await recode(rgb, 'RGB3', fourcc, size),
        await recode(samples, 'GREY', `Y${bitsPerPixel}P`, size),
      );
    }
  });

  it("compress as the Raspberry Pi's ISP does, and read each of its steps", async () => {
    const size = { width: 8, height: 1 };
    const blockOf = (...pair) => [...Buffer.from(Uint32Array.from(pair).buffer)];
    const pair = (a, b) => 2816 * (a >> 4) + 16 * b + (a & 15);
    const escape = (a, b, c, d) => 3 | (pair(a, b) << 2) | (pair(c, d) << 17);
    const samples = [0, 17, 93, 94, 96, 200, 254, 255];
    const block = blockOf(escape(0, 93, 95, 174), escape(17, 94, 147, 175));
    assert.deepEqual([...(await recode(samples, 'GREY', 'PC1M', size))], block);
    assert.deepEqual([...(await recode(block, 'PC1M', 'GREY', size))], samples);

    const deltas = (mode, inner, step, first, last) =>
      mode | (inner << 2) | (step << 11) | (first << 18) | (last << 25);
    // The levels are 100, 160, 120 and 56; 288, 320, 352 and 400; 384, 500, 400 and 340; and 10, 20, 20 and 30.
    const fine = blockOf(deltas(1, 120, 24, 4, 0), deltas(0, 320, 96, 32, 112));
    assert.deepEqual([...(await recode(fine, 'PC1M', 'GREY', size))], [25, 18, 40, 20, 30, 24, 14, 30]);
    const coarse = blockOf(deltas(2, 500, 16, 0, 4), deltas(2, 20, 64, 10, 30));
    assert.deepEqual([...(await recode(coarse, 'PC1M', 'GREY', size))], [192, 5, 250, 10, 200, 10, 170, 15]);
  });

  it("keep YUV's levels at every depth", async () => {
    const yuyv = [16, 128, 235, 240];
    const deep = await recode(yuyv, 'YUYV', 'Y210', { width: 2, height: 1 });
    assert.deepEqual([...deep], words([64, 512, 940, 960].map((level) => level << 6)));
  });

  it('put a line of chroma after every two of luma in M420', async () => {
    const size = { width: 2, height: 4 };
    const nv12 = [1, 2, 3, 4, 5, 6, 7, 8, 101, 102, 103, 104];
    const m420 = [1, 2, 3, 4, 101, 102, 5, 6, 7, 8, 103, 104];
    assert.deepEqual([...(await recode(nv12, 'NV12', 'M420', size))], m420);
    assert.deepEqual([...(await recode(m420, 'M420', 'NV12', size))], nv12);
    assert.deepEqual(planeLayouts({ pixelFormat: 'M420', ...size }), [{ bytesPerLine: 2, sizeImage: 12 }]);
  });

  it('lose nothing in rows that end within a group', async () => {
    for (const fourcc of Object.keys(ROWS).filter((each) => each !== 'CNF4')) {
      for (const width of [1, 2, 3, 5, 49, 51, 127]) {
        const size = { width, height: 3 };
        const grey = ramp(width * 3);
        const back = await recode(await recode(grey, 'GREY', fourcc, size), fourcc, 'GREY', size);
        assert.deepEqual([...back], grey, `${fourcc} at ${width}`);
      }
    }
  });
});
