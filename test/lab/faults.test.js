import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { Poll } from '../../dist/index.js';
import { drain, luma, record, sequences } from '../support/frames.js';
import { inCall, outcome, useServer } from '../support/server.js';

describe('faults', () => {
  const lab = useServer();
  const recordWith = async (fault, duration = '200ms', settings = {}) => {
    const { rig, camera } = await lab.camera({ faults: [fault] });
    return record(rig, camera, duration, settings);
  };
  const struckCalls = async (when) => {
    const { camera } = await lab.camera({ faults: [{ ioctl: 'G_INPUT', errno: 'EPROTO', ...when }] });
    let marks = '';
    while (marks.length < 6) marks += (await outcome(camera.ioctl('G_INPUT'))) === 'EPROTO' ? 'x' : '.';
    return marks;
  };

  it('strike always, N times, after some calls, or at every Nth', async () => {
    assert.equal(await struckCalls({}), 'xxxxxx');
    assert.equal(await struckCalls({ times: 2 }), 'xx....');
    assert.equal(await struckCalls({ afterCalls: 2, times: 1 }), '..x...');
    assert.equal(await struckCalls({ every: 3 }), '..x..x');
  });

  it('are listed with their hits, and can be removed', async () => {
    const { rig, camera } = await lab.camera();
    const { id } = await rig.addFault('{ IOCTL: vidioc_querycap, errno: eio }', '/dev/video1');
    await rig.addFault({ call: 'open', errno: 'EACCES', times: 1 });
    await assert.rejects(camera.ioctl('QUERYCAP'), { errno: 'EIO', reason: 'FAULT', message: /injected by fault 1/ });
    await assert.rejects(rig.open(), { errno: 'EACCES' });
    assert.deepEqual(
      (await rig.faults()).map(({ device, hits, spent }) => [device, hits, spent]),
      [
        ['webcam', 1, false],
        ['webcam', 1, true],
      ],
    );
    assert.equal((await rig.state()).info.handles, 1);
    await rig.removeFault(id);
    await camera.ioctl('QUERYCAP');
    await assert.rejects(rig.removeFault(id), { errno: 'ENOENT' });
  });

  it('are refused when they make no sense', async () => {
    const { rig } = await lab.camera();
    const refusals = [
      [{}, /say what happens/],
      [{ ioctl: 'STREAMON' }, /say what happens/],
      [{ errno: 'EIO' }, /errno needs an ioctl/],
      [{ ioctl: 'STREAMNO', errno: 'EIO' }, /did you mean "STREAMON"/],
      [{ ioctl: 'QBUF', frame: 'drop' }, /make two faults/],
      [{ late: 5 }, /a time with a unit/],
      [{ control: 'brigtness', errno: 'EIO' }, /did you mean "brightness"/],
    ];
    for (const [fault, message] of refusals) await assert.rejects(rig.addFault(fault), { errno: 'EINVAL', message });
    assert.deepEqual(await rig.faults(), []);
  });

  it('fail read, allocation, and one use of a control', async () => {
    const { camera } = await lab.camera({
      faults: [
        { call: 'read', errno: 'EIO' },
        { allocation: true, times: 1 },
        { control: 'hue', access: 'set', errno: 'EPIPE' },
      ],
    });
    assert.deepEqual(
      [await outcome(camera.read()), await outcome(camera.requestBuffers(2)), await camera.requestBuffers(2)],
      ['EIO', 'ENOMEM', 2],
    );
    assert.deepEqual([await outcome(camera.setControl('hue', 5)), await camera.getControl('hue')], ['EPIPE', 0]);
  });

  it('unplug at a call', async () => {
    const { rig, camera } = await lab.camera({ faults: [{ ioctl: 'STREAMON', unplug: true }] });
    await assert.rejects(camera.start(), { errno: 'ENODEV' });
    assert.deepEqual((await rig.state()).unplugged, ['webcam']);
  });

  it('drop frames, leaving a gap', async () => {
    assert.deepEqual(sequences(await recordWith({ frame: 'drop', afterFrames: 2, times: 2 })), [0, 1, 4, 5]);
  });

  it('freeze the picture, blacken it, and flag it', async () => {
    const frozen = await recordWith({ frame: 'freeze', afterFrames: 2, times: 2 });
    assert.deepEqual(
      frozen.map(({ data }) => data.equals(frozen[1].data)),
      [false, true, true, true, false, false],
    );
    const black = await recordWith({ frame: 'black', every: 2 });
    assert.deepEqual(
      black.map((frame) => luma(frame) === 16),
      [false, true, false, true, false, true],
    );
    const [flagged] = await recordWith({ frame: 'error' });
    assert.deepEqual([flagged.error, flagged.data.length], [true, 38400]);
  });

  it('break a JPEG', async () => {
    const frames = await recordWith({ frame: 'broken-jpeg', times: 1 }, '70ms', { pixelFormat: 'MJPG' });
    assert.deepEqual(
      frames.map(({ data }) => data.readUInt16BE(data.length - 2) === 0xffd9),
      [false, true],
    );
  });

  it('make a frame late, and hold later ones behind it', async () => {
    const { rig, camera } = await lab.camera({ faults: [{ late: '100ms', times: 1 }] });
    await camera.start({ width: 160, height: 120, buffers: 8 });
    const start = await rig.advance('130ms');
    assert.deepEqual(await drain(camera), []);
    await rig.advance('4ms');
    const frames = await drain(camera);
    assert.deepEqual([sequences(frames), start - frames[0].time], [[0, 1, 2, 3], 96_666_667n]);
  });

  it('jitter arrivals, but not timestamps', async () => {
    const { rig, camera } = await lab.camera({ faults: [{ jitter: '20ms' }] });
    await camera.start({ width: 160, height: 120, fps: 25 });
    const delays = new Set();
    for (let step = 0; step < 110; step++) {
      const now = await rig.advance('2ms');
      for (const { time } of await drain(camera)) delays.add(Number(now - time) / 1e6);
    }
    assert.ok(delays.size > 2 && [...delays].every((delay) => delay <= 20 && delay % 2 === 0), `${[...delays]}`);
  });

  it('stall the stream with no gap, sag its rate, and make timestamps drift', async () => {
    const gaps = (frames) =>
      frames.slice(1).map(({ time }, index) => Math.round(Number(time - frames[index].time) / 1e6));
    const stalled = await recordWith({ stream: 'stall', afterFrames: 1, times: 3 });
    assert.deepEqual(
      [sequences(stalled), gaps(stalled)],
      [
        [0, 1, 2],
        [133, 33],
      ],
    );
    assert.deepEqual(gaps(await recordWith({ fps: 10, afterFrames: 1, times: 1 }, '210ms')), [33, 100, 33]);
    assert.deepEqual(gaps(await recordWith({ timestampDrift: 500_000 }, '100ms')), [50, 50]);
  });

  it('fail the queue until STREAMOFF', async () => {
    const { rig, camera } = await lab.camera({ faults: [{ stream: 'fail', times: 1 }] });
    await camera.start();
    const sleeper = outcome(camera.dequeueBuffer());
    await inCall(rig, 'DQBUF');
    await rig.advance('40ms');
    assert.deepEqual([await sleeper, await camera.poll(Poll.IN)], ['EIO', Poll.ERR]);
    await camera.stop();
    assert.equal((await record(rig, camera, '40ms')).length, 1);
  });

  it('with a manual clock and a seed, give the same bytes, numbers and timestamps each time', async () => {
    const run = async (seed) => {
      const faults = [
        { frame: 'drop', probability: 0.3 },
        { timestamp: 'wild', probability: 0.2 },
      ];
      const rig = await lab.rig({ clock: 'manual', seed, devices: [{ profile: 'webcam', stamp: true, faults }] });
      const frames = await record(rig, await rig.open(), '1s', { width: 320, height: 240 });
      assert.ok(frames.length > 10 && frames.length < 30);
      return frames.map(
        ({ sequence, time, data }) => `${sequence} ${time} ${createHash('sha256').update(data).digest('hex')}`,
      );
    };
    const first = await run(7);
    assert.deepEqual(await run(7), first);
    assert.notDeepEqual(await run(8), first);
  });
});
