import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { BufferType } from '../../dist/index.js';
import { outcome, useServer } from '../support/server.js';

const { VIDEO_OUTPUT } = BufferType;
const NODE = '/dev/video0';
const SMALL = { pixelFormat: 'GREY', width: 8, height: 4 };
const [KEEP_FORMAT, SUSTAIN_FRAMERATE, TIMEOUT, TIMEOUT_IMAGE_IO] = [0x98f900, 0x98f901, 0x98f902, 0x98f903];
const CLIENT_USAGE = 0x10e00001;
const frameOf = (level) => Buffer.alloc(32, level);

describe('v4l2loopback', () => {
  const lab = useServer();
  const rigOf = (keys) => lab.rig({ clock: 'manual', devices: [{ profile: { extends: 'v4l2loopback', ...keys } }] });
  const attribute = async (rig, name) =>
    (await rig.devices())[0].nodes[0].attributes.find((each) => each.name === name).value;

  /** A writer that has written a frame of ones. */
  async function written(keys) {
    const rig = await rigOf(keys);
    const writer = await rig.open(NODE);
    await writer.ioctl('S_FMT', { format: { type: VIDEO_OUTPUT, pix: SMALL } });
    await writer.write(frameOf(1));
    return { rig, writer };
  }

  async function readerOf(rig, options) {
    const reader = await rig.open(NODE, options);
    await reader.start();
    return reader;
  }

  /** The first byte of each frame that is there. */
  async function levels(reader) {
    const found = [];
    for (;;) {
      await nextTurn();
      const buffer = await outcome(reader.dequeueBuffer({ nonblocking: true }));
      if (buffer === 'EAGAIN') return found;
      found.push((await reader.readBuffer({ index: buffer.index }))[0]);
      await reader.queueBuffer(buffer.index);
    }
  }

  it('gives each reader the last frame, and then those that follow', async () => {
    const { rig, writer } = await written();
    await writer.write(frameOf(2));
    const readers = [await readerOf(rig), await readerOf(rig)];
    await writer.write(frameOf(3));
    for (const reader of readers) assert.deepEqual(await levels(reader), [2, 3]);
  });

  it('has one writer, one reader in a program, and with exclusiveReader one in all', async () => {
    const { rig } = await written({ exclusiveCaps: 0 });
    await assert.rejects((await rig.open(NODE)).write(frameOf(9)), { errno: 'EBUSY', message: /output side/ });
    await readerOf(rig, { program: 'one' });
    await assert.rejects(readerOf(rig, { program: 'one' }), { errno: 'EBUSY' });
    const strict = (await written({ exclusiveReader: true })).rig;
    await readerOf(strict, { program: 'one' });
    await assert.rejects(readerOf(strict, { program: 'two' }), { errno: 'EBUSY' });
  });

  it('lets a reader start without a writer only after keep_format', async () => {
    const rig = await rigOf({ exclusiveCaps: false });
    const reader = await rig.open(NODE);
    await assert.rejects(reader.start(), { errno: 'EIO', message: /no writer/ });
    await assert.rejects(reader.read(1), { errno: 'EIO' });
    await reader.setControl(KEEP_FORMAT, 1);
    await reader.start();
    const writer = await rig.open(NODE);
    const { format } = await writer.ioctl('S_FMT', { format: { type: VIDEO_OUTPUT, pix: SMALL } });
    assert.deepEqual([format.pix.pixelFormat, format.pix.width], ['BGR4', 640]);
  });

  it('repeats the last frame at the rate with sustain_framerate, even once the writer has gone', async () => {
    const { rig, writer } = await written({ maxBuffers: 8 });
    await rig.setAttribute(NODE, 'format', '@10\n');
    const reader = await readerOf(rig);
    await writer.setControl(SUSTAIN_FRAMERATE, 1);
    await rig.advance(149);
    assert.deepEqual(await levels(reader), [1]);
    await writer.close();
    await rig.advance(152);
    assert.deepEqual(await levels(reader), [1, 1, 1]);
  });

  it('shows zeros after the timeout, or the image that was written after timeout_image_io', async () => {
    const { rig, writer } = await written();
    const reader = await readerOf(rig);
    await writer.setControl(TIMEOUT, 500);
    await rig.advance(499);
    assert.deepEqual(await levels(reader), [1]);
    await rig.advance(1);
    assert.deepEqual(await levels(reader), [0]);
    await writer.setControl(TIMEOUT_IMAGE_IO, 1);
    const painter = await rig.open(NODE);
    await painter.push([frameOf(7)]);
    await painter.close();
    await writer.write(frameOf(2));
    await rig.advance(500);
    assert.deepEqual(await levels(reader), [2, 7]);
  });

  it('makes one frame of a write() that takes several messages, and cuts a read() short', async () => {
    const rig = await rigOf();
    const writer = await rig.open(NODE);
    await writer.setFormat({ pixelFormat: 'YU12', width: 1920, height: 1080 });
    const frame = randomBytes(1920 * 1080 * 1.5);
    for (let done = 0; done < frame.length;) done += await writer.write(frame.subarray(done));
    const reader = await rig.open(NODE);
    assert.ok((await reader.read(1 << 22)).equals(frame));
    for (const level of [5, 6]) {
      await writer.write(frameOf(level));
      assert.deepEqual([...(await reader.read(2))], [level, level]);
    }
  });

  it('tells the writer whether anybody reads', async () => {
    const { rig, writer } = await written();
    const usage = async () => (await writer.ioctl('DQEVENT')).event.data[0];
    await writer.ioctl('SUBSCRIBE_EVENT', { type: CLIENT_USAGE, flags: 1 });
    assert.equal(await usage(), 0);
    const reader = await readerOf(rig);
    assert.equal(await usage(), 1);
    await reader.close();
    assert.equal(await usage(), 0);
  });

  it('keeps to its options, and refuses bad attributes by name', async () => {
    const rig = await rigOf({ maxOpeners: 1, maxWidth: 100, maxHeight: 50 });
    const writer = await rig.open(NODE);
    const { width, height } = await writer.setFormat({ pixelFormat: 'YYUV', width: 640, height: 480 });
    assert.deepEqual([width, height, await attribute(rig, 'format')], [100, 50, 'YYUV:100x50@30']);
    await assert.rejects(rig.open(NODE), { errno: 'EBUSY', message: /max_openers/ });
    await assert.rejects(rig.setAttribute(NODE, 'max_openers', 'many'), { errno: 'EINVAL', message: /"many"/ });
    await assert.rejects(rig.setAttribute(NODE, 'state', 'capture'), { errno: 'EACCES' });
    await assert.rejects(rig.setAttribute(NODE, 'constructor', '1'), { errno: 'ENOENT' });
  });

  it('carries each format that it lists untouched', async () => {
    const rig = await rigOf();
    const lister = await rig.open(NODE);
    const fourccs = [];
    for (
      let entry;
      (entry = await outcome(lister.ioctl('ENUM_FMT', { type: VIDEO_OUTPUT, index: fourccs.length }))) !== 'EINVAL';
    )
      fourccs.push(entry.pixelFormat);
    assert.equal(fourccs.length, 59);
    for (const pixelFormat of fourccs) {
      const writer = await rig.open(NODE);
      const frame = randomBytes((await writer.setFormat({ pixelFormat, width: 7, height: 5 })).sizeImage);
      await writer.write(frame);
      const reader = await rig.open(NODE);
      assert.deepEqual(await reader.read(4096), frame, pixelFormat);
      await Promise.all([reader.close(), writer.close()]);
    }
  });
});
