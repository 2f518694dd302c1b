import assert from 'node:assert/strict';
import sharp from 'sharp';
import { Field, Quantization, YcbcrEncoding } from '../../dist/gen/v4l2d/v1/format.js';
import { DrawingCache } from '../../dist/imaging/sources/cache.js';
import {
  breakJpeg,
  jpegDialect,
  patternNames,
  patternSource,
  pixelFormat,
  pixelFormats,
  planeLayouts,
} from '../../dist/imaging/index.js';
import { assertClose, barCentres, BARS, bytesOf, draw, look, perSecond } from '../support/pictures.js';

const size = { width: 160, height: 96 };
const rgb = { pixelFormat: 'RGB3', ...size };

describe('pixel formats', () => {
  it("have Linux's strides and sizes", () => {
    const layouts = (pixelFormat, bytesPerLine) =>
      planeLayouts({ pixelFormat, width: 640, height: 480, bytesPerLine }).map(Object.values);
    assert.deepEqual(layouts('YUYV'), [[1280, 614400]]);
    assert.deepEqual(layouts('YUYV', 3), [[1280, 614400]]);
    assert.deepEqual(layouts('NV12', 704), [[704, 506880]]);
    assert.deepEqual(layouts('NV24'), [[640, 921600]]);
    assert.deepEqual(layouts('YM12'), [
      [640, 307200],
      [320, 76800],
      [320, 76800],
    ]);
    assert.deepEqual(layouts('NM12', [640, 700]), [
      [640, 307200],
      [700, 168000],
    ]);
    assert.deepEqual(layouts('pRAA'), [[800, 384000]]);
    assert.deepEqual(layouts('MJPG'), [[0, 614400]]);
  });

  it("have Linux's descriptions", () => {
    const descriptions = ['RG10', 'RA15', 'XR24', 'NM12'].map((fourcc) => pixelFormat(fourcc).description);
    assert.deepEqual(descriptions, [
      '10-bit Bayer RGRG/GBGB',
      '16-bit RGBA 5-5-5-1',
      '32-bit BGRX 8-8-8-8',
      'Y/UV 4:2:0 (N-C)',
    ]);
  });

  it('store red as the V4L2 specification says', async () => {
    const expected = {
      YUYV: '515a51f0',
      VYUY: 'f0515a51',
      BGR3: '0000ff',
      AR24: '0000ffff',
      BA24: 'ffff0000',
      RGBP: '00f8',
      RGBR: 'f800',
      RG10: 'ff030000',
      HSV3: '00ffff',
      BGRH: '000fc000',
    };
    for (const [fourcc, hex] of Object.entries(expected)) {
      assert.equal(
        bytesOf(await draw('red', { pixelFormat: fourcc, ...size })).toString('hex', 0, hex.length / 2),
        hex,
        fourcc,
      );
    }
  });

  it('give numbered frames of the right size when they cannot be drawn', async () => {
    assert.equal(pixelFormat('ABCD'), undefined);
    const frame = bytesOf(await draw('bars', { pixelFormat: 'ABCD', ...size }, 77));
    assert.deepEqual([frame.length, frame.readUInt32LE()], [160 * 96 * 2, 77]);
  });
});

describe('patterns', () => {
  it('show the bars in every colour format, at odd sizes and with padded rows', async () => {
    for (const { fourcc, kind, compressed, packings } of pixelFormats) {
      if (['opaque', 'h264', 'grey'].includes(kind)) continue;
      for (const shape of [size, { width: 163, height: 97, bytesPerLine: 702 }]) {
        const format = { pixelFormat: fourcc, ...shape };
        const picture = await draw('bars', format);
        const sizes = planeLayouts(format).map(({ sizeImage }) => sizeImage);
        if (!compressed)
          assert.deepEqual(
            picture.map((plane) => Buffer.concat(plane).length),
            sizes,
            fourcc,
          );
        const coarse = /Y[45]/.test(packings[0]);
        assertClose(barCentres(await look(picture, format), shape), BARS, coarse ? 17 : 3, fourcc);
      }
    }
  });

  it('use the matrix and range that are asked for', async () => {
    const red = async (encoding, range) => [
      ...bytesOf(await draw('red', { pixelFormat: 'YUV3', ...size, encoding, range })).subarray(0, 3),
    ];
    assert.deepEqual(await red(YcbcrEncoding.BT709), [63, 102, 240]);
    assert.deepEqual(await red(YcbcrEncoding.BT2020), [74, 97, 240]);
    assert.deepEqual(await red(YcbcrEncoding.BT601, Quantization.FULL_RANGE), [76, 85, 255]);
  });

  it('never repeat a frame, even in the smallest picture', async () => {
    for (const fourcc of ['YUYV', 'MJPG']) {
      const renderer = patternSource('bars').render({
        pixelFormat: fourcc,
        width: 48,
        height: 32,
        interval: perSecond(30),
      });
      const frames = new Set();
      for (let sequence = 0; sequence < 1000; sequence++)
        frames.add(bytesOf(await renderer.frame(sequence)).toString('latin1'));
      assert.equal(frames.size, 1000);
    }
  });

  it('depend only on the settings and the sequence number, and never change once given', async () => {
    for (const name of patternNames) {
      const renderer = patternSource(name).render({ ...rgb, interval: perSecond(30) });
      const first = await renderer.frame(9);
      const before = bytesOf(first);
      renderer.update({ adjust: { brightness: 0.5 } });
      assert.notDeepEqual(bytesOf(await renderer.frame(9)), before, name);
      assert.deepEqual(bytesOf(first), before, name);
      assert.deepEqual(bytesOf(await draw(name, rgb, 9)), before, name);
    }
  });

  it('share the background between frames and streams', async () => {
    const format = { pixelFormat: 'YUYV', width: 1280, height: 720 };
    const [a, b] = await Promise.all([draw('smpte', format, 1), draw('smpte', format, 2)]);
    assert.equal(a[0][0].buffer, b[0][0].buffer);
    assert.ok(a[0][0].length > 1280 * 720 * 2 * 0.9);
  });

  it('follow the colour controls', async () => {
    const red = async (adjust) => (await look(await draw('bars75', { ...rgb, adjust }), rgb))(110, 40);
    assertClose(await red({ brightness: 0.2 }), [242, 51, 51], 1);
    assertClose(await red({ contrast: 0 }), [128, 128, 128], 1);
    assertClose(await red({ saturation: 0 }), [57, 57, 57], 1);
    assertClose(await red({ gain: 0.5 }), [96, 0, 0], 1);
    assertClose(await red({ hue: 180 }), [0, 114, 114], 1);
  });

  it('flip as a whole, markers included', async () => {
    const plain = bytesOf(await draw('smpte', rgb, 5));
    const image = () => sharp(plain, { raw: { ...size, channels: 3 } });
    assert.deepEqual(
      bytesOf(await draw('smpte', { ...rgb, adjust: { hflip: true } }, 5)),
      await image().flop().toBuffer(),
    );
    assert.deepEqual(
      bytesOf(await draw('smpte', { ...rgb, adjust: { vflip: true } }, 5)),
      await image().flip().toBuffer(),
    );
  });

  it('are cropped, and composed on black', async () => {
    const areas = {
      crop: { left: 20, top: 0, width: 40, height: 96 },
      compose: { left: 40, top: 20, width: 80, height: 50 },
    };
    const format = { pixelFormat: 'NV12', ...size };
    const pixel = await look(await draw('bars', { ...format, ...areas }), format);
    assertClose([pixel(60, 30), pixel(100, 30)], [BARS[1], BARS[2]], 2);
    assertClose([pixel(36, 30), pixel(124, 30), pixel(60, 16), pixel(60, 74)], Array(12).fill(0), 2);
  });

  it('split into fields', async () => {
    const grey = { pixelFormat: 'GREY', width: 32 };
    const lines = async (field, height, sequence) =>
      bytesOf(await draw('noise', { ...grey, field, height }, sequence))
        .toString('hex')
        .match(/.{64}/g);
    const fieldOf = async (sequence, parity) =>
      (await lines(Field.INTERLACED, 40, sequence)).filter((_, row) => row % 2 === parity);
    assert.deepEqual(await lines(Field.BOTTOM, 20, 0), await fieldOf(0, 1));
    assert.deepEqual(await lines(Field.ALTERNATE, 20, 2), await fieldOf(2, 0));
    assert.deepEqual(await lines(Field.ALTERNATE, 20, 3), await fieldOf(3, 1));
    assert.deepEqual(await lines(Field.SEQ_BT, 40, 0), [...(await fieldOf(0, 1)), ...(await fieldOf(0, 0))]);
  });

  it('refuse an unknown name', () => {
    assert.throws(() => patternSource('constructor'), /no pattern "constructor": choose from bars/);
  });
});

describe('JPEG frames', () => {
  const format = { pixelFormat: 'MJPG', width: 324, height: 250 };
  const decode = (picture, failOn) => sharp(bytesOf(picture), { failOn }).raw().toBuffer();

  it('pass a strict decoder and fit their buffer', async () => {
    for (const name of patternNames) {
      const picture = await draw(name, { ...format, stamp: true }, 3);
      assert.equal((await decode(picture, 'warning')).length, 324 * 250 * 3);
      assert.ok(bytesOf(picture).length <= planeLayouts(format)[0].sizeImage);
    }
  });

  it('use the standard Huffman tables, so that they decode the same without them', async () => {
    const picture = await draw('noise', format);
    const bare = jpegDialect(picture, { huffmanTables: false });
    assert.ok(!bytesOf(bare).includes(Buffer.from([0xff, 0xc4])));
    assert.deepEqual(await decode(bare, 'warning'), await decode(picture, 'warning'));
  });

  it('can have stray bytes, which only a strict decoder refuses, and fill bytes', async () => {
    const picture = await draw('bars', format);
    const stray = jpegDialect(picture, { strayBytes: 2 });
    await assert.rejects(decode(stray, 'warning'), /2 extraneous bytes/);
    assert.deepEqual(await decode(stray, 'none'), await decode(picture, 'warning'));
    assert.match(bytesOf(jpegDialect(picture, { fillBytes: 3 })).toString('hex'), /ffffffffd9$/);
  });

  it('can be broken', async () => {
    await assert.rejects(decode(breakJpeg(await draw('bars', format)), 'error'), /premature end/i);
  });
});

describe('the cache of drawings', () => {
  it('drops the least recently used to stay within its limit', () => {
    const cache = new DrawingCache(25_000);
    for (const key of ['a', 'b', 'a', 'c']) cache.obtain(key, () => [[new Uint8Array(10_000)]]);
    assert.deepEqual(
      ['a', 'b', 'c'].filter((key) => cache.get(key)),
      ['a', 'c'],
    );
  });

  it("does not pass one stream's failure on to another", async () => {
    const cache = new DrawingCache(25_000);
    const rows = [[new Uint8Array(1)]];
    const failing = cache.obtain('a', () => Promise.reject(new Error('stopped')));
    const waiting = cache.obtain('a', () => rows);
    await assert.rejects(failing, /stopped/);
    assert.equal(await waiting, rows);
  });
});
