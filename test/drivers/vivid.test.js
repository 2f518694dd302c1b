import assert from 'node:assert/strict';
import { VividCid } from '../../dist/drivers/vivid/controls.js';
import { BufferType } from '../../dist/gen/v4l2d/v1/common.js';
import { Colorspace, Field, Quantization, YcbcrEncoding } from '../../dist/gen/v4l2d/v1/format.js';
import { TunerType } from '../../dist/gen/v4l2d/v1/signal.js';
import { Standard } from '../../dist/uapi/standards.js';
import { BufferFlag, EventType, SelectionTarget } from '../../dist/uapi/videodev.js';
import { assertClose, barCentres, BARS, GREY_BARS, look } from '../support/pictures.js';
import { enumerate, outcome, useServer } from '../support/server.js';

const Input = { WEBCAM: 0, TV: 1, SVIDEO: 2 };
const SET_CSC = 0x2;
const type = BufferType.VIDEO_CAPTURE;

async function take(camera, frames = 1) {
  const taken = [];
  for await (const frame of camera.frames({ frames })) taken.push(frame);
  return taken;
}

/** A function from x and y to the colour there. */
function pixelsIn({ planes, format: { pix } }) {
  const bytesPerLine = pix.planes.length > 0 ? pix.planes.map((plane) => plane.bytesPerLine) : pix.bytesPerLine;
  return look(
    planes.map((plane) => [plane]),
    { ...pix, bytesPerLine, encoding: pix.ycbcrEncoding, range: pix.quantization },
  );
}

const snapshot = async (camera) => pixelsIn((await take(camera))[0]);
const select = async (camera, target, rect, flags) =>
  (await camera.ioctl('S_SELECTION', { type, target, rect, flags })).rect;

describe('vivid', () => {
  const lab = useServer();

  async function card(input = Input.WEBCAM, { profile = 'vivid', clock = 'unpaced' } = {}) {
    const { camera, rig } = await lab.camera({ profile }, clock);
    await camera.ioctl('S_INPUT', { index: input });
    return Object.assign(camera, { rig });
  }

  describe('formats', () => {
    it("start as Linux's do", async () => {
      const camera = await card();
      const { driver, busInfo } = await camera.ioctl('QUERYCAP');
      const { width, height, pixelFormat, sizeImage, colorspace } = await camera.getFormat();
      assert.deepEqual([driver, busInfo], ['vivid', 'platform:vivid-000']);
      assert.deepEqual(
        [width, height, pixelFormat, sizeImage, colorspace],
        [640, 360, 'YUYV', 460800, Colorspace.SRGB],
      );
      assert.equal((await enumerate(camera, 'ENUM_FMT', { type })).length, 83);
    });

    it('have several memory planes only on the multi-planar card, each with its own stride', async () => {
      assert.equal((await (await card()).tryFormat({ pixelFormat: 'NM12' })).pixelFormat, 'YUYV');
      const camera = await card(Input.WEBCAM, { profile: 'vivid-mplane' });
      const pix = await camera.setFormat({
        pixelFormat: 'YM12',
        planes: [{ bytesPerLine: 700 }, { bytesPerLine: 400 }],
      });
      assert.deepEqual(
        pix.planes.map(({ bytesPerLine }) => bytesPerLine),
        [700, 400, 320],
      );
      await camera.requestBuffers(2);
      await camera.queueBuffer(0);
      await camera.streamOn();
      const [frame] = await take(camera);
      assert.deepEqual(
        frame.planes.map(({ length }) => length),
        [252000, 72000, 57600],
      );
      assertClose(barCentres(await pixelsIn(frame), pix), BARS, 2);
    });

    it('slow the rate down to what a larger size allows', async () => {
      const camera = await card();
      assert.deepEqual(await camera.setFrameRate(1000), { numerator: 1, denominator: 120 });
      await camera.setFormat({ width: 1900, height: 1000 });
      assert.deepEqual((await camera.ioctl('G_PARM', { type })).parameters.timePerFrame, {
        numerator: 1,
        denominator: 30,
      });
    });

    it('take colorimetry only with SET_CSC, or from the controls, and draw by it', async () => {
      const camera = await card();
      await camera.setControl(VividCid.TEST_PATTERN, 7);
      const red = async () => [...(await camera.read()).subarray(0, 4)];
      const wish = { ycbcrEncoding: YcbcrEncoding.BT709, quantization: Quantization.FULL_RANGE };
      assert.equal((await camera.tryFormat(wish)).ycbcrEncoding, YcbcrEncoding.DEFAULT);
      // Without a colour space, the core drops the rest.
      assert.equal((await camera.tryFormat({ ...wish, flags: SET_CSC })).ycbcrEncoding, YcbcrEncoding.DEFAULT);
      await camera.setFormat({ ...wish, colorspace: Colorspace.SRGB, flags: SET_CSC });
      assert.deepEqual(await red(), [54, 99, 54, 255]);

      const other = await card();
      await other.setControl(VividCid.TEST_PATTERN, 7);
      await other.setControl(VividCid.COLORSPACE, 1);
      assert.equal((await other.getFormat()).colorspace, Colorspace.REC709);
      assert.deepEqual([...(await other.read(4))], [63, 102, 63, 240]);
    });

    it('refuse a compressed one in the profile', async () => {
      await assert.rejects(card(0, { profile: { extends: 'vivid', formats: ['MJPG'] } }), /MJPG is compressed/);
    });
  });

  describe('inputs', () => {
    it('have standards, unless they are a webcam', async () => {
      const camera = await card();
      await assert.rejects(camera.ioctl('G_STD'), { errno: 'ENODATA' });
      await camera.ioctl('S_INPUT', { index: Input.SVIDEO });
      assert.equal((await camera.getFormat()).height, 576);
      await camera.ioctl('S_STD', { id: Standard.NTSC });
      const { height, field, colorspace } = await camera.getFormat();
      assert.deepEqual([height, field, colorspace], [480, Field.INTERLACED, Colorspace.SMPTE170M]);
      await camera.requestBuffers(2);
      await assert.rejects(camera.ioctl('S_STD', { id: Standard.PAL }), { errno: 'EBUSY' });
      await assert.rejects(camera.ioctl('S_INPUT', { index: Input.TV }), { errno: 'EBUSY' });
    });

    it('have no tuner without a TV input, even on a card with a radio', async () => {
      const nodes = ['video-capture', 'radio-receiver', 'radio-transmitter', 'sdr'];
      const camera = await card(Input.WEBCAM, { profile: { extends: 'vivid', inputs: ['webcam'], nodes } });
      for (const name of ['G_TUNER', 'G_FREQUENCY']) assert.equal(await outcome(camera.ioctl(name)), 'ENOTTY');
    });

    it('list the standards as Linux does', async () => {
      const names = (await enumerate(await card(Input.TV), 'ENUMSTD')).map(({ name }) => name);
      const linux = [
        'NTSC NTSC-M NTSC-M-JP NTSC-M-KR NTSC-443',
        'PAL PAL-BG PAL-H PAL-I PAL-DK PAL-M PAL-N PAL-Nc PAL-60',
        'SECAM SECAM-B SECAM-G SECAM-H SECAM-DK SECAM-L SECAM-Lc',
      ];
      assert.equal(names.join(' '), linux.join(' '));
    });

    it('each keep a brightness, in a range of their own', async () => {
      const camera = await card();
      await camera.setControl('brightness', 10);
      await camera.ioctl('S_INPUT', { index: Input.TV });
      assert.equal(await camera.getControl('brightness'), 256);
      await camera.ioctl('S_INPUT', { index: Input.WEBCAM });
      assert.equal(await camera.getControl('brightness'), 10);
    });

    it('alternate fields at twice the rate, bottom first at 60 Hz', async () => {
      const camera = await card(Input.SVIDEO);
      await camera.ioctl('S_STD', { id: Standard.NTSC });
      await camera.setFormat({ field: Field.ALTERNATE, height: 240 });
      await assert.rejects(camera.read(), { errno: 'EINVAL' });
      const frames = await take(camera, 4);
      assert.deepEqual(
        frames.map(({ sequence, buffer }) => `${sequence} ${Field[buffer.field]}`),
        ['0 BOTTOM', '0 TOP', '1 BOTTOM', '1 TOP'],
      );
      assertClose([Number(frames[2].timestampNs - frames[0].timestampNs)], [33_366_667], 1);
      assert.equal(frames[3].buffer.timecode[8], 1);
      assertClose(barCentres(await pixelsIn(frames[0]), frames[0].format.pix), BARS, 2);
    });

    it('lose colour and then the picture as the tuner leaves a station', async () => {
      const camera = await card(Input.TV);
      const tune = async (megahertz) => {
        await camera.ioctl('S_FREQUENCY', { type: TunerType.ANALOG_TV, frequency: megahertz * 16 });
        return (await camera.ioctl('G_TUNER')).tuner.signal;
      };
      assert.equal(await tune(175.75), 0x8000);
      assertClose(barCentres(await snapshot(camera), { width: 720, height: 576 }), GREY_BARS, 2);
      assert.equal(await tune(178), 0);
      assert.equal((await camera.ioctl('QUERYSTD')).id, 0n);
      assert.ok(new Set((await take(camera))[0].data.subarray(0, 1000)).size > 100);
    });

    it('report a lost signal, with an event', async () => {
      const camera = await card(Input.SVIDEO);
      await camera.ioctl('SUBSCRIBE_EVENT', { type: EventType.SOURCE_CHANGE, id: Input.SVIDEO });
      await camera.setControl(VividCid.SIGNAL_MODE, 1);
      assert.equal((await camera.ioctl('DQEVENT')).event.sourceChanges, 1);
      assert.equal((await camera.ioctl('ENUMINPUT', { index: Input.SVIDEO })).input.status, 0x2);
    });
  });

  describe('selections', () => {
    it('crop, scale and compose the picture', async () => {
      const camera = await card(Input.SVIDEO);
      await select(camera, SelectionTarget.CROP, { left: 90, top: 0, width: 180, height: 200 });
      await select(camera, SelectionTarget.COMPOSE, { left: 100, top: 100, width: 400, height: 300 });
      const pixel = await snapshot(camera);
      assertClose(
        [pixel(200, 200), pixel(400, 200), pixel(50, 200), pixel(600, 200)],
        [BARS[1], BARS[2], BARS[7], BARS[7]],
        2,
      );
    });

    it('change while streaming, unless the buffer would have to grow', async () => {
      const camera = await card(Input.SVIDEO, { clock: 'manual' });
      await camera.setFormat({ width: 64, height: 64 });
      await camera.start();
      await assert.rejects(select(camera, SelectionTarget.CROP, { width: 720, height: 576 }), { errno: 'EBUSY' });
      await select(camera, SelectionTarget.CROP, { left: 460, width: 64, height: 64 });
      await camera.rig.advance('40ms');
      assertClose((await snapshot(camera))(32, 20), BARS[5], 2);
    });

    it('round as the flags say', async () => {
      const camera = await card(Input.SVIDEO);
      const widthWith = async (flags) =>
        (await select(camera, SelectionTarget.CROP, { width: 301, height: 300 }, flags)).width;
      assert.deepEqual([await widthWith(1), await widthWith(2), await outcome(widthWith(3))], [302, 300, 'ERANGE']);
    });

    it('are ENODATA on the webcam', async () => {
      await assert.rejects((await card()).ioctl('G_SELECTION', { type }), { errno: 'ENODATA' });
    });
  });

  describe('controls', () => {
    it("show v4l2d's own patterns, with their moving markers", async () => {
      const items = { 0: 'bars75', 1: 'bars', 7: 'red', 10: 'checkers', 20: 'gradient' };
      for (const [item, pattern] of Object.entries(items)) {
        const camera = await card();
        await camera.setControl(VividCid.TEST_PATTERN, Number(item));
        const { camera: other } = await lab.camera({ profile: 'vivid', source: { pattern } }, 'unpaced');
        const [[first, second], [expected]] = [await take(camera, 2), await take(other)];
        assert.ok(first.data.equals(expected.data), pattern);
        assert.ok(!first.data.equals(second.data), pattern);
      }
    });

    it('flip the picture, and a flipped sensor flips it back', async () => {
      const camera = await card();
      await camera.setControl('horizontal_flip', 1);
      assertClose((await snapshot(camera))(40, 100), BARS[7], 2);
      await camera.setControl(VividCid.SENSOR_HFLIP, 1);
      assertClose((await snapshot(camera))(40, 100), BARS[0], 2);
    });

    it('set the alpha', async () => {
      const camera = await card();
      await camera.setFormat({ pixelFormat: 'AR24' });
      await camera.setControl('alpha_component', 77);
      assert.deepEqual([...(await camera.read(4))], [255, 255, 255, 77]);
    });

    it('keep the gain that was reached when it stops being automatic', async () => {
      const camera = await card(Input.WEBCAM, { clock: 'manual' });
      const before = await camera.getControl('gain');
      await camera.rig.advance('3s');
      await camera.setControl('gain_automatic', 0);
      await camera.rig.advance('3s');
      assert.equal(await camera.getControl('gain'), (before + 3) % 256);
    });

    it('fail the next REQBUFS, QBUF and STREAMON once each', async () => {
      const camera = await card();
      const steps = [
        [VividCid.REQBUFS_ERROR, () => camera.requestBuffers(100)],
        [VividCid.QBUF_ERROR, () => camera.queueBuffer(63)],
        [VividCid.STREAMON_ERROR, () => camera.streamOn()],
      ];
      for (const [button, call] of steps) {
        await camera.setControl(button, 0);
        await assert.rejects(call(), { errno: 'EINVAL' });
        await call();
      }
      assert.equal((await camera.dequeueBuffer()).index, 63);
    });

    it('flag one buffer, or fail the queue', async () => {
      const camera = await card();
      await camera.setControl(VividCid.BUFFER_ERROR, 0);
      assert.deepEqual(
        (await take(camera, 2)).map(({ error }) => error),
        [true, false],
      );
      await camera.start();
      await camera.setControl(VividCid.QUEUE_ERROR, 0);
      await assert.rejects(camera.dequeueBuffer(), { errno: 'EIO' });
    });

    it('drop a share of the frames', async () => {
      const camera = await card();
      await camera.setFormat({ width: 320, height: 180, pixelFormat: 'GREY' });
      await camera.setControl(VividCid.DROPPED_PERCENTAGE, 50);
      assertClose([(await take(camera, 50)).at(-1).sequence], [100], 20);
    });

    it('start sequence numbers and timestamps near their wrap, and stamp the exposure', async () => {
      const camera = await card(Input.WEBCAM, { clock: 'manual' });
      await camera.setControl(VividCid.WRAP_SEQUENCE, 1);
      await camera.setControl(VividCid.WRAP_TIMESTAMP, 2);
      await camera.setControl(VividCid.TIMESTAMP_SOURCE, 1);
      await camera.start();
      await camera.rig.advance('200ms');
      const { sequence, timestampNs, flags } = await camera.dequeueBuffer();
      assert.deepEqual([sequence, timestampNs], [2 ** 32 - 128, (2n ** 31n - 16n) * 10n ** 9n + 20_000_000n]);
      assert.ok(flags & BufferFlag.TSTAMP_SRC_SOE);
    });

    it('disconnect the node until its last handle closes', async () => {
      const camera = await card();
      const other = await camera.rig.open('/dev/video0');
      await camera.setControl('contrast', 3);
      await camera.setControl(VividCid.DISCONNECT, 0);
      await assert.rejects(other.getFormat(), { errno: 'ENODEV' });
      await camera.close();
      await assert.rejects(camera.rig.open('/dev/video0'), { errno: 'ENOENT' });
      await other.close();
      const again = await camera.rig.open('/dev/video0');
      assert.equal(await again.getControl('contrast'), 3);
      assert.equal((await take(again))[0].sequence, 0);
    });
  });
});
