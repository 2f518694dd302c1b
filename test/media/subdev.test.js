import assert from 'node:assert/strict';
import { BusCode, Cid, EventType, Poll, Priority, SelectionTarget, SubdevWhence } from '../../dist/index.js';
import { Board } from '../support/board.js';
import { useServer } from '../support/server.js';

const { TRY, ACTIVE } = SubdevWhence;

describe('a sub-device', () => {
  const server = useServer();
  const boardOf = async (profile = 'isp', clock = 'unpaced') =>
    Board.open(await server.rig({ clock, devices: [{ profile }] }));
  const lone = (sensor, clock) =>
    boardOf(
      {
        driver: 'isp',
        entities: [
          { kind: 'sensor', name: 'sensor', ...sensor },
          { kind: 'capture', name: 'out' },
        ],
        links: [{ from: 'sensor', to: 'out', flags: ['enabled'] }],
      },
      clock,
    );

  it('lists the codes and sizes of each pad', async () => {
    const debayer = (await boardOf()).files['Debayer A'];
    assert.equal((await debayer.ioctl('SUBDEV_ENUM_MBUS_CODE', { pad: 0, index: 11 })).code, BusCode.SRGGB12_1X12);
    await assert.rejects(debayer.ioctl('SUBDEV_ENUM_MBUS_CODE', { pad: 0, index: 12 }), { errno: 'EINVAL' });
    const code = BusCode.RGB888_1X24;
    const sizes = await debayer.ioctl('SUBDEV_ENUM_FRAME_SIZE', { pad: 1, code });
    assert.deepEqual(sizes, { minWidth: 16, maxWidth: 4096, minHeight: 16, maxHeight: 2160 });
    await assert.rejects(debayer.ioctl('SUBDEV_ENUM_FRAME_SIZE', { pad: 0, code }), { errno: 'EINVAL' });
  });

  it('refuses a wrong pad or `which`, and lacks the ioctls that its hardware lacks', async () => {
    const { files } = await boardOf();
    for (const place of [{ pad: 2 }, { which: 2 }]) {
      await assert.rejects(files.Scaler.ioctl('SUBDEV_G_FMT', place), { errno: 'EINVAL' });
    }
    await assert.rejects(files['Lens A'].ioctl('SUBDEV_G_FMT'), { errno: 'ENOTTY' });
    await assert.rejects(files['Sensor A'].ioctl('SUBDEV_G_SELECTION'), { errno: 'ENOTTY' });
    await assert.rejects(files['Sensor A'].ioctl('SUBDEV_G_FRAME_INTERVAL'), { errno: 'ENOTTY' });
    await assert.rejects(files.Scaler.getControl('brightness'), { errno: 'ENOTTY' });
    assert.equal(await files.Scaler.poll(Poll.PRI), Poll.ERR);
  });

  it('adjusts a format, and carries it from its sink to its source but not over a link', async () => {
    const board = await boardOf();
    const set = await board.setFormat('Debayer A', 0, { width: 9999, height: 101, code: 1, colorspace: 99 });
    assert.deepEqual([set.width, set.height, set.code, set.colorspace], [4096, 100, BusCode.SRGGB8_1X8, 0]);
    assert.deepEqual(await board.format('Debayer A', 1), { ...set, code: BusCode.RGB888_1X24 });
    assert.equal((await board.setFormat('Debayer A', 1, { width: 64 })).width, 4096);
    assert.equal((await board.format('Scaler', 0)).width, 640);
  });

  it('keeps TRY formats apart from the active one and from those of other handles', async () => {
    const board = await boardOf();
    await board.setFormat('Scaler', 0, { width: 320 }, TRY);
    assert.equal((await board.format('Scaler', 1, TRY)).width, 320);
    assert.equal((await board.format('Scaler', 0)).width, 640);
    const other = await board.rig.open(board.files.Scaler.node.path);
    assert.equal((await other.ioctl('SUBDEV_G_FMT', { which: TRY })).format.width, 640);
  });

  it('keeps a crop inside the sink format, which resets it', async () => {
    const board = await boardOf();
    const scaler = board.files.Scaler;
    const rect = { left: 600, top: -5, width: 100, height: 1 };
    const inside = { rect: { left: 540, top: 0, width: 100, height: 16 } };
    assert.deepEqual(await scaler.ioctl('SUBDEV_S_SELECTION', { which: ACTIVE, rect }), inside);
    assert.deepEqual(await scaler.ioctl('SUBDEV_G_CROP', { which: ACTIVE }), inside);
    for (const place of [{ pad: 1 }, { target: SelectionTarget.CROP_BOUNDS }]) {
      await assert.rejects(scaler.ioctl('SUBDEV_S_SELECTION', { ...place, rect }), { errno: 'EINVAL' });
    }
    await board.setFormat('Scaler', 0, { width: 320 });
    const { rect: reset } = await scaler.ioctl('SUBDEV_G_SELECTION', { which: ACTIVE });
    assert.deepEqual(reset, { left: 0, top: 0, width: 320, height: 480 });
  });

  it('can only be read and tried when it is read-only', async () => {
    const board = await lone({ readOnly: true });
    assert.equal((await board.files.sensor.ioctl('SUBDEV_QUERYCAP')).capabilities, 1);
    await assert.rejects(board.setFormat('sensor', 0, { width: 320 }), { errno: 'EPERM' });
    assert.equal((await board.setFormat('sensor', 0, { width: 320 }, TRY)).width, 320);
  });

  it('streams at the nearest frame interval, and heeds `which` there only once asked to', async () => {
    const { rig, files } = await lone({ rates: [30, 10] }, 'manual');
    const rate = (denominator) => ({ numerator: 1, denominator });
    const listed = { code: BusCode.RGB888_1X24, width: 640, height: 480, index: 1 };
    assert.deepEqual(await files.sensor.ioctl('SUBDEV_ENUM_FRAME_INTERVAL', listed), { interval: rate(10) });
    const set = (denominator) =>
      files.sensor.ioctl('SUBDEV_S_FRAME_INTERVAL', { which: TRY, interval: rate(denominator) });
    assert.deepEqual(await set(12), { which: ACTIVE, interval: rate(10) });
    assert.deepEqual(await files.sensor.ioctl('SUBDEV_S_CLIENT_CAP', { capabilities: 7n }), { capabilities: 2n });
    assert.deepEqual(await set(30), { which: TRY, interval: rate(30) });

    await files.out.start();
    await rig.advance(200);
    const [first, second] = [await files.out.dequeueBuffer(), await files.out.dequeueBuffer()];
    assert.equal(second.timestampNs - first.timestampNs, 100_000_000n);
  });

  it('has controls and their events, whatever the priority of a video handle', async () => {
    const { rig, files } = await boardOf();
    await files['Raw Capture 0'].setPriority(Priority.RECORD);
    const watcher = await rig.open(files['Lens A'].node.path);
    await watcher.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id: Cid.FOCUS_ABSOLUTE });
    await files['Lens A'].setControl('focus_absolute', 2000);
    assert.equal(await watcher.poll(Poll.PRI), Poll.PRI);
    assert.equal((await watcher.ioctl('DQEVENT')).event.control.value, 1023n);
  });
});
