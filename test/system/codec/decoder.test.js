import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { BufferFlag, Cid, CodecCommand, Memory, Poll } from '../../../dist/index.js';
import { ffmpeg } from '../../support/ffmpeg.js';
import { needs } from '../../support/programs.js';
import { outcome, useServer } from '../../support/server.js';
import { CODINGS, hashes, hashesIn, probe, streamOf } from './clips.js';
import { CAPTURE, OUTPUT, Session } from './session.js';

describe("the codec's decoder", () => {
  needs({ apt: ['ffmpeg'] });
  const lab = useServer();
  const rigWith = (decoder = {}, clock = 'unpaced') =>
    lab.rig({ clock, devices: [{ profile: { extends: 'codec', decoder } }] });

  for (const fourcc of Object.keys(CODINGS)) {
    it(`decodes ${fourcc} exactly, through a drain, a new start and a change of size`, async () => {
      const [small, large] = [await streamOf(fourcc), await streamOf(fourcc, { size: '200x150', frames: 15 })];
      const session = await Session.decoder(await rigWith(), fourcc, fourcc === 'HEVC' ? 'YU12' : 'NV12');
      // Between two groups of B-frames, and not at a key frame.
      const cut = 5;
      await session.feed(...small.packets.slice(0, cut));
      assert.deepEqual(hashes(await session.drain()), small.expected.slice(0, cut));
      assert.equal(await outcome(session.file.dequeueBuffer()), 'EPIPE');
      await session.resume();
      await session.feed(...small.packets.slice(cut), ...large.packets);
      assert.deepEqual(hashes(await session.drain()), [...small.expected, ...large.expected]);
      assert.equal(session.story.join(' '), 'SOURCE_CHANGE EOS LAST SOURCE_CHANGE LAST EOS LAST');
    });
  }

  for (const [fourcc, more] of [
    ['H264', ['-x264-params b-adapt=0:open-gop=1']],
    ['HEVC', ['-x265-params log-level=error:b-adapt=0:bframes=3:open-gop=1']],
  ]) {
    it(`loses no frame of ${fourcc} by a drain in an open GOP, and flags none after a seek to one`, async () => {
      const { path, packets, expected } = await streamOf(fourcc, { frames: 25, more });
      const key = (await probe(path, 'packet=flags')).packets.findLastIndex(({ flags }) => flags.startsWith('K'));
      assert.ok(key > 0 && key < 15, 'no picture comes after the key frame and is shown before it');
      const session = await Session.decoder(await rigWith(), fourcc);
      await session.feed(...packets.slice(0, key + 1));
      await session.drain();
      await session.resume();
      await session.feed(...packets.slice(key + 1));
      assert.deepEqual(hashes(await session.drain()).sort(), expected.toSorted());

      await session.resume();
      await session.seek();
      await session.feed(...packets.slice(key));
      const frames = (await session.drain()).slice(25);
      assert.deepEqual([hashes(frames), frames.filter(({ error }) => error).length], [expected.slice(15), 0]);
    });
  }

  for (const pixelFormat of ['NV12', 'YU12']) {
    it(`leaves the samples of a full-range stream as they are in ${pixelFormat}`, async () => {
      const { path, packets } = await streamOf('H264', { pixels: 'yuvj420p', frames: 3 });
      const session = await Session.decoder(await rigWith(), 'H264', pixelFormat);
      await session.feed(...packets);
      assert.deepEqual(hashes(await session.drain()), hashesIn(await ffmpeg('-i', path, '-f', 'framemd5', '-')));
    });

    it(`converts no samples where the matrix changes in the stream, in ${pixelFormat}`, async () => {
      const session = await Session.decoder(await rigWith(), 'H264', pixelFormat);
      const expected = [];
      for (const matrix of ['bt709', 'smpte170m']) {
        const stream = await streamOf('H264', { frames: 3, more: [`-colorspace ${matrix}`] });
        await session.feed(...stream.packets);
        expected.push(...stream.expected);
      }
      assert.deepEqual(hashes(await session.drain()), expected);
    });

    it(`decodes an odd size exactly into ${pixelFormat}`, async () => {
      const { packets, expected } = await streamOf('VP90', { frames: 3, more: ['-s 161x121'] });
      const session = await Session.decoder(await rigWith(), 'VP90', pixelFormat);
      await session.feed(...packets);
      assert.deepEqual(hashes(await session.drain()), expected);
    });
  }

  it('tells the sizes and the buffers that the headers ask for', async () => {
    const { packets } = await streamOf('H264');
    const session = await Session.decoder(await rigWith({ alignment: '64x32', strideAlignment: 256 }), 'H264');
    await session.feed(packets[0]);
    await session.until(() => session.format);
    const { file, format, visible } = session;
    assert.deepEqual([format.width, format.height, format.planes[0].bytesPerLine], [192, 128, 256]);
    assert.deepEqual(visible, { left: 0, top: 0, width: 162, height: 122 });
    await file.streamOff();
    // x264 keeps four references with B-frames.
    assert.deepEqual([await file.getControl(Cid.MIN_BUFFERS_FOR_CAPTURE), await file.requestBuffers(1)], [5, 5]);
  });

  it('gives frames in display order, each with the timestamp of its own packet', async () => {
    const { path, packets } = await streamOf('H264');
    const positions = (await probe(path, 'packet=pos')).packets.map(({ pos }) => pos);
    const shown = (await probe(path, 'frame=pkt_pos,key_frame')).frames;
    const order = shown.map((frame) => positions.indexOf(frame.pkt_pos));
    assert.notDeepEqual(order, [...order.keys()]);
    const session = await Session.decoder(await rigWith(), 'H264');
    await session.feed(...packets);
    assert.deepEqual(
      (await session.drain()).map(({ number, flags }) => [number, flags & BufferFlag.KEYFRAME ? 1 : 0]),
      order.map((number, index) => [number, shown[index].key_frame]),
    );
  });

  it('goes on after a seek from the next key frame, with the headers that it has', async () => {
    const { packets, expected } = await streamOf('H264');
    const session = await Session.decoder(await rigWith(), 'H264');
    await session.feed(...packets.slice(0, 10));
    await session.seek();
    await session.feed(...packets.slice(27));
    assert.deepEqual(hashes((await session.drain()).filter(({ number }) => number >= 10)), expected.slice(30));
    assert.equal(session.story.join(' '), 'SOURCE_CHANGE EOS LAST');
  });

  for (const [moment, ready] of [
    ['the event', Poll.PRI],
    ['the LAST buffer', Poll.IN],
  ]) {
    it(`keeps a drain if the capture queue starts again for the first headers, once ${moment} is there`, async () => {
      const { packets, expected } = await streamOf('H264', { frames: 1 });
      const session = await Session.decoder(await rigWith({ minSize: '162x122' }), 'H264');
      const { file } = session;
      await session.startCapture();
      await file.writeBuffer({ type: OUTPUT, index: 0 }, packets[0]);
      await file.queueBuffer({ type: OUTPUT, index: 0, planes: [{ bytesUsed: packets[0].length }] });
      await session.command(CodecCommand.STOP);
      await file.poll(ready, { timeoutMs: 30_000 });
      await file.ioctl('DQEVENT', {});
      await session.startCapture();
      await session.until(() => session.isStopped);
      assert.deepEqual(hashes(session.frames), expected);
    });
  }

  it('takes a stream that is cut anywhere, if its profile says so', async () => {
    const { path, expected } = await streamOf('HEVC');
    const bytes = readFileSync(path);
    const session = await Session.decoder(await rigWith({ formats: ['HEVC'], bytestream: true }), 'HEVC');
    for (let start = 0; start < bytes.length; start += 701) await session.feed(bytes.subarray(start, start + 701));
    assert.deepEqual(hashes(await session.drain()), expected);
  });

  it('hands output buffers back as frames come, and does not swallow the stream', async () => {
    const { packets } = await streamOf('H264', { frames: 150 });
    const session = await Session.decoder(await rigWith(), 'H264');
    let longest = 0;
    for (const packet of packets) {
      const before = session.frames.length;
      await session.feed(packet);
      longest = Math.max(longest, session.frames.length - before);
    }
    // ffmpeg's client has 20 capture buffers, and gives none back while it waits for an output buffer.
    assert.ok(longest < 20 && session.frames.length > 75, `${longest} in a row, and ${session.frames.length} in all`);
  });

  it('has as many instances as its profile says', async () => {
    const rig = await rigWith({ instances: 2 });
    const [first] = [await Session.decoder(rig, 'H264'), await Session.decoder(rig, 'VP80')];
    await assert.rejects(Session.decoder(rig, 'H264'), { errno: 'EBUSY', message: /room for 2/ });
    await first.file.close();
    await Session.decoder(rig, 'H264');
  });

  it("takes its profile's time over each frame", async () => {
    const { packets } = await streamOf('VP80');
    const rig = await rigWith({ frameTime: '10ms' }, 'realtime');
    const session = await Session.decoder(rig, 'VP80');
    const start = (await rig.state()).info.nowNs;
    await session.feed(...packets);
    assert.equal((await session.drain()).length, 45);
    assert.ok((await rig.state()).info.nowNs - start >= 450_000_000n);
  });

  it('keeps the coded format while there are buffers', async () => {
    const { file } = await Session.decoder(await rigWith(), 'H264');
    const set = () => outcome(file.ioctl('S_FMT', { format: { type: OUTPUT, pix: { pixelFormat: 'VP90' } } }));
    await file.ioctl('STREAMOFF', { type: OUTPUT });
    await file.ioctl('REQBUFS', { type: OUTPUT, memory: Memory.MMAP, count: 0 });
    await file.ioctl('REQBUFS', { type: CAPTURE, memory: Memory.MMAP, count: 1 });
    assert.equal(await set(), 'EBUSY');
    await file.requestBuffers(0);
    assert.equal((await set()).format.pix.pixelFormat, 'VP90');
  });
});
