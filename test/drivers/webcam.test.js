import assert from 'node:assert/strict';
import { BufferType, Capability, RangeType } from '../../dist/index.js';
import { enumerate, useServer } from '../support/server.js';

const type = BufferType.VIDEO_CAPTURE;
const shape = ({ pixelFormat, width, height, bytesPerLine, sizeImage }) => [
  pixelFormat,
  width,
  height,
  bytesPerLine,
  sizeImage,
];

describe('the webcam profile', () => {
  const lab = useServer();

  it('says what it is, and has one input', async () => {
    const { camera } = await lab.camera();
    const { driver, card, busInfo, capabilities, deviceCapabilities } = await camera.ioctl('QUERYCAP');
    assert.deepEqual([driver, card, busInfo], ['uvcvideo', 'v4l2d Webcam', 'usb-0000:00:14.0-1']);
    assert.equal(
      deviceCapabilities,
      Capability.VIDEO_CAPTURE | Capability.STREAMING | Capability.READWRITE | Capability.EXT_PIX_FORMAT,
    );
    assert.equal(capabilities, deviceCapabilities + Capability.META_CAPTURE + Capability.DEVICE_CAPS);
    assert.deepEqual(
      (await enumerate(camera, 'ENUMINPUT')).map(({ input }) => input.name),
      ['Camera 1'],
    );
    await assert.rejects(camera.ioctl('S_INPUT', { index: 1 }), { errno: 'EINVAL' });
  });

  it('lists its formats, sizes and rates', async () => {
    const { camera } = await lab.camera();
    const formats = await enumerate(camera, 'ENUM_FMT', { type });
    assert.equal(formats.map(({ pixelFormat }) => pixelFormat).join(), 'YUYV,NV12,MJPG,UYVY,YU12,RGB3,BGR3,GREY');
    assert.deepEqual(formats[2], { pixelFormat: 'MJPG', description: 'Motion-JPEG', flags: 1 });
    const { discrete } = (await enumerate(camera, 'ENUM_FRAMESIZES', { pixelFormat: 'MJPG' })).at(-1);
    assert.deepEqual(discrete, { width: 3840, height: 2160 });
    const rates = await enumerate(camera, 'ENUM_FRAMEINTERVALS', { pixelFormat: 'MJPG', ...discrete });
    assert.deepEqual(
      rates.map((rate) => rate.discrete.denominator),
      [30, 15, 5],
    );
    assert.deepEqual(
      await enumerate(camera, 'ENUM_FRAMEINTERVALS', { pixelFormat: 'MJPG', width: 641, height: 480 }),
      [],
    );
    assert.deepEqual(await enumerate(camera, 'ENUM_FMT', { type: BufferType.VIDEO_OUTPUT }), []);
  });

  it('adjusts in TRY_FMT, at any time, and changes nothing', async () => {
    const { camera } = await lab.camera();
    await camera.start();
    assert.deepEqual(shape(await camera.tryFormat({ pixelFormat: 'NV12', width: 1900, height: 1000 })), [
      'NV12',
      1920,
      1080,
      1920,
      3110400,
    ]);
    assert.deepEqual(shape(await camera.tryFormat({ pixelFormat: 'ABCD', width: 0, height: 0 })), [
      'YUYV',
      160,
      120,
      320,
      38400,
    ]);
    assert.equal((await camera.tryFormat({ width: 0xffffffff, height: 0xffffffff })).width, 3840);
    assert.deepEqual(shape(await camera.getFormat()), ['YUYV', 640, 480, 1280, 614400]);
  });

  it('refuses S_FMT while buffers exist, and keeps the format', async () => {
    const { camera } = await lab.camera();
    await camera.requestBuffers(4);
    await assert.rejects(camera.setFormat({ width: 320, height: 240 }), {
      message: 'EBUSY: S_FMT on /dev/video0: handle "first" holds 4 buffers',
    });
    assert.equal((await camera.getFormat()).width, 640);
    await camera.requestBuffers(0);
    assert.equal((await camera.setFormat({ width: 320, height: 240 })).width, 320);
  });

  it('refuses a format of another type, and text that is no fourcc', async () => {
    const { camera } = await lab.camera();
    for (const format of [
      undefined,
      { type: BufferType.VBI_CAPTURE },
      { type: 99 },
      { type, pix: { pixelFormat: 'not a fourcc' } },
    ]) {
      await assert.rejects(camera.ioctl('S_FMT', { format }), { errno: 'EINVAL' });
    }
  });

  it('takes the nearest rate, but not while it streams', async () => {
    const { camera } = await lab.camera();
    assert.deepEqual(await camera.setFrameRate(29.97), { numerator: 1001, denominator: 30000 });
    assert.deepEqual(await camera.setFrameRate(14), { numerator: 1, denominator: 15 });
    assert.deepEqual((await camera.ioctl('S_PARM', { type })).parameters.timePerFrame, {
      numerator: 1,
      denominator: 30,
    });
    await camera.start();
    await assert.rejects(camera.setFrameRate(15), { errno: 'EBUSY' });
  });

  it('changes the picture with each colour control and flip', async () => {
    const { camera } = await lab.camera('webcam', 'unpaced');
    const picture = async () => {
      for await (const { data } of camera.frames({ width: 160, height: 120 })) return data.toString('base64');
    };
    const plain = await picture();
    for (const [control, value] of Object.entries({
      brightness: 200,
      contrast: 50,
      saturation: 0,
      hue: 90,
      horizontal_flip: 1,
      vertical_flip: 1,
    })) {
      const before = await camera.getControl(control);
      await camera.setControl(control, value);
      assert.notEqual(await picture(), plain, control);
      await camera.setControl(control, before);
    }
    assert.equal(await picture(), plain);
  });

  it("gives each frame's timing on its metadata node, under the same sequence", async () => {
    const { rig, camera } = await lab.camera({ faults: [{ frame: 'drop', afterFrames: 1, times: 1 }] });
    const metadata = await rig.open('/dev/video1');
    await camera.start();
    await metadata.start();
    await rig.advance('100ms');
    for (const sequence of [0, 2]) {
      const [frame, timing] = [await camera.dequeueBuffer(), await metadata.dequeueBuffer()];
      assert.deepEqual([frame.sequence, timing.sequence, timing.timestampNs], [sequence, sequence, frame.timestampNs]);
      assert.equal((await metadata.readBuffer({ index: timing.index, length: 8 })).readBigInt64LE(), frame.timestampNs);
    }
  });
});

describe('the minimal profile', () => {
  const lab = useServer();

  it('has YUYV from 48x32 to 1024x768, with a width that is a multiple of 4', async () => {
    const { camera } = await lab.camera('minimal');
    const sizes = [
      [0, 0],
      [103, 77],
      [5000, 5000],
    ];
    const results = await Promise.all(
      sizes.map(([width, height]) => camera.tryFormat({ pixelFormat: 'NV12', width, height })),
    );
    assert.deepEqual(
      results.map((pix) => shape(pix).slice(0, 3)),
      [
        ['YUYV', 48, 32],
        ['YUYV', 100, 77],
        ['YUYV', 1024, 768],
      ],
    );
    assert.equal((await camera.ioctl('ENUM_FRAMESIZES', { pixelFormat: 'YUYV' })).type, RangeType.STEPWISE);
    await assert.rejects(camera.getControl('brightness'), { errno: 'ENOTTY' });
  });
});
