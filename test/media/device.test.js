import assert from 'node:assert/strict';
import {
  Capability,
  defineDriver,
  ErrnoError,
  MediaDevice,
  MediaDeviceAllocator,
  Subdev,
  z,
} from '../../dist/driver-kit/index.js';
import { EntityFunction, LinkFlag, PadFlag, Poll } from '../../dist/index.js';
import { Board } from '../support/board.js';
import { inCall, useServer } from '../support/server.js';

const { ENABLED, IMMUTABLE, DYNAMIC, INTERFACE, ANCILLARY } = LinkFlag;
const NEXT = 0x80000000;

/** The device of the last probe of `hybrid`, for a test to act as its drivers. */
let probed;
const hybrid = defineDriver({
  name: 'hybrid',
  settings: z.strictObject({}),
  probe({ device }) {
    probed = device;
    device.addNode({ kind: 'radio', capabilities: Capability.RADIO, parts: [] });
  },
});

describe('a media node', () => {
  const server = useServer({ drivers: [hybrid] });
  const boardOf = async (profile = 'isp') => Board.open(await server.rig({ clock: 'unpaced', devices: [{ profile }] }));
  const flagsOf = async (board) => (await board.topology()).links.map(({ flags }) => flags);

  it('says what the device is', async () => {
    const { driver, model, mediaVersion } = await (await boardOf()).media.ioctl('MEDIA_IOC_DEVICE_INFO');
    assert.deepEqual([driver, model, mediaVersion], ['vimc', 'VIMC MDEV', 0x060c00]);
  });

  it("lists entities with the NEXT flag, by vimc's ids, with old-style types and their nodes' numbers", async () => {
    const { media, files } = await boardOf();
    const found = [];
    for (let id = 0; id < 29; id = found.at(-1).id) {
      found.push(await media.ioctl('MEDIA_IOC_ENUM_ENTITIES', { id: NEXT + id }));
    }
    assert.deepEqual(
      found.map(({ id }) => id),
      [1, 3, 5, 8, 11, 15, 19, 21, 24, 28, 29],
    );
    const { major, minor } = files.Scaler.node;
    const type = EntityFunction.V4L2_SUBDEV_UNKNOWN;
    assert.deepEqual(found[7], { id: 21, name: 'Scaler', type, flags: 0, pads: 2, links: 1, major, minor });
    for (const id of [NEXT + 29, 2]) {
      await assert.rejects(media.ioctl('MEDIA_IOC_ENUM_ENTITIES', { id }), { errno: 'EINVAL' });
    }
  });

  it("gives an entity's pads, and only the links that leave it", async () => {
    const { pads, links } = await (await boardOf()).media.ioctl('MEDIA_IOC_ENUM_LINKS', { entity: 5 });
    assert.deepEqual(
      pads.map(({ flags }) => flags),
      [PadFlag.SINK, PadFlag.SOURCE],
    );
    assert.deepEqual(links, [{ source: pads[1], sink: { entity: 21, index: 0, flags: PadFlag.SINK }, flags: ENABLED }]);
  });

  it('gives data, interface and ancillary links in its topology, or ENOSPC if a list does not fit', async () => {
    const board = await boardOf();
    const flags = await flagsOf(board);
    const count = (type) => flags.filter((value) => (value & (INTERFACE | ANCILLARY)) === type).length;
    assert.deepEqual([0, INTERFACE, ANCILLARY].map(count), [8, 11, 2]);
    await board.media.ioctl('MEDIA_IOC_G_TOPOLOGY', { linkCapacity: 21 });
    await assert.rejects(board.media.ioctl('MEDIA_IOC_G_TOPOLOGY', { linkCapacity: 20 }), { errno: 'ENOSPC' });
  });

  it('enables a second link into a sink, and changes no other link nor the version', async () => {
    const board = await boardOf();
    const expected = await board.topology();
    expected.links.find(({ flags }) => flags === 0).flags = ENABLED;
    await board.link('Debayer B', 'Scaler');
    assert.deepEqual(await board.topology(), expected);
  });

  it('refuses to change an immutable link, a flag other than ENABLED, or a link that is not there', async () => {
    const board = await boardOf();
    const before = await flagsOf(board);
    await board.link('Sensor A', 'Debayer A', ENABLED | IMMUTABLE);
    await assert.rejects(board.link('Sensor A', 'Debayer A', IMMUTABLE), { errno: 'EINVAL', message: /immutable/ });
    await assert.rejects(board.link('Debayer B', 'Scaler', ENABLED | DYNAMIC), { errno: 'EINVAL' });
    await assert.rejects(board.link('Sensor A', 'Scaler'), { errno: 'EINVAL', message: /no link/ });
    await assert.rejects(board.media.ioctl('MEDIA_IOC_SETUP_LINK'), { errno: 'EINVAL' });
    assert.deepEqual(await flagsOf(board), before);
  });

  it('refuses a second link into an exclusive entity until the first is disabled', async () => {
    const board = await boardOf({
      driver: 'isp',
      entities: [
        { kind: 'sensor', name: 'a' },
        { kind: 'sensor', name: 'b' },
        { kind: 'capture', name: 'out', exclusive: true },
      ],
      links: [
        { from: 'a', to: 'out', flags: ['enabled'] },
        { from: 'b', to: 'out' },
      ],
    });
    await assert.rejects(board.link('b', 'out'), { errno: 'EBUSY' });
    await board.link('a', 'out', 0);
    await board.link('b', 'out');
  });

  it('keeps STREAMON waiting while a slow SETUP_LINK holds the graph lock', async () => {
    const faults = [{ ioctl: 'MEDIA_IOC_SETUP_LINK', delay: '1s' }];
    const rig = await server.rig({ clock: 'manual', devices: [{ profile: 'isp', faults }] });
    const board = await (await Board.open(rig)).agree();
    const capture = board.files['RGB/YUV Capture'];
    await capture.requestBuffers(2);
    const unlinked = board.link('Debayer A', 'Scaler', 0);
    await inCall(rig, 'MEDIA_IOC_SETUP_LINK');
    const refused = assert.rejects(capture.streamOn(), { errno: 'EPIPE' });
    await inCall(rig, 'STREAMON');
    await rig.advance('1s');
    await Promise.all([unlinked, refused]);
  });

  it('has no video ioctls, and no requests unless the driver takes them', async () => {
    const { media, files } = await boardOf();
    await assert.rejects(media.ioctl('QUERYCAP'), { errno: 'ENOTTY' });
    await assert.rejects(media.ioctl('MEDIA_IOC_REQUEST_ALLOC'), { errno: 'ENOTTY' });
    await assert.rejects(files.Scaler.ioctl('MEDIA_IOC_DEVICE_INFO'), { errno: 'ENOTTY' });
  });

  it('gives EIO after an unplug in mid-stream, while sub-devices give ENODEV', async () => {
    const board = await (await boardOf()).agree();
    await board.files['RGB/YUV Capture'].start();
    await board.rig.unplug();
    await assert.rejects(board.topology(), { errno: 'EIO' });
    assert.equal(await board.media.poll(Poll.IN), Poll.ERR | Poll.HUP);
    await assert.rejects(board.format('Scaler', 0), { errno: 'ENODEV' });
  });

  describe('tells its driver', () => {
    /** A sensor and a video node that log what they are asked, on a device that does too. */
    async function logged({ sinkRefuses = false } = {}) {
      const rig = await server.rig({ devices: [{ profile: 'hybrid' }] });
      const log = [];
      const media = new MediaDevice(probed, {
        observer: { before: (_, on) => log.push(`before ${on}`), after: ({ flags }) => log.push(`after ${flags}`) },
      });
      const operations = {
        setPower: (on) => log.push(`power ${on}`),
        setupLink({ entity, isSink }, _, on) {
          log.push(`${entity.name} ${on}`);
          if (isSink && sinkRefuses) throw new ErrnoError('EIO', 'refused');
        },
      };
      const sensor = new Subdev(media, { name: 'sensor', function: 0, pads: [PadFlag.SOURCE], operations }).entity;
      const output = media.graph.addEntity({ name: 'output', function: 0, pads: [PadFlag.SINK], operations });
      probed.addNode({ kind: 'video', name: 'output', parts: [media.interfaceOf(output)] });
      media.graph.link(sensor.pad(0), output.pad(0));
      media.register();
      return { board: await Board.open(rig), log, uses: () => media.graph.power.useCount(sensor) };
    }

    it('of a link: the device, the source, the sink and the device again', async () => {
      const { board, log } = await logged();
      await board.link('sensor', 'output');
      assert.deepEqual(log.splice(0), ['before true', 'power true', 'sensor true', 'output true', 'after 1']);
      await board.link('sensor', 'output', 0);
      assert.deepEqual(log, ['before false', 'sensor false', 'output false', 'power false', 'after 0']);
    });

    it('to take everything back when the sink refuses', async () => {
      const { board, log } = await logged({ sinkRefuses: true });
      await assert.rejects(board.link('sensor', 'output'), { errno: 'EIO' });
      assert.deepEqual(log.slice(3), ['output true', 'sensor false', 'power false', 'after 0']);
      assert.equal((await flagsOf(board)).at(-1), 0);
    });

    it('to power a sub-device from the first open of a linked node to the last close', async () => {
      const { board, log, uses } = await logged();
      await board.files.output.close();
      await board.link('sensor', 'output');
      log.length = 0;
      const handles = [await board.rig.open(), await board.rig.open()];
      assert.equal(uses(), 2);
      await handles[0].close();
      assert.deepEqual(log, ['power true']);
      await handles[1].close();
      assert.deepEqual(log, ['power true', 'power false']);
    });
  });

  describe('from the allocator', () => {
    /** One driver of a hybrid device: it has a share in the media device, and one sub-device. */
    function bind(name) {
      const { media, release } = probed.machine.shared(MediaDeviceAllocator).acquire(probed);
      const node = new Subdev(media, { name, function: EntityFunction.TUNER }).register();
      return () => node.unregister().then(release);
    }

    for (const [first, last] of [
      ['video', 'audio'],
      ['audio', 'video'],
    ]) {
      it(`stays when the ${first} driver leaves, and goes with the ${last} driver`, async () => {
        const rig = await server.rig({ devices: [{ profile: 'hybrid' }] });
        const unbind = { video: bind('video'), audio: bind('audio') };
        const board = await Board.open(rig);
        await assert.rejects(rig.open('/dev/media1'), { errno: 'ENOENT' });
        const both = await board.topology();

        await unbind[first]();
        await unbind[first]();
        const one = await board.topology();
        assert.deepEqual(
          one.entities.map(({ name }) => name),
          [last],
        );
        assert.deepEqual([one.interfaces.length, one.links.length], [1, 1]);
        assert.ok(one.version > both.version);

        unbind[first] = bind(first);
        assert.ok((await board.topology()).entities[1].id > both.entities[1].id, 'an id was used again');
        await unbind[first]();
        await unbind[last]();
        await assert.rejects(board.topology(), { errno: 'EIO' });
        await assert.rejects(rig.open('/dev/media0'), { errno: 'ENOENT' });
      });
    }
  });
});
