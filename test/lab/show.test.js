import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import sharp from 'sharp';
import { pictureFormatOf } from '../../dist/imaging/index.js';
import { Client, startServer } from '../../dist/index.js';
import { collect, drain, sequences } from '../support/frames.js';
import { assertClose, draw, fileWith, look, y4mFile } from '../support/pictures.js';
import { scratch, v4l2d } from '../support/programs.js';
import { serve, useServer } from '../support/server.js';

const [RED, GREEN, BLUE, BLACK, WHITE] = [
  [255, 0, 0],
  [0, 255, 0],
  [0, 0, 255],
  [0, 0, 0],
  [255, 255, 255],
];
const flat = ([r, g, b], width = 40, height = 30) =>
  sharp({ create: { width, height, channels: 3, background: { r, g, b } } });
const png = (colour, ...size) =>
  flat(colour, ...size)
    .png()
    .toBuffer();

describe('show', () => {
  const lab = useServer();

  /** A streaming camera. `next` moves the clock, and gives the frames with a function from shares of their size to a colour. */
  async function streaming(entry = {}, { path, ...settings } = { width: 160, height: 120, pixelFormat: 'RGB3' }) {
    const rig = await lab.rig({ clock: 'manual', devices: [{ profile: 'webcam', ...entry }] });
    const camera = await rig.open(path);
    await camera.start({ ...settings, buffers: 16 });
    const format = pictureFormatOf(await camera.getFormat());
    const next = async (duration = '34ms') => {
      await rig.advance(duration);
      const seen = async (frame) => {
        const pixel = await look([[frame.data]], format);
        return { ...frame, at: (x = 0.5, y = 0.5) => pixel(x * format.width, y * format.height) };
      };
      return Promise.all((await drain(camera)).map(seen));
    };
    return { rig, camera, next, centres: async (duration) => (await next(duration)).map((frame) => frame.at()) };
  }

  const board = {
    driver: 'isp',
    entities: [
      { kind: 'sensor', name: 'Sensor', pattern: 'checkers', rates: [30] },
      { kind: 'capture', name: 'Raw' },
    ],
    links: [{ from: 'Sensor', to: 'Raw', flags: ['enabled'] }],
  };
  const cameras = {
    'webcam as MJPG': ['webcam', { width: 1280, height: 720, pixelFormat: 'MJPG' }],
    minimal: ['minimal', {}],
    vivid: ['vivid', { fps: 30 }],
    isp: [board, {}],
    hdmi: [{ extends: 'hdmi', signal: '1280x720p30' }, {}],
    'tv-stick': ['tv-stick', {}],
    loopback: ['loopback', {}],
  };
  for (const [name, [profile, settings]] of Object.entries(cameras)) {
    it(`changes the picture of ${name} at exactly the sequence that it returns`, async () => {
      const { rig, next } = await streaming({ profile }, settings);
      assert.equal(await rig.show({ pattern: 'green' }), 0);
      const before = await next('70ms');
      const first = await rig.show(await png(RED));
      const frames = [...before, ...(await next('70ms'))];
      assert.deepEqual([first, sequences(frames)], [2, [0, 1, 2, 3]]);
      assertClose(
        frames.map((frame) => frame.at()),
        [GREEN, GREEN, RED, RED],
        4,
      );
    });
  }

  it('gives the sequence as a driver numbers it, for each stream', async () => {
    const rig = await lab.rig({ clock: 'manual', devices: [{ profile: 'sdr' }, { profile: 'vivid' }] });
    const camera = await rig.open('/dev/video0');
    await camera.setControl(0x00f0f000 + 38, 1);
    await camera.start({ fps: 30 });
    await rig.advance('34ms');
    const reply = await rig.endpoint.lab.show({ rig: rig.token, source: Buffer.from('pattern: red') });
    await rig.advance('34ms');
    const { sequence } = (await drain(camera))[1];
    assert.deepEqual(reply, { sequence, streams: [{ path: '/dev/video0', sequence: 2 ** 32 - 127 }] });
  });

  it('lasts through a replug and a new stream, and leaves a frozen picture frozen', async () => {
    const { rig, camera, centres } = await streaming({
      source: { pattern: 'green' },
      faults: [{ frame: 'freeze', afterFrames: 1, times: 2 }],
    });
    await centres();
    await rig.show({ pattern: 'red' });
    assertClose(await centres('100ms'), [GREEN, GREEN, RED], 0);
    await camera.close();
    await rig.unplug();
    assert.equal(await rig.show(await png(BLUE)), 0);
    await rig.plug();
    const again = await rig.open();
    await again.start({ width: 160, height: 120, pixelFormat: 'RGB3' });
    await rig.advance('34ms');
    assertClose((await drain(again))[0].data.subarray(0, 3), BLUE, 0);
  });

  it('takes a path, a URL, the bytes of any picture file, and pixels', async () => {
    const { rig, centres } = await streaming();
    const pixels = (channels, side = 4) => ({
      width: side,
      height: side,
      data: Buffer.alloc(side * side * channels.length, Buffer.from(channels)),
    });
    const cases = [
      [fileWith('a picture, "quoted" #1 é.png', await png(RED)), RED],
      [pathToFileURL(fileWith('b.png', await png(GREEN))), GREEN],
      ...(await Promise.all(
        ['jpeg', 'webp', 'tiff', 'avif'].map(async (type) => [await flat(BLUE).toFormat(type).toBuffer(), BLUE]),
      )),
      [pixels([200, 100, 50]), [200, 100, 50]],
      [pixels([200, 100, 50], 1400), [200, 100, 50]],
      [pixels([10]), [10, 10, 10]],
      [{ width: 1, height: 1, data: Uint8ClampedArray.of(1, 2, 3, 255) }, [1, 2, 3]],
      [{ ...pixels([200, 100, 50]), format: 'BGR3' }, [50, 100, 200]],
    ];
    for (const [picture, colour] of cases) {
      await rig.show(picture);
      assertClose(await centres('33.334ms'), [colour], 3);
    }
  });

  it('fits a picture of another shape, which a rig file stretches unless it says otherwise', async () => {
    // Red, green and blue from the top, and three times as high as it is wide.
    const data = Buffer.concat([RED, GREEN, BLUE].map((colour) => Buffer.alloc(31 * 31 * 3, Buffer.from(colour))));
    const file = fileWith(
      'tall.png',
      await sharp(data, { raw: { width: 31, height: 93, channels: 3 } })
        .png()
        .toBuffer(),
    );
    const { rig, next } = await streaming({ source: { file } });
    const points = async () =>
      (await next()).flatMap(({ at }) => [
        at(0.5, 0.05),
        at(0.35, 0.5),
        at(0.39, 0.5),
        at(0.61, 0.5),
        at(0.65, 0.5),
        at(0.5, 0.95),
      ]);
    assertClose(await points(), [RED, GREEN, GREEN, GREEN, GREEN, BLUE], 1);
    await rig.show(file);
    assertClose(await points(), [RED, BLACK, GREEN, GREEN, BLACK, BLUE], 1);
    await rig.show({ background: 'White' });
    assertClose(await points(), [RED, WHITE, GREEN, GREEN, WHITE, BLUE], 1);
    await rig.show(file, { fit: 'cover' });
    assertClose(await points(), Array(6).fill(GREEN), 1);
  });

  it('fits subsampled footage of odd sizes, from above and from the side', async () => {
    const { rig, next } = await streaming({}, { width: 640, height: 360, pixelFormat: 'NV12' });
    for (const [width, height, border] of [
      [101, 99, [0.1, 0.5]],
      [333, 51, [0.5, 0.1]],
    ]) {
      const format = { pixelFormat: 'YU12', width, height };
      const file = await y4mFile([await draw('red', format)], format);
      await rig.show(file, { background: '#0000ff' });
      assertClose(
        (await next()).flatMap(({ at }) => [at(0.5, 0.42), at(...border)]),
        [RED, BLUE],
        3,
      );
      await rig.show(file, { fit: 'cover' });
      assertClose(
        (await next()).flatMap(({ at }) => [at(0, 0), at(0.999, 0.2)]),
        [RED, RED],
        3,
      );
    }
  });

  it('shows a folder in the order of its numbers, and a list with a time for each', async () => {
    const folder = join(scratch(), 'slides');
    mkdirSync(folder);
    const files = [
      ['shot-2.png', RED],
      ['shot-10.PNG', GREEN],
      ['shot-11.png', BLUE],
    ].map(([name, colour]) => [join(folder, name), colour]);
    for (const [file, colour] of files) writeFileSync(file, await png(colour));
    writeFileSync(join(folder, 'notes.txt'), 'no picture');
    const [red, green, blue] = files.map(([file]) => file);
    const { rig, centres } = await streaming({}, { width: 160, height: 120, pixelFormat: 'RGB3', fps: 10 });
    await centres('200ms');
    await rig.show(`${folder}/`, { duration: '200ms' });
    assertClose(await centres('700ms'), [RED, RED, GREEN, GREEN, BLUE, BLUE, RED], 0);
    await rig.show({
      files: [red, { file: blue, duration: '200ms' }, green],
      duration: '100ms',
      start: '100ms',
      end: 'hold',
    });
    assertClose(await centres('500ms'), [BLUE, BLUE, GREEN, GREEN, GREEN], 0);

    const local = await startServer({
      rig: { name: 'rig', text: JSON.stringify({ devices: [{ profile: 'webcam', source: { file: folder } }] }) },
    });
    const client = new Client(local.address);
    const [{ data }] = await collect(client.rig().capture('', { frames: 1, pixelFormat: 'RGB3' })).finally(
      () => (client.close(), local.close()),
    );
    assertClose(data.subarray(0, 3), RED, 0);
  });

  it('plays an animated WebP by its delays', async () => {
    const { rig, centres } = await streaming({}, { width: 160, height: 120, pixelFormat: 'RGB3', fps: 10 });
    const frames = sharp([await png(RED), await png(BLUE)], { join: { animated: true } });
    await rig.show(await frames.webp({ lossless: true, delay: [100, 200] }).toBuffer());
    assertClose(await centres('400ms'), [RED, BLUE, BLUE, RED], 0);
  });

  it('plays footage from when it is shown, or from an offset, and loops or holds', async () => {
    const format = { pixelFormat: 'YU12', width: 64, height: 48 };
    const file = await y4mFile(await Promise.all(['red', 'green', 'blue'].map((name) => draw(name, format))), format);
    const { rig, centres } = await streaming();
    await centres();
    await rig.show(file);
    assertClose(await centres('134ms'), [RED, GREEN, BLUE, RED], 3);
    await rig.show(file, { start: '40ms', end: 'hold' });
    assertClose(await centres('134ms'), [GREEN, BLUE, BLUE, BLUE], 3);
  });

  it('draws a chessboard with square squares, and text that is not markup', async () => {
    const { rig, next } = await streaming({}, { width: 640, height: 360, pixelFormat: 'RGB3' });
    await rig.show({ chessboard: '3x2' });
    // Five squares down with the border, so each has 72 pixels.
    const square = (at, x, y) => at((320 + (x - 1.5) * 72) / 640, (y + 1.5) / 5);
    assertClose(
      (await next()).flatMap(({ at }) => [-1, 0, 1, 2, 3, 4].map((x) => square(at, x, 0))),
      [WHITE, BLACK, WHITE, BLACK, WHITE, WHITE],
      0,
    );
    const shown = async (text) => (await rig.show({ text }), (await next())[0].data);
    const [plain, marked] = [await shown('A'), await shown('<b>A</b> & <')];
    for (const data of [plain, marked]) assert.deepEqual([data[0], data.includes(0)], [255, true]);
    assert.notDeepEqual(plain, marked);
  });

  it('names the cause, and keeps the old picture', async () => {
    const { rig, centres } = await streaming({ source: { pattern: 'green' } });
    const format = { pixelFormat: 'YU12', width: 64, height: 48 };
    const [good, clip] = [fileWith('good.png', await png(RED)), await y4mFile([await draw('red', format)], format)];
    const cases = [
      [(await png(RED)).subarray(0, 60), /cannot read "the picture"/],
      [Buffer.alloc(0), /cannot read "the picture": it is empty/],
      [join(scratch(), 'missing.png'), /missing\.png/],
      [[good, fileWith('bad.png', 'text')], /cannot read ".*bad\.png": .*unsupported image format/],
      [
        { barcode: { type: 'ean13', text: '5901234123450' } },
        /ean13 cannot hold this text: Incorrect EAN-13 check digit/,
      ],
      [{ qr: 123 }, /qr: expected text: put a number in quotes/],
      [{ qr: 'a', text: 'b' }, /not both/],
      [{ qrcode: 'a' }, /unknown key/],
      [{}, /say what to show/],
      [{ file: good, duration: '1s' }, /duration: it is for a folder or a list/],
      [{ file: good, start: '1s' }, /it is one picture/],
      [{ file: clip, start: '1h' }, /it ends before its start at 3600s/],
      [{ files: [good], start: '2s' }, /it lasts 1s/],
      [{ data: Buffer.alloc(5), width: 2, height: 2 }, /5 bytes are not 2x2 pixels/],
      [{ data: Buffer.alloc(5), width: 2, height: 2, format: 'YUYV' }, /it has 5 bytes, and 2x2 YUYV takes 8/],
      [{ data: new Float32Array(4), width: 2, height: 2 }, /Uint8Array/],
      [{ data: Buffer.alloc(9000), width: 9000, height: 1 }, /--max-picture-size/],
    ];
    for (const [picture, message] of cases) await assert.rejects(rig.show(picture), { errno: 'EINVAL', message });
    await assert.rejects(rig.show(good, { device: 'webcan' }), { errno: 'ENOENT', message: /did you mean "webcam"/ });
    await rig.add({ profile: 'sdr' });
    await assert.rejects(rig.show(good, { device: 'sdr' }), { errno: 'EINVAL', message: /"sdr" captures no pictures/ });
    assertClose(await centres(), [GREEN], 0);
  });

  it('frees the uploads that it replaces, but not one that another device still shows', async () => {
    const folder = scratch();
    const server = await serve(['--max-upload-size', '4KB'], { env: { ...process.env, TMPDIR: folder } });
    const client = new Client(server.address);
    const stored = () =>
      readdirSync(folder, { recursive: true })
        .map((name) => join(folder, name))
        .filter((path) => statSync(path).isFile());
    try {
      const source = { file: fileWith('first.png', await png(GREEN)) };
      const rig = await client.createRig({ devices: ['a', 'b'].map((name) => ({ profile: 'minimal', name, source })) });
      const pictures = await Promise.all(Array.from({ length: 40 }, (_, level) => png([level, 0, 0])));
      for (const picture of pictures.slice(0, 30)) await rig.show(picture);
      await Promise.all(pictures.slice(30).map((picture) => rig.show(picture)));
      await assert.rejects(rig.show(Buffer.from('\x89PNG rubbish', 'latin1')), { errno: 'EINVAL' });
      assert.equal(stored().length, 2);
      await rig.show(pictures[0]);
      await rig.show({ pattern: 'red' }, { device: 'b' });
      assert.deepEqual(
        stored().map((path) => readFileSync(path)),
        [pictures[0]],
      );
      await rig.unplug('a', { forget: true });
      assert.deepEqual(readdirSync(folder), []);
    } finally {
      client.close();
      await server.stop();
    }
  });

  it('is a command', async () => {
    const { rig, next } = await streaming();
    const show = (args, input) => v4l2d(['show', ...args], { env: { ...process.env, ...rig.env }, input });
    await next();
    assert.deepEqual(await show(['-', '--fit', 'cover', '--device', '/dev/video0'], await png(RED, 10, 90)), {
      status: 0,
      stdout: '1\n',
      stderr: '',
    });
    assertClose((await next())[0].at(0, 0), RED, 0);
    assert.deepEqual(await show(['no-such.png']), {
      status: 2,
      stdout: '',
      stderr: 'v4l2d: there is no file "no-such.png"\n',
    });
  });
});
