import assert from 'node:assert/strict';
import { record, sequences } from '../support/frames.js';
import { inCall, outcome, useServer } from '../support/server.js';

const QVGA = { width: 320, height: 240 };
const sized = (fourcc) => ({ formats: [{ fourcc, sizes: [{ size: '160x120', fps: [30] }] }] });

describe('a fault with `when`', () => {
  const lab = useServer();
  const webcam = (...faults) => lab.camera({ profile: 'webcam', faults });

  it('strikes only where every key holds, and counts only there', async () => {
    const when = { fourcc: 'mjpg', size: ['320x240', '640X480'] };
    const { rig, camera } = await webcam({ ioctl: 'S_FMT', errno: 'EIO', afterCalls: 1, when });
    const asked = [
      { pixelFormat: 'YUYV', ...QVGA },
      { pixelFormat: 'MJPG', ...QVGA },
      { pixelFormat: 'MJPG', width: 1280, height: 720 },
      { pixelFormat: 'MJPG', width: 640, height: 480 },
    ];
    const failed = [];
    for (const pix of asked) failed.push((await outcome(camera.setFormat(pix))) === 'EIO');
    assert.deepEqual(failed, [false, false, false, true]);
    assert.equal((await rig.faults())[0].hits, 1);
  });

  for (const target of [{ ioctl: 'STREAMON' }, { ioctl: 'QBUF' }, { allocation: true }]) {
    it(`goes by the format that is set, for ${JSON.stringify(target)}`, async () => {
      const { rig, camera } = await webcam({ ...target, errno: 'EIO', when: { size: '320x240', label: 'a' } });
      assert.equal((await record(rig, camera, '40ms', QVGA)).length, 1);
      const other = await rig.open('/dev/video0', { label: 'a' });
      assert.equal((await record(rig, other, '40ms')).length, 1);
      assert.equal(await outcome(other.start(QVGA)), 'EIO');
    });
  }

  it('goes by the format that an enumeration, or a pad, is asked about', async () => {
    const { camera } = await webcam({ ioctl: 'ENUM_FRAMESIZES', errno: 'EIO', when: { fourcc: 'MJPG' } });
    assert.equal(await outcome(camera.ioctl('ENUM_FRAMESIZES', { pixelFormat: 'MJPG' })), 'EIO');
    await camera.ioctl('ENUM_FRAMESIZES', { pixelFormat: 'YUYV' });

    const faults = [{ ioctl: 'SUBDEV_S_FMT', errno: 'EIO', when: { node: 'Sensor A', size: '320x240' } }];
    const rig = await lab.rig({ devices: [{ profile: 'isp', faults }] });
    const set = async (path, format) => outcome((await rig.open(path)).ioctl('SUBDEV_S_FMT', { which: 1, format }));
    assert.equal(await set('/dev/v4l-subdev0', QVGA), 'EIO');
    assert.equal((await set('/dev/v4l-subdev0', { width: 64, height: 48 })).format.width, 64);
    assert.equal((await set('/dev/v4l-subdev1', QVGA)).format.width, 320);
  });

  it('strikes the frames of one node, and counts only those', async () => {
    const profile = { driver: 'webcam', metadata: false, ...sized('YUYV'), moreNodes: [sized('GREY')] };
    const faults = [{ frame: 'drop', afterFrames: 1, times: 1, when: { node: 'video1' } }];
    const { rig, camera } = await lab.camera({ profile, faults });
    assert.deepEqual(sequences(await record(rig, camera, '100ms')), [0, 1, 2]);
    assert.deepEqual(sequences(await record(rig, await rig.open('/dev/video1'), '100ms')), [0, 2]);
  });

  it("strikes the frames of one handle's stream", async () => {
    const { rig, camera } = await webcam({ frame: 'drop', when: { label: 'recorder' } });
    assert.equal((await record(rig, camera, '100ms')).length, 3);
    assert.equal((await record(rig, await rig.open('/dev/video0', { label: 'recorder' }), '100ms')).length, 0);
  });

  it('follows its node through a replug, and a new one goes by the new paths', async () => {
    const { rig } = await webcam({ call: 'open', errno: 'EIO', when: { node: '/dev/video1' } });
    await rig.unplug();
    const [video, metadata] = (await rig.plug()).nodes.map(({ path }) => path);
    assert.deepEqual([video, metadata], ['/dev/video1', '/dev/video2']);
    assert.equal(await outcome(rig.open(metadata)), 'EIO');
    await rig.open(video);
    await rig.addFault({ call: 'open', errno: 'EBUSY', when: { node: video } });
    assert.equal(await outcome(rig.open(video)), 'EBUSY');
  });

  it("goes by the number that a USB camera's media node has once the rig is open", async () => {
    const rigWith = (node, other) =>
      lab.rig({ devices: [{ profile: 'uvc', faults: [{ call: 'open', errno: 'EIO', when: { node } }] }, other] });
    const rig = await rigWith('/dev/media1', { profile: 'isp' });
    assert.equal(await outcome(rig.open('/dev/media1')), 'EIO');
    await rig.open('/dev/media0');
    await assert.rejects(rigWith('/dev/media0', { profile: 'isp' }), /no node "\/dev\/media0", only .*\/dev\/media1/);
    assert.equal(await outcome((await rigWith('/dev/media0', { profile: 'uvc' })).open('/dev/media0')), 'EIO');
  });

  it('is checked without a trace, and without waiting for a lock that a call holds', async () => {
    const { rig, camera } = await webcam({ ioctl: 'G_FMT', delay: '1h' });
    const stuck = outcome(camera.getFormat());
    await inCall(rig, 'G_FMT');
    await rig.addFault({ frame: 'drop', when: { size: '640x480' } });
    await rig.advance('1h');
    await stuck;
    assert.deepEqual(
      (await rig.trace()).map(({ call }) => call),
      ['open', 'G_FMT'],
    );
  });

  const refused = [
    [{ frame: 'drop', when: {} }, /give node, fourcc, size, label, queue or draining/],
    [{ frame: 'drop', when: { sise: '640x480' } }, /sise/],
    [{ frame: 'drop', when: { size: '640' } }, /a size such as 640x480/],
    [{ frame: 'drop', when: { fourcc: 'YVYU' } }, /it has no format "YVYU", only YUYV, NV12/],
    [{ ioctl: 'STREAMON', errno: 'EIO', when: { size: '640x840' } }, /it has no size 640x840/],
    [{ frame: 'drop', when: { fourcc: 'GREY', size: '1024x768' } }, /it has no size 1024x768 in GREY/],
    [
      { frame: 'short', bytes: 614400, when: { fourcc: 'YUYV', size: '640x480' } },
      /no more than 614400 bytes.*padImage/,
    ],
    [{ frame: 'short', bytes: 99_000_000 }, /no more than \d+ bytes/],
    [{ ioctl: 'G_FMT', instead: { size: '640x480' } }, /it needs the ioctl S_FMT or TRY_FMT/],
    [{ ioctl: 'S_FMT', errno: 'EIO', instead: { size: '640x480' } }, /the call fails/],
    [{ ioctl: 'S_FMT', instead: {} }, /give fourcc or size/],
  ];
  for (const [fault, message] of refused) {
    it(`refuses ${JSON.stringify(fault)}`, async () => {
      await assert.rejects(webcam(fault), { reason: 'INVALID_FILE', message });
      await assert.rejects((await webcam()).rig.addFault(fault), { reason: 'INVALID_FILE', message });
    });
  }

  it('counts no hit on a frame that is too short to cut', async () => {
    const { rig, camera } = await webcam({ frame: 'short', bytes: 100_000, times: 1 });
    const lengths = async (size) => (await record(rig, camera, '70ms', size)).map(({ data }) => data.length);
    assert.deepEqual([await lengths(), (await rig.faults())[0].hits], [[38400, 38400], 0]);
    assert.deepEqual(await lengths(QVGA), [100_000, 153_600]);
  });
});
