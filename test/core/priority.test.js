import assert from 'node:assert/strict';
import { BufferType, Cid, Memory, Priority } from '../../dist/index.js';
import { PriorityState } from '../../dist/core/priority.js';
import { defineDriver, z } from '../../dist/driver-kit/index.js';
import { outcome, useServer } from '../support/server.js';

const grouped = defineDriver({
  name: 'grouped',
  settings: z.strictObject({}),
  probe({ device }) {
    device.addNode({ kind: 'video', parts: [] });
    device.addNode({ kind: 'video', parts: [], priorities: new PriorityState() });
  },
});

describe('priorities', () => {
  const lab = useServer({ drivers: [grouped] });
  const highest = async (handle) => (await handle.ioctl('G_PRIORITY')).priority;

  it('start as INTERACTIVE, and cannot be UNSET or unknown', async () => {
    const { camera } = await lab.camera();
    assert.equal(await highest(camera), Priority.INTERACTIVE);
    for (const priority of [Priority.UNSET, 4]) await assert.rejects(camera.setPriority(priority), { errno: 'EINVAL' });
  });

  it('keep a lower handle from just the ioctls that Linux checks', async () => {
    const { rig, camera: recorder } = await lab.camera();
    const viewer = await rig.open();
    await recorder.setPriority(Priority.RECORD);
    const type = BufferType.VIDEO_CAPTURE;
    const argument = { type, format: { type }, buffer: { type }, memory: Memory.MMAP, id: Cid.HUE };
    const busy = async (names) =>
      (await Promise.all(names.map((name) => outcome(viewer.ioctl(name, argument))))).map(
        (result) => result === 'EBUSY',
      );
    const checked = [
      'S_FMT',
      'S_PARM',
      'S_CTRL',
      'S_EXT_CTRLS',
      'S_INPUT',
      'REQBUFS',
      'CREATE_BUFS',
      'STREAMON',
      'STREAMOFF',
      'S_PRIORITY',
    ];
    const free = ['G_FMT', 'TRY_FMT', 'G_CTRL', 'TRY_EXT_CTRLS', 'QUERYBUF', 'PREPARE_BUF', 'QBUF', 'DQBUF', 'EXPBUF'];
    assert.deepEqual(
      await busy(checked),
      checked.map(() => true),
    );
    assert.deepEqual(
      await busy(free),
      free.map(() => false),
    );
    await assert.rejects(viewer.setFormat({}), {
      message: 'EBUSY: S_FMT on /dev/video0: handle "first" has the higher priority RECORD',
    });
  });

  it('let a BACKGROUND handle work only while it is alone', async () => {
    const { rig, camera } = await lab.camera();
    await camera.setPriority(Priority.BACKGROUND);
    await camera.setFormat({});
    const other = await rig.open();
    await assert.rejects(camera.setFormat({}), { errno: 'EBUSY' });
    await other.close();
    await camera.setFormat({});
  });

  it("are shared by a device's nodes, and by no other device", async () => {
    const rig = await lab.rig({ devices: [{ profile: 'webcam' }, { profile: 'minimal' }] });
    await (await rig.open('/dev/video0')).setPriority(Priority.RECORD);
    assert.equal(await highest(await rig.open('/dev/video1')), Priority.RECORD);
    assert.equal(await highest(await rig.open('/dev/video2')), Priority.INTERACTIVE);
  });

  it('are separate where the driver gives a group its own', async () => {
    const { rig, camera } = await lab.camera('grouped');
    await camera.setPriority(Priority.RECORD);
    assert.equal(await highest(await rig.open('/dev/video1')), Priority.INTERACTIVE);
  });
});
