import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import sharp from 'sharp';
import { openSource, readStamp } from '../../dist/imaging/index.js';
import { Quantization } from '../../dist/index.js';
import { assertClose, bytesOf, draw, fileWith, look, perSecond, y4mFile } from '../support/pictures.js';
import { scratch } from '../support/programs.js';

describe('footage', () => {
  const format = { pixelFormat: 'YU12', width: 161, height: 121 };
  const clip = async (length, rate) =>
    y4mFile(
      await Promise.all(Array.from({ length }, (_, n) => draw('bars', { ...format, stamp: true }, n))),
      format,
      rate,
    );

  async function shown(file, rate, sequences) {
    const output = { pixelFormat: 'YUYV', width: 320, height: 240 };
    const renderer = (await openSource({ file })).render({ ...output, interval: perSecond(rate) });
    const pictures = await Promise.all(sequences.map((sequence) => renderer.frame(sequence)));
    renderer.close();
    return Promise.all(pictures.map(async (picture) => (await readStamp(picture, output)).sequence));
  }

  it('plays Y4M from its first frame, scaled and looped', async () => {
    assert.deepEqual(await shown(await clip(4), 30, [0, 1, 2, 3, 4, 5, 403]), [0, 1, 2, 3, 0, 1, 3]);
  });

  it('keeps its own speed at any frame rate, and can go back', async () => {
    assert.deepEqual(await shown(await clip(8, 30), 10, [2, 0, 1, 3]), [6, 0, 3, 1]);
    assert.deepEqual(await shown(await clip(8, 30), 60, [0, 1, 2, 3]), [0, 0, 1, 1]);
  });

  it('seeks far ahead, also past the end, whether or not FRAME lines have parameters', async () => {
    const small = { pixelFormat: 'GREY', width: 2, height: 1, range: Quantization.FULL_RANGE };
    for (const line of ['FRAME\n', 'FRAME Ip\n']) {
      const frames = Array.from({ length: 1000 }, (_, n) =>
        Buffer.concat([Buffer.from(line), Buffer.of(n >> 8, n & 255)]),
      );
      const file = fileWith(
        'long.y4m',
        Buffer.concat([Buffer.from('YUV4MPEG2 W2 H1 F30:1 Cmono XCOLORRANGE=FULL\n'), ...frames]),
      );
      const renderer = (await openSource({ file })).render({ ...small, interval: perSecond(30) });
      const numbers = [];
      for (const sequence of [0, 700, 701, 300, 123_456, 999, 1000])
        numbers.push(bytesOf(await renderer.frame(sequence)).readUInt16BE());
      renderer.close();
      assert.deepEqual(numbers, [0, 700, 701, 300, 456, 999, 0]);
    }
  });

  it('gives back exactly what was written, even at an odd size', async () => {
    const picture = await draw('noise', { ...format, width: 160 });
    const source = await openSource({ file: await y4mFile([picture], { ...format, width: 160 }) });
    assert.deepEqual(bytesOf(await draw(source, { ...format, width: 160 })), bytesOf(picture));
    const odd = await draw('smpte', format);
    assert.deepEqual(
      bytesOf(await draw(await openSource({ file: await y4mFile([odd], format) }), format)),
      bytesOf(odd),
    );
  });

  it('loops over the complete frames of a file that was cut short', async () => {
    const cut = fileWith('cut.y4m', readFileSync(await clip(3)).subarray(0, -100));
    assert.deepEqual(await shown(cut, 30, [0, 1, 2]), [0, 1, 0]);
  });

  it('shows PNG and JPEG of any depth, whatever the file is called', async () => {
    const image = (background) => sharp({ create: { width: 20, height: 10, channels: 4, background } });
    const files = [
      [image('#c86432').png(), [200, 100, 50]],
      [image('#c86432').jpeg({ quality: 100 }), [200, 100, 50]],
      [image('#c86432').toColourspace('rgb16').png(), [200, 100, 50]],
      [image('#c8643280').png(), [100, 50, 25]],
      [image('#646464').toColourspace('b-w').png(), [100, 100, 100]],
    ];
    for (const [encoder, colour] of files) {
      const source = await openSource({ file: fileWith('-picture %d.dat', await encoder.toBuffer()) });
      assertClose((await look(await draw(source, format), format))(80, 119), colour, 3);
    }
  });

  it('names the file and the cause in one line when it cannot be read', async () => {
    const cases = [
      [`${scratch()}/missing.mp4`, 'there is no such file'],
      [scratch(), 'not a regular file'],
      [fileWith('empty.png', ''), 'it is empty'],
      [fileWith('bad.png', Buffer.from('\x89PNG\r\n\x1a\nrubbish', 'latin1')), 'corrupt header'],
      [fileWith('a.y4m', 'YUV4MPEG2 W99999 H2 F30:1\n'), 'width and a height from 1 to 16384'],
      [fileWith('b.y4m', 'YUV4MPEG2 W2 H2 F30:0\n'), 'bad frame rate'],
      [fileWith('c.y4m', 'YUV4MPEG2 W2 H2 F30:1\nFRAME\n12'), 'no complete frame'],
      [fileWith('d.y4m', 'YUV4MPEG2 W2 H2 F30:1\nFLAME\n123456'), 'does not start with FRAME'],
    ];
    for (const [file, cause] of cases) {
      await assert.rejects(openSource({ file }), { message: new RegExp(`^cannot read "${file}": .*${cause}.*$`) });
    }
  });

  it('says when ffmpeg is needed and missing', async () => {
    const path = process.env.PATH;
    process.env.PATH = scratch();
    try {
      await assert.rejects(openSource({ file: fileWith('a.mp4', 'video') }), /needs ffmpeg, which is not installed/);
      await assert.rejects(draw('bars', { pixelFormat: 'H264', width: 64, height: 48 }), /H.264 needs ffmpeg/);
    } finally {
      process.env.PATH = path;
    }
  });

  it('fails a frame when the file has gone', async () => {
    const file = await clip(2);
    const source = await openSource({ file });
    rmSync(file);
    await assert.rejects(draw(source, format), /no such file/);
  });
});
