import assert from 'node:assert/strict';
import { BufferFlag, BufferType, Capability, Cid, EventType, NodeDirection, NodeType, Poll } from '../../dist/index.js';
import { defineDriver, singleInput, singleOutput, z } from '../../dist/driver-kit/index.js';
import { inCall, outcome, useServer } from '../support/server.js';

const events = [];
const warnings = [];
const everything = { ...singleInput('In'), ...singleOutput('Out'), G_FMT: () => ({}), ENUM_FRAMESIZES: () => ({}) };

const probe = defineDriver({
  name: 'probe',
  settings: z.strictObject({ fail: z.boolean().optional() }),
  probe({ device }, { fail }) {
    const add = (options) => device.addNode({ parts: [{ operations: everything }], ...options });
    add({ kind: 'video', capabilities: Capability.VIDEO_CAPTURE, disabled: ['S_INPUT'] });
    add({ kind: 'video', direction: NodeDirection.TRANSMIT, capabilities: Capability.VIDEO_OUTPUT });
    add({ kind: 'video', direction: NodeDirection.MEMORY_TO_MEMORY, capabilities: Capability.VIDEO_M2M });
    add({ kind: 'vbi', capabilities: Capability.VBI_CAPTURE });
    add({ kind: 'radio', capabilities: Capability.RADIO });
    add({ kind: 'swradio', capabilities: Capability.SDR_CAPTURE });
    add({ kind: 'subdev' });
    if (fail) throw new Error('no firmware');
    return Object.fromEntries(
      ['remove', 'release', 'suspend', 'resume'].map((name) => [name, () => events.push(name)]),
    );
  },
});

describe('nodes', () => {
  const quiet = () => {};
  const lab = useServer({
    drivers: [probe],
    log: { debug: quiet, info: quiet, error: quiet, warn: (_, text) => warnings.push(text) },
  });
  beforeEach(() => events.splice(0));

  it('have a type, a direction, an index, the first free number and major 81', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'minimal' }, { profile: 'probe' }] });
    const { nodes } = (await rig.devices())[1];
    assert.deepEqual(
      nodes.map(({ path, type, direction, index, major, minor }) => [
        path,
        NodeType[type],
        direction,
        index,
        major,
        minor,
      ]),
      [
        ['/dev/video1', 'VIDEO', 0, 0, 81, 1],
        ['/dev/video2', 'VIDEO', 1, 1, 81, 2],
        ['/dev/video3', 'VIDEO', 2, 2, 81, 3],
        ['/dev/vbi0', 'VBI', 0, 3, 81, 4],
        ['/dev/radio0', 'RADIO', 0, 4, 81, 5],
        ['/dev/swradio0', 'SWRADIO', 0, 5, 81, 6],
        ['/dev/v4l-subdev0', 'SUBDEV', 0, 6, 81, 7],
      ],
    );
  });

  it('get the number that they wish for, or the next with a warning', async () => {
    const rig = await lab.rig({ devices: [5, 5, undefined].map((node) => ({ profile: 'minimal', node })) });
    assert.deepEqual(
      (await rig.devices()).map(({ nodes }) => nodes[0].path),
      ['/dev/video5', '/dev/video6', '/dev/video0'],
    );
    assert.deepEqual(warnings, ['/dev/video5 is taken, so the node is /dev/video6']);
  });

  it('give ENOTTY for an ioctl of another type or direction, a missing one and a disabled one', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'probe' }] });
    const valid = async (path) => {
      const node = await rig.open(path);
      const names = ['QUERYCAP', 'G_INPUT', 'S_INPUT', 'G_OUTPUT', 'ENUM_FRAMESIZES', 'G_FMT', 'G_STD'];
      const results = await Promise.all(names.map((name) => outcome(node.ioctl(name))));
      return names.filter((_, index) => results[index] !== 'ENOTTY').join(' ');
    };
    assert.equal(await valid('/dev/video0'), 'QUERYCAP G_INPUT ENUM_FRAMESIZES G_FMT');
    assert.equal(await valid('/dev/video1'), 'QUERYCAP G_OUTPUT ENUM_FRAMESIZES G_FMT');
    assert.equal(await valid('/dev/video2'), 'QUERYCAP G_INPUT S_INPUT G_OUTPUT ENUM_FRAMESIZES G_FMT');
    assert.equal(await valid('/dev/vbi0'), 'QUERYCAP G_INPUT S_INPUT G_FMT');
    assert.equal(await valid('/dev/radio0'), 'QUERYCAP');
    assert.equal(await valid('/dev/swradio0'), 'QUERYCAP G_FMT');
    assert.equal(await valid('/dev/v4l-subdev0'), '');
  });

  it('leave nothing registered after a failed probe', async () => {
    const rig = await lab.rig({});
    await assert.rejects(rig.add({ profile: { driver: 'probe', fail: true } }), {
      errno: 'EIO',
      message: /probe.*no firmware/,
    });
    assert.deepEqual(await rig.devices(), []);
    assert.equal((await rig.add({ profile: 'minimal' })).nodes[0].path, '/dev/video0');
  });

  it('tell the driver of suspend, resume and remove, and release it once, at the last close', async () => {
    const { rig, camera } = await lab.camera('probe');
    const other = await rig.open('/dev/radio0');
    for (const step of ['suspend', 'suspend', 'resume', 'unplug']) await rig[step]();
    await camera.close();
    assert.deepEqual(events, ['suspend', 'resume', 'remove']);
    await other.close();
    await rig.delete();
    assert.deepEqual(events, ['suspend', 'resume', 'remove', 'release']);
  });

  describe('after an unplug', () => {
    it('refuse opens and every call but Close, and poll as gone', async () => {
      const { rig, camera } = await lab.camera();
      await rig.unplug();
      await assert.rejects(rig.open('/dev/video0'), { errno: 'ENOENT' });
      for (const call of [
        camera.ioctl('QUERYCAP'),
        camera.ioctl('G_STD'),
        camera.read(),
        camera.write(Buffer.alloc(1)),
      ].map(outcome)) {
        assert.equal(await call, 'ENODEV');
      }
      assert.equal(await camera.poll(Poll.IN), Poll.ERR | Poll.HUP | Poll.PRI);
      await camera.endpoint.file.close({ handle: camera.token });
    });

    it('wake a DQBUF with an empty buffer flagged as an error, as uvcvideo does', async () => {
      const { rig, camera } = await lab.camera();
      await camera.start();
      const sleeper = camera.dequeueBuffer();
      await inCall(rig, 'DQBUF');
      await rig.unplug();
      const { flags, planes } = await sleeper;
      assert.deepEqual([flags & BufferFlag.ERROR, planes[0].bytesUsed], [BufferFlag.ERROR, 0]);
      await assert.rejects(camera.dequeueBuffer(), { errno: 'ENODEV' });
      assert.equal((await rig.state()).bufferMemory, 0n);
    });

    it('wake a DQBUF with nothing queued, a poll and WatchEvents, but leave a DQEVENT waiting for a signal', async () => {
      const { rig, camera } = await lab.camera();
      await camera.requestBuffers(2);
      await camera.streamOn();
      await camera.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id: Cid.HUE });
      const watched = camera.endpoint.video.watchEvents({ handle: camera.token }).next();
      const sleepers = [camera.dequeueBuffer(), camera.poll(Poll.PRI), watched].map(outcome);
      const stuck = outcome(camera.endpoint.video.dequeueEvent({ handle: camera.token, wait: { callId: 'stuck' } }));
      for (const name of ['DQBUF', 'poll']) await inCall(rig, name);
      await inCall(rig, 'DQEVENT', 2);
      await rig.unplug();
      assert.deepEqual(await Promise.all(sleepers), ['EINVAL', Poll.ERR | Poll.HUP | Poll.PRI, 'ENODEV']);
      await camera.endpoint.file.interrupt({ handle: camera.token, callId: 'stuck' });
      assert.equal(await stuck, 'EINTR');
    });

    it('give ENODEV to calls that held or waited for a lock', async () => {
      const { rig, camera } = await lab.camera({ faults: [{ ioctl: 'S_CTRL', delay: '1h' }] });
      const slow = outcome(camera.setControl('hue', 1));
      await inCall(rig, 'S_CTRL');
      const waiting = outcome(camera.ioctl('G_FMT', { type: BufferType.VIDEO_CAPTURE }));
      await inCall(rig, 'G_FMT');
      await rig.unplug();
      assert.deepEqual([await slow, await waiting], ['ENODEV', 'ENODEV']);
    });

    it('keep their number while they are open', async () => {
      const { rig, camera } = await lab.camera('minimal');
      await rig.unplug();
      assert.equal((await rig.plug()).nodes[0].path, '/dev/video1');
      await camera.close();
      await rig.unplug();
      assert.equal((await rig.plug()).nodes[0].path, '/dev/video0');
    });
  });
});
