// Bad streams, a dead ffmpeg, limits and faults.
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { BufferFlag, CodecCommand } from '../../../dist/index.js';
import { collect } from '../../support/frames.js';
import { needs, output, root, scratch } from '../../support/programs.js';
import { seeded } from '../../support/seeded.js';
import { until, useServer } from '../../support/server.js';
import { clip, CODINGS, hashes, streamOf } from './clips.js';
import { Session } from './session.js';

const PIX = { pixelFormat: 'YU12', width: 64, height: 48 };
const grey = (level) => Buffer.alloc((64 * 48 * 3) / 2, level);
const flagged = ({ frames, refused }) => [
  ...frames.filter(({ error }) => error).map(({ number }) => number),
  ...refused,
];

/** The ffmpeg processes of this server's codecs. */
async function coders() {
  const lines = await output('ps', ['-o', 'pid=,args=', '--ppid', String(process.pid)]);
  return lines.match(/\d+(?= ffmpeg .* ivf )/g)?.map(Number) ?? [];
}

describe('the codec in trouble', () => {
  needs({ apt: ['ffmpeg', 'procps'] });
  const lab = useServer();
  const rigWith = (faults = [], profile = 'codec') => lab.rig({ devices: [{ profile, faults }] });

  async function decode(packets, { fourcc = 'H264', faults, profile } = {}) {
    const session = await Session.decoder(await rigWith(faults, profile), fourcc);
    await session.feed(...packets);
    await session.drain();
    return session;
  }

  for (const fourcc of Object.keys(CODINGS)) {
    it(`flags a cut packet of ${fourcc}, and is exact again from the next key frame`, async () => {
      const { packets, expected } = await streamOf(fourcc);
      const session = await decode(packets.with(1, packets[1].subarray(0, 12)), { fourcc });
      assert.notDeepEqual(flagged(session), []);
      assert.deepEqual(hashes(session.frames.slice(-15)), expected.slice(-15));
    });

    it(`flags a cut packet of ${fourcc} that is the last before a drain`, async () => {
      const { packets } = await streamOf(fourcc);
      assert.notDeepEqual(flagged(await decode([packets[0], packets[1].subarray(0, 12)], { fourcc })), []);
    });

    it(`ends any damaged ${fourcc} stream with its drain or an error`, async () => {
      const packets = (await streamOf(fourcc)).packets.slice(0, 18);
      const damage = fc.tuple(fc.nat(packets.length - 1), fc.nat(60), fc.uint8Array({ maxLength: 8 }), fc.boolean());
      await fc.assert(
        fc.asyncProperty(fc.array(damage, { minLength: 1, maxLength: 12 }), async (damages) => {
          const stream = [...packets];
          for (const [index, at, bytes, isCut] of damages) {
            const rest = isCut ? [] : [stream[index].subarray(at + bytes.length)];
            stream[index] = Buffer.concat([stream[index].subarray(0, at + 1), bytes, ...rest]);
          }
          const session = await Session.decoder(await rigWith(), fourcc);
          const work = async () => {
            await session.feed(...stream);
            await session.collect();
            if (!session.format) await session.startCapture();
            await session.drain();
          };
          await work().catch((error) => assert.equal(error.errno, 'EIO', error));
          await session.file.close();
        }),
        seeded(5),
      );
    });
  }

  it('reads a container or a playlist only as the format that was set', async () => {
    const [movie, written] = [await clip('H264'), join(scratch(), 'written')];
    const texts = [`ffconcat version 1.0\nfile ${movie}\n`, `#EXTM3U\n#EXTINF:1,\n${movie}\n`, `-y ${written}`];
    for (const fourcc of ['H264', 'VP80']) {
      const session = await Session.decoder(await rigWith(), fourcc);
      await session.startCapture();
      await session.feed(...texts.map((text) => Buffer.from(text)), readFileSync(await clip('VP90')));
      assert.deepEqual([await session.drain(), session.story], [[], ['EOS', 'LAST']]);
    }
    assert.ok(!existsSync(written));
  });

  it('fails a handle whose stream the hardware cannot decode, and says why', async () => {
    const { packets } = await streamOf('H264', { pixels: 'yuv422p10le', frames: 2 });
    await assert.rejects(decode(packets), { errno: 'EIO', message: /4:2:2 in 10 bits/ });
    const profile = { extends: 'codec', decoder: { maxSize: '128x128' } };
    await assert.rejects(decode((await streamOf('H264')).packets, { profile }), { message: /162x122.* up to 128x128/ });
  });

  it('fails only the handle whose ffmpeg has died, until it starts again', async () => {
    const { packets, expected } = await streamOf('VP80');
    const rig = await rigWith();
    await until(async () => (await coders()).length === 0);
    const [decoder, encoder] = [await Session.decoder(rig, 'VP80'), await Session.encoder(rig, PIX)];
    const other = await Session.decoder(rig, 'VP80');
    for (const [session, input] of [
      [decoder, packets[0]],
      [encoder, grey(50)],
    ]) {
      await session.feed(input);
      await session.until(() => session.frames.length === 1);
    }
    const doomed = await coders();
    await other.feed(...packets.slice(0, 20));
    assert.equal(doomed.length, 2);
    for (const pid of doomed) process.kill(pid, 'SIGKILL');
    const death = { errno: 'EIO', message: /ffmpeg was ended by SIGKILL/ };
    await assert.rejects(
      decoder.until(() => false),
      death,
    );
    await assert.rejects(
      encoder.feed(grey(60)).then(() => encoder.drain()),
      death,
    );
    await other.feed(...packets.slice(20));
    assert.deepEqual(hashes(await other.drain()), expected);

    await decoder.file.streamOff();
    await decoder.seek();
    await decoder.startCapture();
    await decoder.feed(...packets);
    assert.deepEqual(hashes(await decoder.drain()).slice(1), expected);
  });

  it('leaves no ffmpeg behind a close or an unplug', async () => {
    const { packets } = await streamOf('H264');
    const rig = await rigWith();
    await until(async () => (await coders()).length === 0);
    const [decoder, encoder] = [await Session.decoder(rig, 'H264'), await Session.encoder(rig, PIX)];
    await Promise.all([decoder.feed(...packets), encoder.feed(grey(9))]);
    await until(async () => (await coders()).length === 2);
    await decoder.file.close();
    await until(async () => (await coders()).length === 1);
    await rig.unplug();
    await assert.rejects(encoder.drain(), { errno: 'ENODEV' });
    await encoder.file.close();
    await until(async () => (await coders()).length === 0);
  });

  it('runs ffmpeg at a lower priority than a shared server', async () => {
    await until(async () => (await coders()).length === 0);
    await (await Session.encoder(await rigWith(), PIX)).feed(grey(9));
    await until(async () => (await coders()).length === 1);
    assert.ok(getPriority((await coders())[0]) > getPriority());
  });

  it('starts no ffmpeg for the buffers that an encoder has left at its close', async () => {
    const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile: 'codec' }] });
    await until(async () => (await coders()).length === 0);
    for (const path of ['/dev/video1', '/dev/video2'])
      await collect(rig.capture(path, { width: 320, height: 240, frames: 2 }));
    await until(async () => (await coders()).length === 0);
  });

  it('stalls in a drain until the fault is removed', async () => {
    const { packets, expected } = await streamOf('H264');
    const rig = await rigWith([{ stream: 'stall', when: { draining: true } }]);
    const session = await Session.decoder(rig, 'H264');
    await session.feed(...packets);
    await session.until(() => session.frames.length > 0);
    await session.command(CodecCommand.STOP);
    await until(async () => (await session.collect(), (await rig.faults())[0].hits > 5));
    assert.ok(!session.isStopped && session.frames.length < 45);
    await rig.removeFault((await rig.faults())[0].id);
    await session.until(() => session.isStopped);
    assert.deepEqual(hashes(session.frames), expected);
  });

  it('flags, drops and spoils frames on either queue', async () => {
    const { packets, expected } = await streamOf('VP80');
    const struck = (fault, queue) =>
      decode(packets, { fourcc: 'VP80', faults: [{ ...fault, afterFrames: 3, times: 1, when: { queue } }] });
    const results = async (...how) => {
      const { frames, refused } = await struck(...how);
      const wrong = frames.filter((frame) => hashes([frame])[0] !== expected[frame.number]).map(({ number }) => number);
      return { count: frames.length, wrong: wrong.length, errors: flagged({ frames, refused: [] }), refused };
    };
    const plain = { count: 45, wrong: 0, errors: [], refused: [] };
    assert.deepEqual(await results({ frame: 'error' }, 'capture'), { ...plain, errors: [3] });
    assert.deepEqual(await results({ frame: 'error' }, 'output'), { ...plain, refused: [3] });
    assert.deepEqual(await results({ frame: 'drop' }, 'capture'), { ...plain, count: 44 });
    // The frames up to the next key frame lack their reference.
    assert.deepEqual(await results({ frame: 'drop' }, 'output'), { ...plain, count: 44, wrong: 11 });
    assert.deepEqual(await results({ frame: 'black' }, 'capture'), { ...plain, wrong: 1 });
    for (const queue of ['output', 'capture'])
      await assert.rejects(struck({ stream: 'fail' }, queue), { errno: 'EIO' });
  });

  it("strikes an encoder's frames and commands", async () => {
    const rig = await rigWith([
      { frame: 'error', afterFrames: 1, times: 1 },
      { frame: 'drop', afterFrames: 2, times: 1, when: { queue: 'output' } },
      { ioctl: 'ENCODER_CMD', errno: 'EIO', times: 1 },
    ]);
    const session = await Session.encoder(rig, PIX);
    await session.feed(...[10, 60, 110, 160].map(grey));
    await assert.rejects(session.drain(), { errno: 'EIO', reason: 'FAULT' });
    assert.deepEqual(
      (await session.drain()).map(({ number, error }) => [number, error]),
      [
        [0, false],
        [1, true],
        [3, false],
      ],
    );
  });

  it('refuses a fault on a drain or an output queue where there is none', async () => {
    for (const [when, message] of [
      [{ draining: true }, /only a codec drains/],
      [{ queue: 'output' }, /no output queue/],
    ])
      await assert.rejects(rigWith([{ frame: 'drop', when }], 'webcam'), { message });
  });

  it("gives Capture the device's source, coded or decoded", async () => {
    const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile: 'codec' }] });
    const first = async (path) =>
      (await collect(rig.capture(path, { width: 320, height: 240, fps: 10, frames: 2 })))[0];
    const [raw, h264, jpeg] = [await first('/dev/video0'), await first('/dev/video1'), await first('/dev/video2')];
    assert.deepEqual(
      [raw.data.length, new Set(raw.data.subarray(0, 320)).size >= 8, h264.data[4] & 0x1f, jpeg.data.readUInt16BE()],
      [(320 * 240 * 3) / 2, true, 7, 0xffd8],
    );
    assert.ok(h264.buffer.flags & BufferFlag.KEYFRAME);
  });

  it('opens a file of format version 1', async () => {
    const rig = await lab.client.loadRig(join(root, 'test/compatibility/codec-1.yaml'));
    const { width, height, bytesPerLine } = await (await rig.open('/dev/video0')).getFormat();
    assert.deepEqual([width, height, bytesPerLine, (await rig.faults()).length], [320, 256, 512, 1]);
    await rig.delete();
  });
});

describe("the codec at a server's limits", () => {
  needs({ apt: ['ffmpeg'] });
  const lab = useServer({ rig: { name: 'default', text: '' }, limits: { pictureSize: 800, children: 1 } });

  it('bounds its sizes, and fails the handle that would need one more ffmpeg', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'codec' }] });
    const huge = await Session.encoder(rig, { width: 20_000, height: 20_000 });
    assert.deepEqual([huge.input.width, huge.input.height], [800, 800]);
    const [first, second] = [await Session.encoder(rig, PIX), await Session.encoder(rig, PIX)];
    await first.feed(grey(1));
    await assert.rejects(
      second.feed(grey(2)).then(() => second.drain()),
      { errno: 'EIO', reason: 'LIMIT' },
    );
    assert.equal((await first.drain()).length, 1);
  });
});
