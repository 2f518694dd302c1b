// Our pictures, judged by ffmpeg and libv4l.
import assert from 'node:assert/strict';
import { copyFileSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Quantization, YcbcrEncoding } from '../../dist/gen/v4l2d/v1/format.js';
import { openSource, patternSource, readStamp, verifyRecording } from '../../dist/imaging/index.js';
import {
  assertClose,
  barCentres,
  BARS,
  bytesOf,
  draw,
  fileWith,
  GREY_BARS,
  look,
  perSecond,
  pixelsOf,
  y4mFile,
} from '../support/pictures.js';
import { needs, scratch } from '../support/programs.js';
import { ffmpeg, FFMPEG_FORMATS, inputOf } from '../support/ffmpeg.js';
import { compile, outputUnder } from '../support/v4l-utils.js';

describe('pictures in ffmpeg', function () {
  this.timeout(120_000);
  needs({ apt: ['ffmpeg'] });
  const size = { width: 320, height: 240 };
  const format = { pixelFormat: 'YU12', ...size };

  async function stampedClip(name, frames, ...options) {
    const pictures = await Promise.all(
      Array.from({ length: frames }, (_, n) => draw('bars', { ...format, stamp: true }, n)),
    );
    const file = join(scratch(), name);
    await ffmpeg('-i', await y4mFile(pictures, format), ...options, `file:${file}`);
    return file;
  }

  it('has the bars within 3 levels in every format, matrix and range that both know', async () => {
    const cases = Object.keys(FFMPEG_FORMATS).map((pixelFormat) => ({ pixelFormat, ...size }));
    for (const encoding of [YcbcrEncoding.BT709, YcbcrEncoding.BT2020, YcbcrEncoding.SMPTE240M]) {
      for (const range of [Quantization.FULL_RANGE, Quantization.LIM_RANGE]) cases.push({ ...format, encoding, range });
    }
    const folder = scratch();
    const [inputs, outputs] = [[], []];
    for (const [index, each] of cases.entries()) {
      const { options, toRgb } = inputOf(each);
      inputs.push(...options, '-i', fileWith('frame', bytesOf(await draw('bars', each))));
      outputs.push('-map', `${index}`, '-vf', toRgb, '-f', 'rawvideo', join(folder, `${index}`));
    }
    await ffmpeg(...inputs, ...outputs);
    cases.forEach((each, index) => {
      const centres = barCentres(pixelsOf(readFileSync(join(folder, `${index}`)), size.width), size);
      assertClose(
        centres,
        FFMPEG_FORMATS[each.pixelFormat].startsWith('gray') ? GREY_BARS : BARS,
        3,
        JSON.stringify(each),
      );
    });
  });

  it('streams HEVC, with the bars in each frame', async () => {
    const renderer = patternSource('bars').render({ pixelFormat: 'HEVC', ...size, interval: perSecond(30) });
    const units = [];
    for (const sequence of [0, 1, 2]) units.push(bytesOf(await renderer.frame(sequence)));
    renderer.close();
    const decoded = join(scratch(), 'rgb');
    await ffmpeg(
      '-f',
      'hevc',
      '-i',
      fileWith('clip', Buffer.concat(units)),
      '-pix_fmt',
      'rgb24',
      '-f',
      'rawvideo',
      decoded,
    );
    const [rgb, frameBytes] = [readFileSync(decoded), size.width * size.height * 3];
    assert.equal(rgb.length, 3 * frameBytes);
    assertClose(barCentres(pixelsOf(rgb.subarray(2 * frameBytes), size.width), size), BARS, 6);
  });

  it('streams H.264, one frame for each that is asked for', async () => {
    const renderer = patternSource('bars').render({
      pixelFormat: 'H264',
      ...size,
      interval: perSecond(30),
      stamp: true,
    });
    const units = [];
    for (const sequence of [0, 1, 2, 4]) units.push(bytesOf(await renderer.frame(sequence)));
    renderer.close();
    const { frames, dropped, unreadable } = await verifyRecording(fileWith('a.h264', Buffer.concat(units)));
    assert.deepEqual({ frames, dropped, unreadable }, { frames: 4, dropped: [3], unreadable: [] });
  });

  it('loops footage, whatever its name looks like', async () => {
    const original = await stampedClip('a.mkv', 5);
    const file = join(dirname(original), '-i concat:a|b %d.mkv');
    copyFileSync(original, file);
    const renderer = (await openSource({ file })).render({ ...format, interval: perSecond(30) });
    const shown = [];
    for (const sequence of [1, 4, 5, 7]) shown.push((await readStamp(await renderer.frame(sequence), format)).sequence);
    renderer.close();
    assert.deepEqual(shown, [1, 4, 0, 2]);
  });

  it('keeps the colours of footage in BT.709, and of 10-bit Y4M', async () => {
    const bt709 = await stampedClip(
      'a.mp4',
      1,
      '-vf',
      'scale=out_color_matrix=bt709:flags=accurate_rnd',
      '-colorspace',
      'bt709',
      '-crf',
      '1',
    );
    const deep = await stampedClip('a.y4m', 1, '-pix_fmt', 'yuv420p10le', '-strict', '-1');
    for (const file of [bt709, deep]) {
      assertClose(barCentres(await look(await draw(await openSource({ file }), format), format), size), BARS, 6, file);
    }
  });

  it('refuses playlists, which could name other files', async () => {
    const clip = await stampedClip('a.ts', 2);
    const hls = fileWith('a.m3u8', `#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n${clip}\n#EXT-X-ENDLIST\n`);
    const concat = fileWith('a.mp4', 'ffconcat version 1.0\nfile b.ts\n');
    copyFileSync(clip, join(dirname(concat), 'b.ts'));
    for (const file of [hls, concat]) await assert.rejects(openSource({ file }), /it is a playlist/);
  });

  it('says in one line what is wrong with a broken or silent file', async () => {
    await assert.rejects(openSource({ file: fileWith('a.mkv', 'not a video') }), {
      message: /^cannot read ".*": ffmpeg: [^\n]+$/,
    });
    await assert.rejects(openSource({ file: fileWith('a.mp4', 'not a video') }), /it has no index$/);
    const sound = join(scratch(), 'a.mkv');
    await ffmpeg('-f', 'lavfi', '-i', 'sine=d=0.1', '-c:a', 'flac', sound);
    await assert.rejects(openSource({ file: sound }), /it holds no video/);
  });

  it('fails the frame when the decoder dies', async () => {
    const file = await stampedClip('a.mp4', 60);
    const renderer = (await openSource({ file })).render({ ...format, interval: perSecond(30) });
    await renderer.frame(0);
    const children = readFileSync(`/proc/${process.pid}/task/${process.pid}/children`, 'utf8');
    const decoders = children
      .trim()
      .split(' ')
      .filter((pid) => commandOf(pid).includes(file));
    assert.equal(decoders.length, 1);
    process.kill(Number(decoders[0]), 'SIGKILL');
    await assert.rejects(renderer.frame(59), /ffmpeg was ended by SIGKILL/);
    renderer.close();
  });
});

/** Empty for a process that has ended. */
function commandOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
  } catch {
    return '';
  }
}

describe('pictures in libv4l', function () {
  this.timeout(120_000);
  needs({ apt: ['gcc', 'libc6-dev', 'libv4l-dev'] });

  it('has the bars in the packed formats that ffmpeg lacks', async () => {
    const size = { width: 320, height: 240 };
    const fourccs = ['pBAA', 'pGAA', 'pgAA', 'pRAA', 'M420', 'Y10B'];
    const devices = fourccs.map((fourcc) => ({
      profile: {
        driver: 'webcam',
        colorimetry: { quantization: 'full_range' },
        formats: [{ fourcc, sizes: [{ size: '320x240' }] }],
      },
      source: { pattern: 'bars' },
    }));
    const program = await compile(join(import.meta.dirname, 'decode-with-libv4l.c'), ['-lv4l2']);
    const folder = scratch();
    const script = fourccs.map((fourcc, index) => `${program} /dev/video${index} ${folder}/${fourcc}`);
    await outputUnder({ devices }, ['sh', '-c', script.join(' && ')]);
    for (const fourcc of fourccs) {
      const centres = barCentres(pixelsOf(readFileSync(join(folder, fourcc)), size.width), size);
      // libv4l's YUV arithmetic is coarse.
      assertClose(centres, fourcc === 'Y10B' ? GREY_BARS : BARS, fourcc === 'M420' ? 12 : 3, fourcc);
    }
  });
});
