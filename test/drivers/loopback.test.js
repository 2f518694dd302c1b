import assert from 'node:assert/strict';
import { BufferFlag, Client } from '../../dist/index.js';
import { collect, drain, sequences } from '../support/frames.js';
import { inCall, outcome, until, useServer } from '../support/server.js';

const SMALL = { pixelFormat: 'RGB3', width: 16, height: 16 };
const flat = (level) => Buffer.alloc(16 * 16 * 3, level);
const levels = (frames) => frames.map(({ data }) => data[0]);
const take = (reader, frames) => collect(reader.frames({ frames }));

describe('loopback', () => {
  const lab = useServer();

  async function setUp(keys = {}, clock = 'unpaced', more = {}) {
    const profile = { extends: 'loopback', idle: 'none', ...keys };
    const rig = await lab.rig({ clock, devices: [{ profile, ...more }] });
    const writer = await rig.open('/dev/video1');
    await writer.setFormat(SMALL);
    const read = async (settings, options) => {
      const reader = await rig.open('/dev/video0', options);
      await reader.start(settings);
      return reader;
    };
    return { rig, writer, read };
  }

  it("gives each reader every frame, in the writer's format", async () => {
    const { writer, read } = await setUp();
    const readers = [await read(), await read({ buffers: 2 })];
    const clip = [10, 20, 30, 40, 50, 60].map(flat);
    assert.equal(await writer.push(clip), 6);
    for (const reader of readers) {
      const frames = await take(reader, 6);
      assert.deepEqual(
        frames.map(({ data }) => data),
        clip,
      );
      assert.deepEqual(sequences(frames), [0, 1, 2, 3, 4, 5]);
    }
  });

  it('keeps the times of the frames that waited behind a stall', async () => {
    const { rig, writer, read } = await setUp({}, 'manual', { faults: [{ stream: 'stall', times: 10 }] });
    const reader = await read();
    for (const level of [1, 2, 3]) {
      await rig.advance('10ms');
      await writer.push([flat(level)]);
    }
    await rig.advance('1s');
    const [first, ...others] = (await take(reader, 3)).map(({ timestampNs }) => timestampNs);
    assert.deepEqual(others, [first + 10_000_000n, first + 20_000_000n]);
  });

  it('lets a slow reader lose frames, and slows nobody', async () => {
    const { writer, read } = await setUp({ backlog: 2 });
    const [slow, quick] = [await read({ buffers: 2 }), await read()];
    for (let level = 0; level < 10; level++) {
      await writer.push([flat(level)]);
      assert.deepEqual(levels(await take(quick, 1)), [level]);
    }
    const frames = await take(slow, 4);
    assert.deepEqual(levels(frames), [0, 1, 8, 9]);
    assert.deepEqual(sequences(frames), [0, 1, 8, 9]);
  });

  it("converts for a reader with another size and format, and goes on when the writer's changes", async () => {
    const { writer, read } = await setUp();
    const reader = await read({ pixelFormat: 'BGR3', width: 32, height: 20 });
    const red = Buffer.alloc(16 * 16 * 3, Buffer.from([255, 0, 0]));
    const white = {
      planes: [Buffer.alloc(64 * 48 * 2, Buffer.from([235, 128]))],
      format: { pix: { pixelFormat: 'YUYV', width: 64, height: 48 } },
    };
    await writer.push([red, white]);
    const [first, second] = await take(reader, 2);
    assert.deepEqual(first.data, Buffer.alloc(32 * 20 * 3, Buffer.from([0, 0, 255])));
    assert.deepEqual(second.data, Buffer.alloc(32 * 20 * 3, 255));
  });

  it('joins write() calls into frames, and plays what is still queued at close', async () => {
    const { writer, read } = await setUp({}, 'manual');
    const reader = await read();
    await writer.write(flat(1).subarray(0, 100));
    await writer.write(flat(1).subarray(100));
    await writer.write(flat(2));
    await writer.close();
    assert.deepEqual(
      (await take(reader, 2)).map(({ data }) => data),
      [flat(1), flat(2)],
    );
  });

  it("plays at the writer's rate", async () => {
    const { rig, writer, read } = await setUp({}, 'manual');
    await writer.setFrameRate(10);
    const reader = await read();
    const pushed = writer.push([1, 2, 3].map(flat));
    await until(async () => (await rig.state()).nodes[1].queues[0].buffers[2]?.state === 'active');
    const frames = await take(reader, 1);
    await rig.advance('200ms');
    await pushed;
    frames.push(...(await take(reader, 2)));
    assert.deepEqual(
      frames.map(({ timestampNs }) => timestampNs - frames[0].timestampNs),
      [0n, 100_000_000n, 200_000_000n],
    );
  });

  for (const [idle, before, after] of [
    ['last', 255, 77],
    ['source', 255, 255],
  ]) {
    it(`with idle: ${idle}, keeps a picture coming without a writer`, async () => {
      const { rig, writer, read } = await setUp({ idle }, 'manual', { source: { pattern: 'white' } });
      const reader = await read();
      await rig.advance('70ms');
      assert.deepEqual(levels(await take(reader, 2)), [before, before]);
      await writer.push([flat(77)]);
      assert.deepEqual(levels(await take(reader, 1)), [77]);
      await rig.advance('70ms');
      assert.deepEqual(levels(await take(reader, 2)), [after, after]);
    });
  }

  it('waits for a silent writer until the timeout', async () => {
    const { rig, writer, read } = await setUp({ idle: 'last', timeout: '1s' }, 'manual');
    const reader = await read();
    await writer.write(flat(5));
    await take(reader, 1);
    await rig.advance('990ms');
    await assert.rejects(reader.dequeueBuffer({ nonblocking: true }), { errno: 'EAGAIN' });
    await rig.advance('50ms');
    assert.deepEqual(levels(await take(reader, 1)), [5]);
  });

  describe('with repeat', () => {
    it('keeps giving a single frame at the rate, to early and late readers, until the writer goes', async () => {
      const { rig, writer, read } = await setUp({ repeat: true, fps: 10 }, 'manual');
      const early = await read({ buffers: 8 });
      await writer.write(flat(5));
      await rig.advance('250ms');
      const late = await read({ buffers: 8 });
      await rig.advance('310ms');
      assert.deepEqual([levels(await drain(early)), levels(await drain(late))], [Array(4).fill(5), Array(3).fill(5)]);
      await writer.write(flat(6));
      await rig.advance('310ms');
      assert.deepEqual(levels(await drain(early)), [6, 6]);
      await writer.close();
      await rig.advance('1s');
      assert.deepEqual(await drain(early), []);
    });

    it('adds no frame while the writer keeps up, and gives way to the timeout', async () => {
      const { rig, writer, read } = await setUp({ repeat: true, fps: 10, timeout: '450ms' }, 'manual');
      const reader = await read({ buffers: 16 });
      for (const level of [1, 2, 3]) {
        await writer.write(flat(level));
        await rig.advance('150ms');
      }
      await rig.advance('1s');
      assert.deepEqual(levels(await drain(reader)), [1, 2, 3, 3, 3]);
    });
  });

  it('flags a JPEG that cannot be converted, and goes on', async () => {
    const { writer, read } = await setUp();
    const [jpeg] = await collect(
      lab.client.capture('webcam', { pixelFormat: 'MJPG', width: 160, height: 120, frames: 1 }),
    );
    const reader = await read({ pixelFormat: 'YUYV' });
    await writer.push([{ ...jpeg, planes: [Buffer.from('no picture')] }, jpeg]);
    assert.deepEqual(
      (await take(reader, 2)).map(({ buffer }) => buffer.flags & BufferFlag.ERROR),
      [BufferFlag.ERROR, 0],
    );
  });

  it("makes one program's handles share a queue", async () => {
    const { read } = await setUp();
    await read({}, { program: 'a' });
    await assert.rejects(read({}, { program: 'a' }), { errno: 'EBUSY' });
    await read({}, { program: 'b' });
  });

  it('gives its memory back when it is unplugged', async () => {
    const { rig, writer, read } = await setUp();
    const reader = await read({ buffers: 2 });
    await writer.push([1, 2, 3, 4, 5].map(flat));
    await rig.unplug();
    await assert.rejects(reader.dequeueBuffer(), { errno: 'ENODEV' });
    assert.equal((await rig.state()).bufferMemory, 0n);
  });

  describe('PushFrames', () => {
    it("relays another client's frames, larger than a message", async () => {
      const { writer, read } = await setUp();
      const wish = { pixelFormat: 'RGB3', width: 1920, height: 1080 };
      const reader = await read(wish);
      const other = new Client(lab.address);
      const frames = await collect(other.capture('webcam', { ...wish, frames: 2, unpaced: true })).finally(() =>
        other.close(),
      );
      await writer.push(frames);
      for (const [index, { data }] of (await take(reader, 2)).entries()) assert.ok(data.equals(frames[index].data));
    });

    it('refuses bad chunks, plays nothing of them, and frees the queue', async () => {
      const { rig, writer, read } = await setUp();
      const reader = await read();
      const cases = [
        [{ data: flat(1) }, /ended inside a frame/],
        [{ data: flat(1), offset: 4, last: true }, /starts at 4, not at 0/],
        [{ data: Buffer.alloc(769), last: true }, /past the plane's 768 bytes/],
        [{ data: flat(1), plane: 1, last: true }, /no plane 1/],
        [{ last: true }, /empty/],
        [{ format: { pix: { ...SMALL, width: 9000 } } }, /cannot take 9000x16 RGB3; its nearest is 4096x16/],
      ];
      for (const [chunk, message] of cases)
        await assert.rejects(rig.endpoint.video.pushFrames([{ handle: writer.token, chunk }]), {
          errno: 'EINVAL',
          message,
        });
      await assert.rejects(reader.push([flat(1)]), { errno: 'EINVAL', message: /no output queue/ });
      await writer.push([flat(9)]);
      assert.deepEqual(levels(await take(reader, 1)), [9]);
    });

    it('takes one writer at a time, and ends on a cancel, a close, an unplug or a failing source', async () => {
      const { rig } = await setUp({}, 'manual');
      function* endless() {
        for (;;) yield flat(1);
      }
      const idle = () => until(async () => (await rig.state()).nodes[1].queues[0].buffers.length === 0);
      const start = async (options) => {
        const writer = await rig.open('/dev/video1');
        const pushed = outcome(writer.push(endless(), options)).catch(({ name }) => name);
        await until(async () => (await rig.state()).nodes[1].queues[0].buffers.length > 0);
        await inCall(rig, 'DQBUF');
        return { writer, pushed };
      };
      const abort = new AbortController();
      let { writer, pushed } = await start({ signal: abort.signal });
      await assert.rejects((await rig.open('/dev/video1')).push([flat(1)]), { errno: 'EBUSY' });
      abort.abort();
      assert.equal(await pushed, 'AbortError');
      await idle();

      function* broken() {
        yield flat(1);
        throw new RangeError('no more');
      }
      await assert.rejects(writer.push(broken()), RangeError);
      await writer.close();

      ({ writer, pushed } = await start());
      await writer.close();
      assert.equal(await pushed, 'EBADF');
      ({ pushed } = await start());
      await rig.unplug();
      assert.equal(await pushed, 'ENODEV');
    });
  });
});
