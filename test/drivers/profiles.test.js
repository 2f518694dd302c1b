// What must hold for every built-in profile.
import assert from 'node:assert/strict';
import { BufferType, BusCode, SubdevWhence } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { plainProfiles } from '../support/profiles.js';
import { useServer } from '../support/server.js';

describe('Capture', () => {
  const lab = useServer();

  for (const profile of plainProfiles) {
    it(`streams from ${profile}`, async () => {
      const frames = await collect(lab.client.capture(profile, { frames: 2, unpaced: true }));
      assert.deepEqual(
        frames.map(({ sequence, error }) => [sequence, error]),
        [
          [0, false],
          [1, false],
        ],
      );
      assert.ok(new Set(frames[1].data.subarray(0, 4096)).size > 1, 'the frame is blank');
    });
  }

  it('makes the formats of a media graph agree, at the size that is asked for', async () => {
    const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile: 'isp' }] });
    for (const [path, fourcc] of [
      ['/dev/video2', 'RGB3'],
      ['/dev/video0', 'RGGB'],
      ['/dev/video1', 'RGGB'],
    ]) {
      const [
        {
          format: { pix },
        },
      ] = await collect(rig.capture(path, { width: 320, height: 200, frames: 1 }));
      assert.deepEqual([pix.pixelFormat, pix.width, pix.height], [fourcc, 320, 200]);
    }
  });

  it("gives a converter the device's source, on the rig's first node that captures", async () => {
    const rig = await lab.rig({ devices: [{ profile: 'scaler', node: 3, source: { pattern: 'green' } }] });
    const [{ data }] = await collect(rig.capture('', { pixelFormat: 'RGB3', width: 32, height: 32, frames: 1 }));
    assert.deepEqual([data.length, ...data.map((level) => level >> 2).subarray(0, 3)], [32 * 32 * 3, 0, 63, 0]);
  });
});

describe('the limit on the size of a picture', () => {
  const LIMIT = 800;
  const lab = useServer({ rig: { name: 'default', text: '' }, limits: { pictureSize: LIMIT } });

  /** These answer S_FMT as their Linux counterparts do, whatever the limit. */
  const LINUX_SIZES = ['isp', 'vivid', 'vivid-mplane', 'vivid-full'];

  for (const profile of LINUX_SIZES) {
    it(`refuses buffers for a larger one on ${profile}`, async () => {
      const { camera } = await lab.camera(profile);
      await camera.setFormat({ width: 1280, height: 720 });
      await assert.rejects(camera.requestBuffers(2), { errno: 'EINVAL', reason: 'LIMIT' });
    });
  }

  it('refuses a stream with a larger one on the way', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'isp' }] });
    const format = { code: BusCode.SRGGB8_1X8, width: 1280, height: 720 };
    await (await rig.open('/dev/v4l-subdev0')).ioctl('SUBDEV_S_FMT', { which: SubdevWhence.ACTIVE, format });
    await assert.rejects(collect(rig.capture('/dev/video2', { width: 320, height: 180, frames: 1 })), {
      reason: 'LIMIT',
      message: /STREAMON/,
    });
  });

  for (const profile of plainProfiles.filter((name) => !['sdr', 'webcam', 'uvc', ...LINUX_SIZES].includes(name))) {
    it(`bounds S_FMT on ${profile}`, async () => {
      const rig = await lab.rig({ devices: [{ profile }] });
      const node = await rig.open('/dev/video0');
      const { width, height } = await node.setFormat({ width: 20_000, height: 20_000 });
      assert.ok(Math.max(width, height) <= LIMIT, `${width}x${height}`);
    });
  }

  it('refuses a profile that lists a larger size', async () => {
    for (const profile of ['webcam', 'uvc'])
      await assert.rejects(lab.rig({ devices: [{ profile }] }), { reason: 'LIMIT' });
  });

  it('bounds output nodes and DV timings', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'loopback' }, { profile: 'scaler' }, { profile: 'hdmi' }] });
    for (const path of ['/dev/video1', '/dev/video2']) {
      const format = { type: BufferType.VIDEO_OUTPUT, pix: { width: 20_000, height: 20_000 } };
      const { pix } = (await (await rig.open(path)).ioctl('S_FMT', { format })).format;
      assert.deepEqual([pix.width, pix.height], [LIMIT, LIMIT]);
    }
    const card = await rig.open('/dev/video3');
    const { errno, details } = await card.ioctl('QUERY_DV_TIMINGS').catch((error) => error);
    assert.equal(errno, 'ERANGE');
    await assert.rejects(card.ioctl('S_DV_TIMINGS', details), { errno: 'EINVAL' });
  });
});
