// Footage that people really have, and changes of picture in real time, with ffmpeg and ZBar.
import assert from 'node:assert/strict';
import { chmodSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { encodeStill, openSource, pictureFormatOf } from '../../dist/imaging/index.js';
import { readStamp, verifyRecording } from '../../dist/index.js';
import { ffmpeg } from '../support/ffmpeg.js';
import { collect, drain } from '../support/frames.js';
import { assertClose, draw, fileWith, perSecond, y4mFile } from '../support/pictures.js';
import { installConda, needs, output, scratch, v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';

const FORMAT = { pixelFormat: 'YU12', width: 192, height: 144 };
const FRAMES = 600;

describe('real footage', () => {
  needs({ apt: ['ffmpeg', 'zbar-tools'] });
  const lab = useServer();

  /** Twenty seconds, with each frame's number in its stamp. */
  let stamped;
  before(async () => {
    const numbers = [...Array(FRAMES).keys()];
    stamped = await y4mFile(await Promise.all(numbers.map((n) => draw('bars', { ...FORMAT, stamp: true }, n))), FORMAT);
  });

  async function encoded(name, ...options) {
    const file = join(scratch(), name);
    await ffmpeg('-i', stamped, ...options, file);
    return file;
  }

  /** The stamps that a camera's frames show. */
  async function shown(description, sequences, rate = 30) {
    const renderer = (await openSource(description)).render({ ...FORMAT, interval: perSecond(rate) });
    const numbers = [];
    try {
      for (const sequence of sequences)
        numbers.push((await readStamp(await renderer.frame(sequence), FORMAT))?.sequence);
    } finally {
      renderer.close();
    }
    return numbers;
  }

  /** Runs `use` with a script in front of ffmpeg. Resolves to the bytes that each run of ffmpeg wrote. */
  async function outputsDuring(use) {
    const folder = scratch();
    const real = (await output('sh', ['-c', 'command -v ffmpeg'])).trim();
    // By default tee would go on filling the file after its reader has gone.
    writeFileSync(
      join(folder, 'ffmpeg'),
      `#!/bin/sh\n'${real}' "$@" | tee --output-error=exit -a '${folder}/output'\n`,
    );
    chmodSync(join(folder, 'ffmpeg'), 0o755);
    const { PATH } = process.env;
    process.env.PATH = folder + delimiter + PATH;
    await use().finally(() => (process.env.PATH = PATH));
    return readFileSync(join(folder, 'output')).length / (FORMAT.width * FORMAT.height * 1.5);
  }

  for (const name of ['a.mjpeg', 'no-extension']) {
    it(`plays and verifies a bare stream of JPEGs called ${name}`, async () => {
      const file = await encoded(name, '-frames:v', '5', '-q:v', '2', '-f', 'mjpeg');
      assert.deepEqual(await shown({ file }, [0, 1, 4, 5], 25), [0, 1, 4, 0]);
      assert.deepEqual((({ ok, frames }) => [ok, frames])(await verifyRecording(file)), [true, 5]);
    });
  }

  /** The colour at each share of the width, half way down a camera's first frame. */
  async function coloursShown(source, shares, y = 0.5) {
    const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile: 'webcam' }] });
    await rig.show(source);
    const [{ data }] = await collect(
      rig.capture('/dev/video0', { frames: 1, width: 160, height: 120, pixelFormat: 'RGB3' }),
    );
    return shares.flatMap((x) => [...data.subarray((y * 120 * 160 + x * 160) * 3).subarray(0, 3)]);
  }

  async function red(name, filters, ...options) {
    const file = join(scratch(), name);
    await ffmpeg('-f', 'lavfi', '-i', `color=red:s=80x60:d=0.2,${filters}`, ...options, file);
    return file;
  }

  it('shows the background through GIF, animated PNG and bare pixels', async () => {
    const half = 'format=rgba,crop=40:60,pad=80:60:color=black@0';
    const sources = [
      { file: await red('a.gif', `${half},split[a][b];[a]palettegen[p];[b][p]paletteuse`) },
      { file: await red('a.png', half, '-f', 'apng') },
      {
        file: await red('a.raw', half, '-frames:v', '1', '-pix_fmt', 'bgra', '-f', 'rawvideo'),
        pixels: { size: '80x60', format: 'AR24' },
      },
    ];
    for (const source of sources)
      assertClose(await coloursShown({ ...source, background: '#2040c0' }, [0.25, 0.75]), [255, 0, 0, 32, 64, 192], 6);
  });

  it('keeps the shape of footage whose pixels are not square', async () => {
    for (const name of ['wide.mp4', 'wide.y4m']) {
      const source = { file: await red(name, 'scale=60:60,setsar=2') };
      assertClose(await coloursShown(source, [0.05]), [255, 0, 0], 6);
      assertClose(await coloursShown(source, [0.5], 0.1), [0, 0, 0], 6);
    }
  });

  it('takes a BMP in a list, and says that a video has no place there', async () => {
    const [bmp, mp4] = [await red('a.bmp', 'null', '-frames:v', '1'), await red('a.mp4', 'null')];
    assertClose(await coloursShown([bmp, bmp], [0.5]), [255, 0, 0], 6);
    await assert.rejects(coloursShown([bmp, mp4], []), /a\.mp4.*a list or a folder takes only pictures/);
  });

  it('refuses text that readers of a linear code would garble', () =>
    assert.rejects(coloursShown({ barcode: { text: 'café' } }, []), /code128 cannot hold this text: .*ASCII/));

  it('plays an animated PNG', async () => {
    const file = await encoded('a.png', '-frames:v', '4', '-f', 'apng');
    assert.deepEqual(await shown({ file }, [0, 1, 2, 3, 4]), [0, 1, 2, 3, 0]);
  });

  it('plays WebM that states no rate by its timestamps, and decodes each frame once', async () => {
    // Uneven times in milliseconds, as a browser's recorder gives: a frame for each 100 ms.
    const times = [
      '-vf',
      'settb=1/1000,setpts=N*100+mod(N*N*17\\,41)',
      '-fps_mode',
      'passthrough',
      '-enc_time_base',
      '1/1000',
    ];
    const file = await encoded(
      'a.webm',
      '-frames:v',
      '40',
      ...times,
      '-c:v',
      'libvpx',
      '-b:v',
      '2M',
      '-deadline',
      'realtime',
    );
    // Browsers write no DefaultDuration. A Void element takes its place.
    const bytes = readFileSync(file);
    bytes.set([0xec, 0x86], bytes.indexOf(Buffer.of(0x23, 0xe3, 0x83, 0x84)));
    writeFileSync(file, bytes);
    const probed = await output('ffprobe', [
      '-v',
      'error',
      '-show_entries',
      'stream=r_frame_rate',
      '-of',
      'csv=p=0',
      file,
    ]);
    assert.equal(probed.trim(), '1000/1');
    const frames = await outputsDuring(async () =>
      assert.deepEqual(await shown({ file }, [0, 1, 2, 3, 20, 39, 40, 41], 10), [0, 1, 2, 3, 20, 39, 0, 1]),
    );
    assert.ok(frames < 80, `${frames} frames were decoded`);
  });

  const x264 = ['-c:v', 'libx264', '-preset', 'veryfast', '-g', '30'];
  for (const [name, options] of Object.entries({
    'a.mp4': x264,
    'a.mkv': x264,
    'a.ts': x264,
    'a.h264': x264,
    'a.avi': ['-c:v', 'mjpeg', '-q:v', '2'],
  })) {
    it(`skips to the very frame in ${name}, also past its end`, async () => {
      const file = await encoded(name, ...options);
      assert.deepEqual(await shown({ file }, [0, 401, 402, 200, 1800 + 599, 2400]), [0, 401, 402, 200, 599, 0]);
      assert.deepEqual(await shown({ file, start: 15_000, end: 'hold' }, [0, 1, 9000]), [450, 451, 599]);
    });
  }

  it('does not convert what it skips', async () => {
    const file = await encoded('a.mp4', ...x264);
    const frames = await outputsDuring(async () => assert.deepEqual(await shown({ file }, [0, 550]), [0, 550]));
    assert.ok(frames < 60, `${frames} frames were decoded`);
  });

  const cut = (file) => {
    const bytes = readFileSync(file);
    return fileWith(file.split('/').at(-1), bytes.subarray(0, Math.floor(bytes.length * 0.9) + 1));
  };
  for (const [name, options] of Object.entries({
    'a.mp4': [...x264, '-bf', '0', '-movflags', 'faststart'],
    'fragments.mp4': [...x264, '-bf', '0', '-movflags', 'frag_keyframe+empty_moov'],
    'a.mkv': [...x264, '-bf', '0'],
    'a.avi': ['-c:v', 'mjpeg', '-q:v', '2'],
    'a.y4m': [],
  })) {
    it(`verify says that ${name} is cut short`, async () => {
      const file = await encoded(name, '-frames:v', '100', ...options);
      assert.deepEqual((({ ok, cutShort }) => [ok, cutShort])(await verifyRecording(file)), [true, false]);
      const { status, stdout } = await v4l2d(['verify', cut(file)]);
      assert.equal(status, 1);
      assert.match(stdout, /the file is cut short/);
      assert.doesNotMatch(stdout, /clean/);
    });
  }

  it('verify says so too where the cut took the index', async () => {
    const { status, stderr } = await v4l2d(['verify', cut(await encoded('a.mp4', '-frames:v', '30', '-c:v', 'mjpeg'))]);
    assert.equal(status, 2);
    assert.match(stderr, /it is cut short/);
  });

  describe('with ffmpeg 4.4', () => {
    let old;
    before(function () {
      this.timeout(900_000);
      const { PATH } = process.env;
      old = scratch();
      symlinkSync(join(installConda('ffmpeg=4.4'), 'bin/ffmpeg'), join(old, 'ffmpeg'));
      process.env.PATH = PATH;
      assert.ok(existsSync(join(old, 'ffmpeg')));
    });

    it('verifies, plays and seeks', async () => {
      const file = await encoded('a.mp4', ...x264);
      const { PATH } = process.env;
      process.env.PATH = old + delimiter + PATH;
      try {
        assert.match(await output('ffmpeg', ['-version']), /^ffmpeg version 4\.4/);
        assert.deepEqual((({ ok, frames }) => [ok, frames])(await verifyRecording(file)), [true, FRAMES]);
        assert.deepEqual(await shown({ file }, [0, 1, 401, 1199]), [0, 1, 401, 599]);
      } finally {
        process.env.PATH = PATH;
      }
    });
  });

  it('changes an H.264 stream at the sequence that show returns, with one encoder throughout', async () => {
    const profile = { driver: 'webcam', formats: [{ fourcc: 'H264', sizes: [{ size: '64x48' }] }] };
    const { rig, camera } = await lab.camera({ profile, source: { pattern: 'green' } });
    await camera.start({ buffers: 8 });
    await rig.advance('101ms');
    assert.equal(await rig.show({ data: Buffer.of(255, 0, 0), width: 1, height: 1 }, { fit: 'stretch' }), 3);
    await rig.advance('101ms');
    const stream = Buffer.concat((await drain(camera)).map(({ data }) => data));
    assert.equal(stream.toString('latin1').split('x264 - core').length, 2);
    const pixels = join(scratch(), 'pixels');
    await ffmpeg(
      '-i',
      fileWith('a.h264', stream),
      '-vf',
      'crop=2:2:30:4,scale=1:1',
      '-pix_fmt',
      'rgb24',
      '-f',
      'rawvideo',
      pixels,
    );
    assertClose(readFileSync(pixels), [...Array(3).fill([0, 255, 0]), ...Array(3).fill([255, 0, 0])], 12);
  });

  it('keeps every frame whole and in its place while pictures change in real time', async () => {
    const { rig, camera } = await lab.camera({ source: { pattern: 'black' } }, 'realtime');
    await camera.start({ width: 1280, height: 720, pixelFormat: 'RGB3', fps: 15, buffers: 32 });
    const receiving = collect(camera.frames({ frames: 30 }));
    const changes = [];
    for (let level = 1; level <= 10; level++)
      changes.push(await rig.show({ data: Buffer.alloc(1920 * 1080 * 3, level), width: 1920, height: 1080 }));
    const got = (await receiving).map(({ sequence, data }) => [sequence, data[0], data.at(-1)]);
    const levelAt = (sequence) => changes.filter((first) => first <= sequence).length;
    assert.deepEqual(
      got,
      [...Array(30).keys()].map((sequence) => [sequence, levelAt(sequence), levelAt(sequence)]),
    );
  });

  it('draws codes that ZBar reads from a 720p JPEG', async () => {
    const { rig, camera } = await lab.camera();
    await camera.start({ width: 1280, height: 720, pixelFormat: 'MJPG' });
    const format = pictureFormatOf(await camera.getFormat());
    const codes = [
      ['qr', 'https://example.com/?a=1&b=Grüße ✓'],
      ['qr', 'x'.repeat(700)],
      ['ean13', '5901234123457'],
      ['ean8', '96385074'],
      ['upca', '036000291452'],
      ['upce', '01234565'],
      ['code128', 'Parcel 0042/b'],
      ['code39', 'PART-7'],
      ['code93', 'PART-7'],
      ['itf', '00123456'],
      ['codabar', 'A12345B'],
    ];
    for (const [type, text] of codes) {
      await rig.show({ barcode: { type, text } });
      await rig.advance('34ms');
      const file = fileWith('code.png', await encodeStill([[(await drain(camera)).at(-1).data]], format, 'png'));
      const read = await output('zbarimg', [
        '-q',
        '--nodbus',
        '--raw',
        '--oneshot',
        ...(type === 'qr' ? ['-Sbinary'] : []),
        '-Supca.enable',
        '-Supce.enable',
        file,
      ]);
      assert.equal(read.trimEnd(), text, type);
    }
  });
});
