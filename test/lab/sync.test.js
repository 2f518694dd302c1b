// Cameras in a sync group.
import assert from 'node:assert/strict';
import { drain } from '../support/frames.js';
import { useServer } from '../support/server.js';

const SMALL = { width: 160, height: 120, buffers: 32 };
const TRIGGERED = { quirks: { triggered: true } };

const times = async (camera) => (await drain(camera)).map(({ time }) => time);
const milliseconds = (list) => list.map((time) => Math.round(Number(time) / 1e6) - 1e6);

describe('a sync group', () => {
  const lab = useServer();

  async function pair(both = {}, second = {}, clock = 'manual') {
    const device = { profile: 'uvc', sync: 'pair', ...both };
    const rig = await lab.rig({ clock, devices: [device, { ...device, ...second }] });
    return { rig, left: await rig.open('/dev/video0'), right: await rig.open('/dev/video2') };
  }

  it('gives the same timestamps to streams that start apart, also at half the rate', async () => {
    const { rig, left, right } = await pair({}, { profile: 'webcam' });
    await left.start(SMALL);
    await rig.advance('45ms');
    await right.start({ ...SMALL, fps: 15 });
    await rig.advance('160ms');
    const all = await times(left);
    assert.deepEqual(milliseconds(all), [33, 67, 100, 133, 167, 200]);
    assert.deepEqual(await times(right), [all[3], all[5]]);
  });

  it('waits for its longest exposure', async () => {
    const { rig, left, right } = await pair();
    await right.setControl('auto_exposure', 1);
    await right.setControl('exposure_time_absolute', 500);
    for (const camera of [left, right]) await camera.start(SMALL);
    await rig.advance('200ms');
    const taken = await times(left);
    assert.deepEqual(milliseconds(taken), [33, 100, 167]);
    assert.deepEqual(await times(right), taken);
  });

  it('keeps a fault to the camera that has it', async () => {
    const { rig, left, right } = await pair({}, { faults: [{ stream: 'stall', afterFrames: 1, times: 2 }] });
    for (const camera of [left, right]) await camera.start(SMALL);
    await rig.advance('170ms');
    assert.deepEqual(milliseconds(await times(left)), [33, 67, 100, 133, 167]);
    assert.deepEqual(milliseconds(await times(right)), [33, 133, 167]);
  });

  it('fires all its cameras at a trigger of any', async () => {
    const { rig, left, right } = await pair(TRIGGERED);
    for (const camera of [left, right]) await camera.start(SMALL);
    await rig.advance('110ms');
    await rig.trigger('uvc-2', 2);
    await rig.advance('200ms');
    const taken = await times(left);
    assert.deepEqual(milliseconds(taken), [133, 167]);
    assert.deepEqual(await times(right), taken);
  });

  it('does so in real time, for a trigger that comes while they start', async () => {
    const { rig, left, right } = await pair(TRIGGERED, {}, 'realtime');
    await left.start(SMALL);
    await right.start({ width: 1280, height: 720 });
    await rig.trigger('uvc');
    const [first, second] = await Promise.all([left.dequeueBuffer(), right.dequeueBuffer()]);
    assert.equal(first.timestampNs, second.timestampNs);
  });

  it('is refused where it could not hold', async () => {
    await assert.rejects(pair({}, TRIGGERED), { message: /give the quirk triggered to all of the group "pair"/ });
    await assert.rejects(pair({}, {}, 'unpaced'), { message: /the key sync can do nothing .* unpaced clock/ });
    await assert.rejects(pair({}, { profile: 'scaler' }), { message: /the key sync can do nothing .* "scaler"/ });
  });
});
