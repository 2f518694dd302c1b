import assert from 'node:assert/strict';
import { BufferType, LinkFlag, Poll, TunerType } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { v4l2d } from '../support/programs.js';
import { inCall, outcome, useServer } from '../support/server.js';

const [VIDEO, VBI, RADIO, PCM] = ['/dev/video0', '/dev/vbi0', '/dev/radio0', '/dev/snd/pcmC0D0c'];
const MEDIA = '/dev/media0';
const PAL = 0xffn;
const INTERFACES = { 0x200: 'video', 0x201: 'vbi', 0x300: 'audio' };

const tuneTv = (node, megahertz) => node.ioctl('S_FREQUENCY', { type: TunerType.ANALOG_TV, frequency: megahertz * 16 });
const tuneRadio = (node, kilohertz) => node.ioctl('S_FREQUENCY', { type: TunerType.RADIO, frequency: kilohertz * 16 });
const pathsOf = async (rig) => (await rig.devices())[0].nodes.map(({ path }) => path).sort();

/** The interfaces whose links to the tuner are enabled. */
async function enabled(media) {
  const { entities, interfaces, links } = await media.ioctl('MEDIA_IOC_G_TOPOLOGY');
  const tuner = entities.find(({ name }) => name === 'Tuner');
  return links
    .filter(({ sinkId, flags }) => sinkId === tuner.id && flags & LinkFlag.ENABLED)
    .map(({ sourceId }) => INTERFACES[interfaces.find(({ id }) => id === sourceId).type]);
}

describe('tv-stick', () => {
  const lab = useServer();
  const stick = (clock = 'unpaced') => lab.rig({ clock, devices: [{ profile: 'tv-stick' }] });

  it('shows a station, and noise between stations or in the wrong standard', async () => {
    const video = await (await stick()).open(VIDEO);
    await video.start({ buffers: 2 });
    const look = async () => {
      const row = (await collect(video.frames({ frames: 3 })))[2].data.subarray(0, 1440);
      const { tuner } = await video.ioctl('G_TUNER');
      return [
        new Set(row).size > 100 ? 'noise' : 'picture',
        tuner.signal,
        (await video.ioctl('ENUMINPUT')).input.status,
      ];
    };
    assert.deepEqual(await look(), ['picture', 0xffff, 0]);
    await tuneTv(video, 100);
    assert.deepEqual(await look(), ['noise', 0, 0x2]);
    await tuneTv(video, 471.25);
    assert.deepEqual(await look(), ['noise', 0xffff, 0x100]);
    assert.equal((await video.ioctl('QUERYSTD')).id, PAL);
    await assert.rejects(video.ioctl('S_STD', { id: PAL }), { errno: 'EBUSY' });
    await video.stop();
    await video.ioctl('S_STD', { id: PAL });
    assert.equal((await video.getFormat()).height, 576);
    assert.deepEqual(await look(), ['picture', 0xffff, 0]);
  });

  it("slices the tuned station's captions while the video streams", async () => {
    const rig = await stick();
    const [video, vbi] = [await rig.open(VIDEO), await rig.open(VBI)];
    await tuneTv(video, 175.25);
    await video.start();
    await vbi.ioctl('S_FMT', { format: { type: BufferType.SLICED_VBI_CAPTURE } });
    let text = '';
    for (let frame = 0; frame < 20; frame++) {
      const slice = await vbi.read();
      assert.deepEqual(
        [0, 4, 8].map((at) => slice.readUInt32LE(at)),
        [0x1000, 0, 21],
      );
      if ((slice[16] & 0x7f) >= 0x20) text += slice.toString('ascii', 16, 18);
    }
    assert.equal(text, 'This is channel 7.');
  });

  it('seeks up, down, round the band and within a range', async () => {
    const radio = await (await stick()).open(RADIO);
    const seek = async (wish) =>
      (await outcome(radio.ioctl('S_HW_FREQ_SEEK', { type: TunerType.RADIO, ...wish }).then(() => undefined))) ??
      (await radio.ioctl('G_FREQUENCY')).frequency / 16;
    assert.equal(await seek({ seekUpward: 1 }), 98_500);
    assert.equal(await seek({ seekUpward: 1 }), 104_300);
    assert.equal(await seek({ seekUpward: 1 }), 'ENODATA');
    assert.equal(await seek({ seekUpward: 1, wrapAround: 1 }), 88_100);
    assert.equal(await seek({ wrapAround: 1 }), 104_300);
    assert.equal(await seek({ rangeLow: 520 * 16, rangeHigh: 1710 * 16 }), 1000);
    assert.equal(await seek({ rangeLow: 520 * 16, rangeHigh: 108_000 * 16 }), 'EINVAL');
  });

  it("gives RDS at the broadcast's pace, and none from a station without it", async () => {
    const rig = await stick('manual');
    const radio = await rig.open(RADIO);
    await tuneRadio(radio, 98_500);
    const reading = radio.read(3);
    await inCall(rig, 'read');
    await rig.advance('22ms');
    assert.deepEqual([...(await reading)], [0x45, 0x23, 0]);
    await rig.advance('330ms');
    const blocks = await radio.read();
    assert.equal(blocks.length, 15 * 3);
    assert.equal([6, 18, 30, 42].map((at) => String.fromCharCode(blocks[at + 1], blocks[at])).join(''), 'NEWS    ');
    await tuneRadio(radio, 104_300);
    await rig.advance('1s');
    assert.equal(await radio.poll(Poll.IN, { timeoutMs: 0 }), 0);
  });

  it("gives the tuner to one function at a time, and disables the others' links", async () => {
    const rig = await stick();
    const [media, video, vbi] = [await rig.open(MEDIA), await rig.open(VIDEO), await rig.open(VBI)];
    let radio = await rig.open(RADIO);
    const busy = (call, holder) =>
      assert.rejects(call, { errno: 'EBUSY', message: new RegExp(`${holder} function holds`) });
    assert.deepEqual(await enabled(media), ['video', 'vbi', 'audio']);

    await video.start();
    assert.deepEqual(await enabled(media), ['video', 'vbi']);
    await busy(tuneRadio(radio, 98_500), 'TV');
    await busy(rig.setDriverActive('audio', true), 'TV');
    await video.stop();

    await tuneRadio(radio, 98_500);
    assert.deepEqual(await enabled(media), []);
    for (const call of [() => video.start(), () => vbi.read(), () => tuneTv(video, 100)]) await busy(call, 'radio');
    await radio.close();

    await rig.setDriverActive('audio', true);
    assert.deepEqual(await enabled(media), ['audio']);
    radio = await rig.open(RADIO);
    for (const call of [() => video.start(), () => radio.read()]) await busy(call, 'audio');
    await rig.unbind('audio');
    assert.deepEqual(await enabled(media), ['video', 'vbi']);
    await video.start();
  });

  for (const [first, last, left] of [
    ['video', 'audio', [MEDIA, PCM]],
    ['audio', 'video', [MEDIA, RADIO, VBI, VIDEO]],
  ]) {
    it(`keeps the media device when ${first} is unbound, until ${last} is`, async () => {
      const rig = await stick();
      const [media, video] = [await rig.open(MEDIA), await rig.open(VIDEO)];
      const names = async () => (await media.ioctl('MEDIA_IOC_G_TOPOLOGY')).entities.map(({ name }) => name);
      await video.start();
      await rig.unbind(first);
      assert.deepEqual(await pathsOf(rig), left);
      assert.deepEqual(
        [(await names()).includes('Tuner'), (await names()).includes('Audio Capture')],
        [last === 'video', last === 'audio'],
      );
      assert.equal(await outcome(video.dequeueBuffer().then(() => 'frame')), last === 'video' ? 'frame' : 'ENODEV');
      await rig.unbind(last);
      assert.deepEqual(await pathsOf(rig), []);
      await assert.rejects(names(), { errno: 'EIO' });

      // The old handles keep their numbers.
      await rig.bind(last);
      await rig.bind(first);
      assert.deepEqual(await pathsOf(rig), ['/dev/media1', RADIO, PCM, VBI, '/dev/video1']);
      assert.deepEqual((await enabled(await rig.open('/dev/media1'))).sort(), ['audio', 'vbi', 'video']);
    });
  }

  it('says why a driver cannot be bound or unbound', async () => {
    const rig = await stick();
    await assert.rejects(rig.bind('audio'), { errno: 'EBUSY' });
    await assert.rejects(rig.unbind('dvb'), { errno: 'EINVAL', message: /it has video and audio/ });
    await assert.rejects(rig.setDriverActive('video', true), { errno: 'EINVAL' });
    assert.equal((await v4l2d(['unbind', 'Audio'], { env: { ...process.env, ...rig.env } })).status, 0);
    await assert.rejects(rig.unbind('audio'), { errno: 'ENODEV' });
    await rig.unplug();
    await rig.plug();
    await rig.unbind('audio');
  });
});
