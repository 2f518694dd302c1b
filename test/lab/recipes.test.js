import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Capability, Cid } from '../../dist/index.js';
import { drain, luma, record, sequences } from '../support/frames.js';
import { root } from '../support/programs.js';
import { inCall, outcome, useServer } from '../support/server.js';

const page = readFileSync(join(root, 'docs/recipes.md'), 'utf8');
const recipes = [...page.matchAll(/^## (.+)\n[^]*?```yaml\n([^]*?)```/gm)].map(([, title, yaml]) => ({ title, yaml }));
const jpegOf = async (rig, camera) => (await record(rig, camera, '40ms', { pixelFormat: 'MJPG' }))[0].data;
const marker = (code) => Buffer.from([0xff, code]);

const checks = {
  async 'Wedged camera'(rig, camera) {
    assert.deepEqual(await record(rig, camera, '10s'), []);
    await camera.close();
    const again = await rig.open();
    assert.deepEqual(await record(rig, again, '10s'), []);
    await again.close();
    await rig.unplug();
    await rig.plug();
    assert.deepEqual(sequences(await record(rig, await rig.open(), '100ms')), [0, 1, 2]);
  },
  async 'One camera too many'(rig, camera) {
    const other = await rig.open('/dev/video2');
    await camera.start();
    await other.setFormat({});
    await other.requestBuffers(4);
    await assert.rejects(other.streamOn(), { errno: 'ENOSPC', message: /USB bus 1/ });
    await camera.stop();
    await other.streamOn();
    await other.stop();
    for (const each of [camera, other]) await each.start({ pixelFormat: 'MJPG' });
  },
  async 'Camera in use'(rig, camera) {
    await camera.ioctl('QUERYCAP');
    await camera.tryFormat({});
    assert.deepEqual(
      [await outcome(camera.setFormat({})), await outcome(camera.requestBuffers(2))],
      ['EBUSY', 'EBUSY'],
    );
  },
  async 'Falls off the bus'(rig, camera) {
    await camera.start({ width: 160, height: 120, buffers: 32 });
    await rig.advance('1s');
    assert.deepEqual(
      (await drain(camera)).map(({ error }) => error),
      Array(30).fill(false),
    );
    await rig.advance('100ms');
    assert.deepEqual(
      (await drain(camera)).map(({ error, data }) => [error, data.length]),
      Array(3).fill([true, 0]),
    );
    await rig.advance('40ms');
    await assert.rejects(camera.dequeueBuffer(), { errno: 'ENODEV' });
    assert.deepEqual(await rig.devices(), []);
    await rig.advance('1s');
    assert.equal((await rig.devices())[0].nodes[0].path, '/dev/video1');
  },
  async 'Twins swap numbers'(rig, camera) {
    const before = await camera.ioctl('QUERYCAP');
    await camera.close();
    for (const name of ['left', 'right']) await rig.unplug(name);
    const [right, left] = [await rig.plug('right'), await rig.plug('left')];
    assert.deepEqual([right.nodes[0].path, right.usb.serial, right.card], ['/dev/video0', 'B2', before.card]);
    assert.deepEqual([left.nodes[0].path, left.busInfo], ['/dev/video2', before.busInfo]);
    assert.notEqual(right.busInfo, left.busInfo);
  },
  async 'JPEG without tables'(rig, camera) {
    const jpeg = await jpegOf(rig, camera);
    assert.equal(jpeg.subarray(0, jpeg.indexOf(marker(0xda))).indexOf(marker(0xc4)), -1);
    assert.equal(jpeg[jpeg.indexOf(marker(0xc0)) + 11], 0x21);
  },
  async 'JPEG with stray bytes'(rig, camera, lab) {
    const plain = await lab.camera();
    const [odd, clean] = [await jpegOf(rig, camera), await jpegOf(plain.rig, plain.camera)];
    const restart = (jpeg) => jpeg.indexOf(marker(0xd0), jpeg.indexOf(marker(0xda)));
    const scan = (jpeg) => jpeg.indexOf(marker(0xda));
    assert.deepEqual([scan(odd) - scan(clean), restart(odd) - restart(clean)], [2, 4]);
    assert.equal(odd.subarray(-8).toString('hex'), 'ffffffffffffffd9');
  },
  async 'JPEG with an empty APP segment'(rig, camera) {
    assert.ok((await jpegOf(rig, camera)).includes(Buffer.from('ffe000040000ffda', 'hex')));
  },
  async 'One size fails'(rig, camera) {
    const vga = { width: 640, height: 480 };
    assert.equal((await camera.tryFormat(vga)).width, 640);
    await assert.rejects(camera.setFormat(vga), { errno: 'EINVAL', reason: 'FAULT' });
    assert.equal((await record(rig, camera, '100ms', { width: 320, height: 240 })).length, 3);
  },
  async 'One format is garbage'(rig, camera) {
    const shades = async (pixelFormat) => {
      const [{ data, error }] = await record(rig, camera, '40ms', { pixelFormat, width: 640, height: 480 });
      assert.deepEqual([data.length, error], [614400, false]);
      return new Set(data.subarray(0, 1280)).size;
    };
    assert.ok((await shades('YVYU')) > 200);
    assert.ok((await shades('YUYV')) < 40);
  },
  async 'Metadata node has no input'(rig, camera) {
    assert.equal(await outcome((await rig.open('/dev/video1')).ioctl('G_INPUT')), 'ENOTTY');
    assert.deepEqual(await camera.ioctl('G_INPUT'), { index: 0 });
  },
  async 'Buffer larger than its picture'(rig, camera) {
    const [{ data }] = await record(rig, camera, '40ms', { width: 1920, height: 1080 });
    const { sizeImage, bytesPerLine } = await camera.getFormat();
    assert.deepEqual([sizeImage, data.length, bytesPerLine], [3112960, 3112960, 1920]);
    assert.ok(data[3110399] > 0 && data.subarray(3110400).every((byte) => byte === 0));
  },
  async 'Unreduced interval'(rig, camera) {
    const { parameters } = await camera.ioctl('G_PARM', { type: 1 });
    assert.deepEqual(parameters.timePerFrame, { numerator: 256, denominator: 7680 });
    assert.deepEqual(await camera.ioctl('S_PARM', { type: 1, parameters }), { parameters });
    assert.equal((await record(rig, camera, '100ms')).length, 3);
  },
  async 'S_FMT disagrees with TRY_FMT'(rig, camera) {
    const hd = { width: 1280, height: 720 };
    const widths = [await camera.tryFormat(hd), await camera.setFormat(hd), await camera.getFormat()];
    assert.deepEqual(
      widths.map(({ width }) => width),
      [1280, 640, 640],
    );
    assert.equal((await record(rig, camera, '40ms', hd))[0].data.length, 614400);
  },
  async 'One program is refused'(rig) {
    assert.equal(await outcome(rig.open('/dev/video0', { label: 'ffmpeg[4711]' })), 'EACCES');
    await rig.open('/dev/video0', { label: 'ffprobe[4712]' });
  },
  async 'Short frame'(rig, camera) {
    const frames = await record(rig, camera, '370ms');
    assert.deepEqual(
      frames.slice(8).map(({ data, error }) => [data.length, error]),
      [
        [721920, false],
        [656448, false],
        [721920, false],
      ],
    );
  },
  async 'One bad frame'(rig, camera) {
    for (let stream = 0; stream < 2; stream++) {
      assert.deepEqual(
        (await record(rig, camera, '70ms')).map(({ data, error }) => [data.length, error]),
        [
          [0, true],
          [38400, false],
        ],
      );
    }
  },
  async 'Another size'(rig, camera) {
    const { width, height } = await camera.setFormat({ width: 1024, height: 768 });
    assert.deepEqual([width, height], [960, 720]);
  },
  async 'Rate ignored'(rig, camera) {
    assert.deepEqual(await camera.setFrameRate(120), { numerator: 1, denominator: 120 });
    assert.equal((await record(rig, camera, '200ms')).length, 6);
  },
  async 'Rate sags indoors'(rig, camera) {
    assert.deepEqual(sequences(await record(rig, camera, '1s')), [...Array(16).keys()]);
    assert.equal((await camera.ioctl('G_PARM', { type: camera.type })).parameters.timePerFrame.denominator, 30);
    await camera.setControl('auto_exposure', 1);
    assert.equal((await record(rig, camera, '1s')).length, 30);
  },
  async 'Padded rows'(rig, camera) {
    const liar = await rig.open('/dev/video1');
    const size = { width: 100, height: 40 };
    assert.deepEqual(
      [(await camera.setFormat(size)).bytesPerLine, (await liar.setFormat(size)).bytesPerLine],
      [256, 200],
    );
    const [[honest], [hidden]] = [await record(rig, camera, '40ms', size), await record(rig, liar, '40ms', size)];
    assert.equal(honest.data.length, 256 * 40);
    assert.ok(honest.data.equals(hidden.data));
  },
  async 'Bad timestamps'(rig) {
    const times = async (number) => {
      const start = (await rig.state()).info.nowNs;
      return {
        start,
        times: (await record(rig, await rig.open(`/dev/video${number}`), '100ms')).map(({ time }) => time),
      };
    };
    const early = await times(0);
    assert.equal(early.times[2] - early.start, -800_000_000n);
    assert.deepEqual((await times(1)).times, [0n, 0n, 0n]);
    assert.equal(new Set((await times(2)).times).size, 1);
    const wild = await times(3);
    assert.ok(Math.abs(Number(wild.times[0] - wild.start)) > 1e10);
    assert.equal(wild.times[2] - wild.start, 100_000_000n);
  },
  async 'One bad control'(rig, camera) {
    const results = (id) =>
      Promise.all(
        ['QUERYCTRL', 'G_CTRL', 'S_CTRL'].map(async (name) => (await outcome(camera.ioctl(name, { id }))) === 'EPIPE'),
      );
    assert.deepEqual(
      [await results(Cid.CONTRAST), await results(Cid.HUE)],
      [
        [true, true, true],
        [false, false, false],
      ],
    );
  },
  async 'Inactive control'(rig, camera) {
    await assert.rejects(camera.setControl('exposure_time_absolute', 10), { errno: 'EACCES' });
    assert.equal(await (await rig.open('/dev/video2')).setControl('exposure_time_absolute', 10), 10);
  },
  async 'Listed twice'(rig) {
    const { capabilities, deviceCapabilities } = await (await rig.open('/dev/video1')).ioctl('QUERYCAP');
    assert.deepEqual([capabilities & Capability.VIDEO_CAPTURE, deviceCapabilities & Capability.VIDEO_CAPTURE], [1, 0]);
  },
  async 'Stale snapshot'(rig, camera) {
    await camera.start({ width: 160, height: 120 });
    await rig.advance('10s');
    assert.deepEqual(sequences(await drain(camera)), [0, 1, 2, 3]);
    await rig.advance('34ms');
    assert.deepEqual(sequences(await drain(camera)), [300]);
  },
  async 'Warm-up'(rig, camera) {
    for (let stream = 0; stream < 2; stream++) {
      const levels = (await record(rig, camera, '240ms')).map(luma);
      assert.ok(levels[0] < 30 && Math.abs(levels[6] - levels[5]) < 2, `${levels}`);
      assert.ok(
        levels.slice(1, 6).every((level, index) => level > levels[index] + 2),
        `${levels}`,
      );
    }
  },
  async 'Negotiation times out'(rig, camera) {
    const slow = outcome(camera.setFrameRate(15));
    await inCall(rig, 'S_PARM');
    await rig.advance('5s');
    assert.deepEqual([await slow, (await rig.trace()).at(-1).durationNs], ['EIO', 5_000_000_000n]);
    await camera.close();
    await rig.unplug();
    await rig.plug();
    assert.equal((await (await rig.open()).setFrameRate(15)).denominator, 15);
  },
  async 'Cannot change size'(rig, camera) {
    await camera.requestBuffers(2);
    const { mapping } = await camera.endpoint.file.map({ handle: camera.token, length: 4096, protection: 1 });
    await assert.rejects(camera.requestBuffers(0), { errno: 'EBUSY' });
    await camera.endpoint.file.unmap({ handle: camera.token, mapping });
    await camera.requestBuffers(0);
  },
  async 'Triggered camera'(rig, camera) {
    await camera.start({ width: 160, height: 120 });
    for (const expected of [[], [0], [1]]) {
      await rig.advance('1s');
      assert.deepEqual(sequences(await drain(camera)), expected);
      await rig.trigger();
    }
  },
  async 'One frame, held'(rig, camera) {
    const output = await rig.open('/dev/video1');
    await output.setFormat({ pixelFormat: 'GREY', width: 16, height: 16 });
    await output.write(Buffer.alloc(256, 77));
    await rig.advance('1s');
    const frames = await record(rig, camera, '100ms', { width: 16, height: 16 });
    assert.deepEqual(
      frames.map(({ data }) => data),
      Array(3).fill(Buffer.alloc(256, 77)),
    );
  },
};

describe('the recipes in docs/recipes.md', () => {
  const lab = useServer();

  it('each have a check', () =>
    assert.deepEqual(
      recipes.map(({ title }) => title),
      Object.keys(checks),
    ));

  for (const { title, yaml } of recipes) {
    it(title, async () => {
      const rig = await lab.rig(`clock: manual\n${yaml}`);
      await checks[title](rig, await rig.open(), lab);
    });
  }
});
