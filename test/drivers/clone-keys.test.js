import assert from 'node:assert/strict';
import { join } from 'node:path';
import { BufferType, Colorspace, Field } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { root } from '../support/programs.js';
import { useServer } from '../support/server.js';

const { VIDEO_CAPTURE, VIDEO_OUTPUT, META_CAPTURE } = BufferType;
const REGION = 0x00981ae1;
const [MIN, MAX] = [0x0f020000, 0x0f030000];

describe('the profile keys that clones need', () => {
  const lab = useServer();
  let rig, grabber, csi, bridge;
  beforeEach(async () => {
    rig = await lab.client.loadRig(join(root, 'test/compatibility/clones-1.yaml'));
    [grabber, csi, bridge] = await Promise.all([0, 1, 2].map((number) => rig.open(`/dev/video${number}`)));
  });
  afterEach(() => rig.delete());

  it("give the driver's version, and capabilities that no node has", async () => {
    const { version, capabilities, deviceCapabilities } = await grabber.ioctl('QUERYCAP');
    assert.deepEqual([version, capabilities & 0x10, deviceCapabilities & 0x10], [0x041361, 0x10, 0]);
  });

  it('give inputs with a status, and a picture that follows the standard', async () => {
    const { input } = await grabber.ioctl('ENUMINPUT', await grabber.ioctl('G_INPUT'));
    assert.deepEqual([input.name, input.status, input.standards], ['S-Video', 0x102, 0x10ffn]);
    await assert.rejects(grabber.ioctl('S_INPUT', { index: 2 }), { errno: 'EINVAL' });
    const state = async () => {
      const { height, field, sizeImage } = await grabber.getFormat();
      const { timePerFrame, capability, buffers } = (await grabber.ioctl('G_PARM', { type: VIDEO_CAPTURE })).parameters;
      return [height, field, sizeImage, timePerFrame.denominator, capability, buffers];
    };
    assert.deepEqual(await state(), [576, Field.INTERLACED, 831488, 25, 0, 3]);
    await grabber.ioctl('S_STD', { id: 0xb000n });
    assert.deepEqual(await state(), [480, Field.INTERLACED, 720 * 480 * 2, 30000, 0, 3]);
    await grabber.requestBuffers(2);
    await assert.rejects(grabber.ioctl('S_STD', { id: 0xffn }), { errno: 'EBUSY' });
  });

  it('give a format its own colorimetry', async () =>
    assert.equal((await grabber.tryFormat({ pixelFormat: 'RGB3' })).colorspace, Colorspace.SMPTE170M));

  it("list an optional size past the server's limit, and refuse it buffers", async () => {
    assert.equal((await grabber.setFormat({ width: 4, height: 12000 })).height, 12000);
    await assert.rejects(grabber.requestBuffers(2), { reason: 'LIMIT', message: /--max-picture-size/ });
  });

  it('give rectangles', async () => {
    assert.deepEqual(await grabber.ioctl('CROPCAP', { type: VIDEO_CAPTURE }), {
      bounds: { left: 0, top: 0, width: 768, height: 576 },
      defaultRect: { left: 0, top: 0, width: 720, height: 576 },
      pixelAspect: { numerator: 54, denominator: 59 },
    });
    assert.equal((await grabber.ioctl('G_CROP', { type: VIDEO_CAPTURE })).rect.left, 8);
  });

  it('give uvc the rectangles of uvcvideo', async () => {
    const { camera } = await lab.camera('uvc');
    await camera.setFormat({ width: 1280, height: 720 });
    const { bounds, defaultRect } = await camera.ioctl('CROPCAP', { type: VIDEO_CAPTURE });
    assert.deepEqual([bounds, defaultRect], Array(2).fill({ left: 0, top: 0, width: 1280, height: 720 }));
    await assert.rejects(camera.ioctl('G_CROP', { type: VIDEO_CAPTURE }), { errno: 'EINVAL' });
    await assert.rejects(camera.ioctl('G_SELECTION', { type: VIDEO_OUTPUT, target: 2 }), { errno: 'EINVAL' });
    await assert.rejects(camera.ioctl('S_SELECTION', { type: VIDEO_CAPTURE }), { errno: 'ENOTTY' });
  });

  it('give a rect control, and limits as values', async () => {
    const get = async (id, which = 0) =>
      (await grabber.ioctl('G_EXT_CTRLS', { which, controls: [{ id }] })).controls[0];
    const numbers = ({ payload }) => [0, 4, 8, 12].map((offset) => Buffer.from(payload).readInt32LE(offset));
    const set = (rect, which = 0) =>
      grabber.ioctl('S_EXT_CTRLS', {
        which,
        controls: [{ id: REGION, payload: Buffer.from(Int32Array.from(rect).buffer) }],
      });
    assert.deepEqual(numbers(await get(REGION)), [-2, 4, 16, 8]);
    await set([1, 2, 3, 4]);
    assert.deepEqual(numbers(await get(REGION)), [1, 2, 3, 4]);
    await assert.rejects(set([1, 2, 0, 4]), { errno: 'EINVAL' });
    await assert.rejects(set([1, 2, 3, 4], MAX), { errno: 'EINVAL' });
    assert.deepEqual(numbers(await get(REGION, MIN)), [0, 0, 1, 1]);
    assert.deepEqual([(await get(0x00980900, MIN)).value, (await get(0x00980900, MAX)).value], [-5n, 5n]);
    await assert.rejects(get(0x00980901, MAX), { errno: 'EINVAL' });
  });

  it('give an I/O MC node without G_PARM, which captures video or metadata', async () => {
    assert.equal((await csi.ioctl('QUERYCAP')).deviceCapabilities, 0x25a00001);
    assert.equal((await csi.ioctl('ENUMINPUT')).input.name, 'csi-ch0');
    await assert.rejects(csi.ioctl('G_PARM', { type: VIDEO_CAPTURE }), { errno: 'ENOTTY' });
    const buffer = { type: META_CAPTURE, memory: 1 };
    assert.deepEqual((await csi.ioctl('G_FMT', buffer)).format.meta, { dataFormat: 'SENS', bufferSize: 4096 });
    await csi.ioctl('REQBUFS', { ...buffer, count: 2 });
    await assert.rejects(csi.ioctl('REQBUFS', { ...buffer, type: VIDEO_CAPTURE, count: 2 }));
    await csi.ioctl('QBUF', { buffer });
    await csi.ioctl('STREAMON', buffer);
    assert.equal((await csi.ioctl('DQBUF', buffer)).buffer.planes[0].bytesUsed, 9);
    await csi.close();
    const [{ data }] = await collect(rig.capture('/dev/video1', { frames: 1 }));
    assert.equal(data.length, 64 * 48 * 2);
  });

  it('give an HDMI receiver its own names, timings and status', async () => {
    const { input } = await bridge.ioctl('ENUMINPUT');
    assert.deepEqual([input.name, input.status], ['Bridge', 0x10002]);
    const { pixelFormat, width, colorspace, planes } = await bridge.getFormat();
    assert.deepEqual([pixelFormat, width, colorspace, planes.length], ['UYVY', 800, Colorspace.SMPTE170M, 1]);
    assert.equal(await bridge.getControl(0x00981980), 0);
  });

  for (const [keys, message] of [
    [{ input: 'A', inputs: [] }, /not both/],
    [{ ioMc: true, input: 'A' }, /give name/],
    [{ default: { input: 1 } }, /no input 1/],
    [{ standards: ['PAM'] }, /did you mean "PAL"/],
    [{ formats: [{ fourcc: 'GREY', sizeImage: { '8x8': 63 }, sizes: [{ size: '8x8' }] }] }, /takes 64 bytes/],
    [{ controls: [{ id: REGION, name: 'Region', type: 'rect', default: [1, 1] }] }, /cannot be 2 numbers/],
  ]) {
    it(`refuse ${JSON.stringify(keys)}`, () =>
      assert.rejects(
        lab.rig({
          devices: [
            { profile: { driver: 'webcam', formats: [{ fourcc: 'GREY', sizes: [{ size: '8x8' }] }], ...keys } },
          ],
        }),
        { message },
      ));
  }
});
