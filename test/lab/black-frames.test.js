// The fault `frame: black` gives black on every kind of camera, whatever its controls say.
import assert from 'node:assert/strict';
import { convert, pictureFormatOf } from '../../dist/imaging/index.js';
import { ControlType } from '../../dist/gen/v4l2d/v1/control.js';
import { controlFlags, NEXT_CONTROL } from '../../dist/uapi/controls.js';
import { bytesOf } from '../support/pictures.js';
import { outcome, useServer } from '../support/server.js';

const SMALL = { width: 160, height: 120 };
const RGB = 'RGB888_1X24/64x48 field:none';
const pipeline = (driver, sensor) => ({
  driver,
  entities: [
    { kind: 'sensor', name: 'Sensor', ...sensor },
    { kind: 'capture', name: 'Out' },
  ],
  links: [{ from: 'Sensor', to: 'Out', flags: ['enabled'] }],
});

const cameras = {
  webcam: { profile: 'webcam', settings: { ...SMALL, pixelFormat: 'YUYV' } },
  'webcam in MJPG': { profile: 'webcam', settings: { ...SMALL, pixelFormat: 'MJPG' } },
  uvc: { profile: 'uvc', settings: { ...SMALL, pixelFormat: 'YUYV' } },
  vivid: { profile: 'vivid', settings: SMALL },
  'vivid-full': { profile: 'vivid-full', settings: SMALL },
  hdmi: { profile: { extends: 'hdmi', signal: '640x480p60' } },
  'tv-stick': { profile: 'tv-stick' },
  isp: { profile: pipeline('isp'), controlsAt: '/dev/v4l-subdev0' },
  board: {
    profile: pipeline('board', { pads: [{ flags: ['source'], formats: [RGB] }] }),
    settings: { width: 64, height: 48, pixelFormat: 'RGB3' },
    controlsAt: '/dev/v4l-subdev0',
  },
};

/** One stops frames from coming. The other turns on the frame stamp, which stays so that a test can read it. */
const LEFT_OUT = /Dropped Buffers|Show Information/;
const TYPES = [ControlType.INTEGER, ControlType.BOOLEAN, ControlType.MENU];
const UNSETTABLE = controlFlags['read-only'] | controlFlags['has-payload'] | controlFlags.disabled;

describe('a black frame', function () {
  this.timeout(60_000);
  const lab = useServer();

  async function settable(file) {
    const found = [];
    for (let id = 0; ;) {
      const { control } = await outcome(file.ioctl('QUERY_EXT_CTRL', { id: (id | NEXT_CONTROL) >>> 0 }));
      if (!control) return found;
      ({ id } = control);
      if (TYPES.includes(control.type) && !(control.flags & UNSETTABLE) && !LEFT_OUT.test(control.name))
        found.push(control);
    }
  }

  /** The greatest red, green or blue in the next frame. */
  async function brightest(camera, settings) {
    for await (const { planes, format } of camera.frames({ ...settings, frames: 1 })) {
      const from = pictureFormatOf(format.pix);
      const picture = planes.map((plane) => [plane]);
      const rgb = await convert(picture, from, { pixelFormat: 'RGB3', width: from.width, height: from.height });
      return bytesOf(rgb).reduce((most, sample) => Math.max(most, sample));
    }
  }

  for (const [name, { profile, settings, controlsAt }] of Object.entries(cameras)) {
    it(`is black on ${name}, with each control at each end`, async () => {
      const { rig, camera } = await lab.camera({ profile }, 'unpaced');
      const owner = controlsAt ? await rig.open(controlsAt) : camera;
      assert.ok((await brightest(camera, settings)) > 100);
      await rig.addFault({ frame: 'black' });
      const lit = [];
      const check = async (what) => (await brightest(camera, settings)) > 1 && lit.push(what);
      await check('the defaults');
      for (const { id, name, minimum, maximum, defaultValue } of await settable(owner)) {
        for (const value of [minimum, maximum].filter((end) => end !== defaultValue)) {
          // A menu can have gaps, and one control can lock another.
          if (typeof (await outcome(owner.setControl(id, Number(value)))) === 'number') await check(`${name} ${value}`);
        }
        await outcome(owner.setControl(id, Number(defaultValue)));
      }
      assert.deepEqual(lit, []);
    });
  }
});
