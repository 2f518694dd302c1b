import assert from 'node:assert/strict';
import { BusCode, ClientCapability, LinkFlag, RouteFlag, SubdevWhence } from '../../dist/index.js';
import { pixelAt } from '../support/board.js';
import { collect, drain } from '../support/frames.js';
import { useServer } from '../support/server.js';

const { ACTIVE, TRY } = SubdevWhence;
const RAW = 'SRGGB10_1X10/64x48 field:none';
const RGB = 'RGB888_1X24/64x48 field:none';
const enabled = ['enabled'];
const sink = (...formats) => ({ flags: ['sink'], formats });
const source = (...formats) => ({ flags: ['source'], formats });
const route = (sinkPad, sinkStream, sourcePad, sourceStream) => ({
  sinkPad,
  sinkStream,
  sourcePad,
  sourceStream,
  flags: RouteFlag.ACTIVE,
});

/** A red and a blue sensor share one link, as streams 0 and 1. */
const multiplexed = {
  entities: [
    { name: 'red', kind: 'sensor', pattern: 'red', pads: [source(RGB)] },
    { name: 'blue', kind: 'sensor', pattern: 'blue', pads: [source(RGB)] },
    {
      name: 'hub',
      kind: 'crossbar',
      routes: ['0/0 -> 2/0', '1/0 -> 2/1'],
      pads: [sink(RGB), sink(RGB), source(RGB, `stream:1 ${RGB}`)],
    },
    {
      name: 'csi',
      kind: 'bridge',
      routes: ['0/0 -> 1/0', '0/1 -> 2/0'],
      pads: [sink(RGB, `stream:1 ${RGB}`), source(RGB), source(RGB)],
    },
    { name: 'first', kind: 'capture' },
    { name: 'second', kind: 'capture' },
  ],
  links: [
    ['red', 'hub:0'],
    ['blue', 'hub:1'],
    ['hub', 'csi'],
    ['csi:1', 'first'],
    ['csi:2', 'second'],
  ].map(([from, to]) => ({ from, to, flags: enabled })),
};

const direct = (sensor, format = RGB) => ({
  entities: [
    { name: 'sensor', kind: 'sensor', pads: [source(format)], ...sensor },
    { name: 'motor', kind: 'lens' },
    { name: 'image', kind: 'capture' },
  ],
  links: [{ from: 'sensor', to: 'image', flags: enabled }],
});

const withIsp = {
  entities: [
    { name: 'sensor', kind: 'sensor', pads: [source(RAW)] },
    {
      name: 'isp',
      kind: 'isp',
      pads: [
        sink('SRGGB8_1X8/640x480 field:none crop:(0,0)/640x480'),
        sink('METADATA_FIXED/1x1'),
        source('YUYV8_2X8/640x480 field:none'),
        source('METADATA_FIXED/1x1'),
      ],
    },
    { name: 'image', kind: 'capture', converts: true },
    { name: 'stats', kind: 'statistics', format: 'STAT', bufferSize: 70_000 },
    { name: 'params', kind: 'parameters', format: 'PARM', bufferSize: 32 },
  ],
  links: [
    { from: 'sensor', to: 'isp:0' },
    { from: 'params', to: 'isp:1', flags: enabled },
    { from: 'isp:2', to: 'image', flags: enabled },
    { from: 'isp:3', to: 'stats', flags: enabled },
  ],
};

describe('the board driver', () => {
  const server = useServer();
  const rigOf = (graph, device) =>
    server.rig({ clock: 'unpaced', devices: [{ profile: { driver: 'board', ...graph }, ...device }] });
  /** Its open nodes, by the names of their entities. */
  async function open(graph, device) {
    const rig = await rigOf(graph, device);
    const files = { rig };
    for (const { name, path } of (await rig.devices())[0].nodes) {
      const file = (files[path.includes('media') ? 'media' : name] = await rig.open(path));
      if (path.includes('subdev')) await file.ioctl('SUBDEV_S_CLIENT_CAP', { capabilities: ClientCapability.STREAMS });
    }
    return files;
  }
  const frames = (file, count) => collect(file.frames({ frames: count }));
  const colourOf = async (file, x = 0.5) => pixelAt((await frames(file, 1))[0], x, 0.3);
  const formatOf = async (file, pad, stream = 0, which = ACTIVE) =>
    (await file.ioctl('SUBDEV_G_FMT', { which, pad, stream })).format;
  const setFormat = async (file, pad, changes, stream = 0) => {
    const format = { ...(await formatOf(file, pad, stream)), ...changes };
    return (await file.ioctl('SUBDEV_S_FMT', { which: ACTIVE, pad, stream, format })).format;
  };
  const setRoutes = (file, routes, which = ACTIVE) => file.ioctl('SUBDEV_S_ROUTING', { which, routes });
  const streamOn = async (file) => {
    await file.ioctl('REQBUFS', { type: 1, memory: 1, count: 2 });
    await file.ioctl('STREAMON', { type: 1 });
  };

  describe('with routes', () => {
    it('brings each node the sensor that they lead to', async () => {
      const { csi, first, second } = await open(multiplexed);
      assert.deepEqual([await colourOf(first), await colourOf(second)].flat(), [255, 0, 0, 0, 0, 255]);
      await setRoutes(csi, [route(0, 1, 1, 0)]);
      assert.deepEqual(await colourOf(first), [0, 0, 255]);
      await assert.rejects(frames(second, 1), { errno: 'EPIPE', message: /no active route leads to .* "csi":2/ });
    });

    it('validates each stream of a link', async () => {
      const { hub, csi, second } = await open(multiplexed);
      await setFormat(csi, 0, { width: 32 }, 1);
      assert.deepEqual([(await formatOf(csi, 1)).width, (await formatOf(csi, 2)).width], [64, 32]);
      await second.setFormat({ width: 32 });
      await assert.rejects(frames(second, 1), { errno: 'EPIPE', message: /"hub":2 -> "csi":0 .*64x48 in stream 1/ });
      await setRoutes(hub, [route(0, 0, 2, 0)]);
      await assert.rejects(frames(second, 1), { errno: 'EINVAL', message: /lacks stream 1/ });
    });

    it('heeds `stream` only for a handle with the capability', async () => {
      const { rig, csi } = await open(multiplexed);
      await setFormat(csi, 0, { width: 32 }, 1);
      const plain = await rig.open('/dev/v4l-subdev3');
      assert.deepEqual([(await formatOf(csi, 0, 1)).width, (await formatOf(plain, 0, 1)).width], [32, 64]);
      await assert.rejects(formatOf(csi, 0, 2), { errno: 'EINVAL' });
      assert.equal((await csi.ioctl('SUBDEV_QUERYCAP')).capabilities, 2);
    });

    it('resets formats with a new table, and keeps a TRY table to its handle', async () => {
      const { csi } = await open(multiplexed);
      const before = await csi.ioctl('SUBDEV_G_ROUTING', { which: ACTIVE });
      await setFormat(csi, 0, { width: 32 });
      await setRoutes(csi, [route(0, 5, 1, 0)], TRY);
      assert.equal((await formatOf(csi, 0, 5, TRY)).width, 64);
      assert.deepEqual(await csi.ioctl('SUBDEV_G_ROUTING', { which: ACTIVE }), before);
      await setRoutes(csi, before.routes);
      assert.equal((await formatOf(csi, 0)).width, 64);
    });

    it('refuses a wrong table, and any while it streams', async () => {
      const { red, csi, first } = await open(multiplexed);
      const before = await csi.ioctl('SUBDEV_G_ROUTING', { which: ACTIVE });
      for (const [errno, routes] of [
        ['EINVAL', [route(1, 0, 2, 0)]],
        ['EINVAL', [route(0, 0, 3, 0)]],
        ['EINVAL', [route(0, 64, 1, 0)]],
        ['ENXIO', [route(0, 0, 1, 0), route(0, 1, 1, 0)]],
        ['E2BIG', Array(257).fill(route(0, 0, 1, 0))],
      ]) {
        await assert.rejects(setRoutes(csi, routes), { errno });
      }
      await assert.rejects(setRoutes(red, []), { errno: 'ENOTTY' });
      await streamOn(first);
      await assert.rejects(setRoutes(csi, []), { errno: 'EBUSY' });
      assert.deepEqual(await csi.ioctl('SUBDEV_G_ROUTING', { which: ACTIVE }), before);
    });
  });

  describe('has sensors', () => {
    const period = async (file) => {
      const [a, b] = await frames(file, 2);
      return Math.round(Number(b.timestampNs - a.timestampNs) / 1e6);
    };

    const pixelRate = async (file) =>
      Number((await file.ioctl('G_EXT_CTRLS', { controls: [{ id: 0x009f0902 }] })).controls[0].value);

    it('whose rate follows from the blanking and the link frequency', async () => {
      const { sensor, image } = await open(direct({ rate: 25 }));
      assert.deepEqual([await period(image), await pixelRate(sensor)], [40, 344 * 93 * 25]);
      await sensor.setControl('vertical_blanking', 45 + 93);
      assert.equal(await period(image), 80);
      await sensor.setControl('horizontal_blanking', 280 + 344);
      assert.equal(await period(image), 160);
      await sensor.setControl('link_frequency', 1);
      assert.deepEqual([await period(image), await pixelRate(sensor)], [320, (344 * 93 * 25) / 2]);
      await streamOn(image);
      await assert.rejects(sensor.setControl('link_frequency', 0), { errno: 'EBUSY' });
    });

    it('that take the nearest of their rates and modes', async () => {
      const { sensor, image } = await open(direct({ rates: [10, 50], sizes: ['64x48', '32x24'] }));
      assert.equal(await period(image), 100);
      await sensor.ioctl('SUBDEV_S_FRAME_INTERVAL', { pad: 0, interval: { numerator: 1, denominator: 45 } });
      assert.equal(await period(image), 20);
      assert.equal((await setFormat(sensor, 0, { width: 40, height: 30 })).width, 32);
      await assert.rejects(frames(image, 1), { errno: 'EPIPE' });
    });

    it('whose exposure and gain change the light, within the length of a frame', async () => {
      const { sensor, image } = await open(direct({ pattern: 'white' }));
      const level = async () => (await colourOf(image))[0];
      assert.deepEqual([await level(), await sensor.getControl('exposure')], [255, 45]);
      await sensor.setControl('exposure', 9);
      const dim = await level();
      assert.ok(dim > 0 && dim < 160, `${dim}`);
      await sensor.setControl('analogue_gain', 5 * 256);
      assert.equal(await level(), 255);
      await sensor.setControl('exposure', 5000);
      assert.equal(await sensor.getControl('exposure'), 48 + 45 - 4);
    });

    it('that show what their crop leaves, through their lens', async () => {
      const { sensor, motor, image } = await open(
        direct({ lens: 'motor' }, `${RGB} crop.bounds:(8,8)/800x600 crop:(8,8)/800x600`),
      );
      assert.deepEqual(await colourOf(image, 0.19), [255, 255, 0]);
      await motor.setControl('focus_absolute', 1023);
      assert.notDeepEqual(await colourOf(image, 0.19), [255, 255, 0]);
      await motor.setControl('focus_absolute', 0);
      const rect = { left: 508, top: 8, width: 100, height: 300 };
      await sensor.ioctl('SUBDEV_S_SELECTION', { which: ACTIVE, pad: 0, target: 0, rect });
      assert.deepEqual(await colourOf(image, 0.19), [255, 0, 0]);
    });

    it('whose mosaic a node stores packed or not, but in no other order or depth', async () => {
      for (const [bits, plain, packed] of [
        [10, 'RG10', 'pRAA'],
        [12, 'RG12', 'pRCC'],
        [14, 'RG14', 'pREE'],
      ]) {
        const { image } = await open(direct({ pattern: 'red' }, `SRGGB${bits}_1X${bits}/64x48`));
        const [{ data, format }] = await frames(image, 1);
        assert.deepEqual(
          [format.pix.pixelFormat, data.readUInt16LE(0), data.readUInt16LE(2)],
          [plain, 2 ** bits - 1, 0],
        );
        await image.setFormat({ pixelFormat: packed });
        const [{ data: tight }] = await frames(image, 1);
        assert.deepEqual([tight.length, tight[0], tight[1]], [64 * 6 * bits, 255, 0]);
        await image.setFormat({ bytesPerLine: 128 });
        assert.deepEqual((await frames(image, 1))[0].data.subarray(256, 258), tight.subarray(0, 2));
        for (const pixelFormat of ['RGGB', 'pBAA', 'YUYV']) {
          await image.setFormat({ pixelFormat });
          await assert.rejects(frames(image, 1), { errno: 'EPIPE' });
        }
      }
    });
  });

  describe('has an ISP', () => {
    it('that crops and converts once its link is enabled and its formats agree', async () => {
      const { media, isp, image } = await open(withIsp);
      await assert.rejects(frames(image, 1), { errno: 'EPIPE', message: /no enabled link leads into "isp":0/ });
      const [link] = (await media.ioctl('MEDIA_IOC_ENUM_LINKS', { entity: 1 })).links;
      await media.ioctl('MEDIA_IOC_SETUP_LINK', { link: { ...link, flags: LinkFlag.ENABLED } });
      await assert.rejects(frames(image, 1), { errno: 'EPIPE', message: /carries SRGGB10_1X10\/64x48/ });
      await setFormat(isp, 0, { code: BusCode.SRGGB10_1X10, width: 64, height: 48 });
      const rect = { left: 48, top: 0, width: 8, height: 24 };
      await isp.ioctl('SUBDEV_S_SELECTION', { which: ACTIVE, pad: 0, target: 0, rect });
      const { code, width } = await formatOf(isp, 2);
      assert.deepEqual([code, width], [BusCode.YUYV8_2X8, 8]);
      await image.setFormat({ pixelFormat: 'RGB3', width: 8, height: 24 });
      assert.deepEqual(await colourOf(image), [0, 0, 255]);
    });

    it('whose nodes for statistics and parameters take buffers', async () => {
      const { stats, params } = await open(withIsp);
      assert.deepEqual((await frames(stats, 1))[0].data, Buffer.alloc(70_000));
      const queue = { type: 14, memory: 1 };
      await params.ioctl('REQBUFS', { ...queue, count: 2 });
      await params.ioctl('QBUF', { buffer: { ...queue, index: 1, planes: [{ bytesUsed: 32 }] } });
      await params.ioctl('STREAMON', queue);
      assert.equal((await params.ioctl('DQBUF', queue)).buffer.index, 1);
    });
  });

  it('follows a crossbar whose dynamic links change while it streams, until an unplug', async () => {
    const [red, blue] = multiplexed.entities;
    const graph = {
      entities: [
        red,
        blue,
        { name: 'mux', kind: 'crossbar', pads: [sink(RGB), sink(RGB), source(RGB)] },
        { name: 'image', kind: 'capture' },
      ],
      links: [
        { from: 'red', to: 'mux:0', flags: ['enabled', 'dynamic'] },
        { from: 'blue', to: 'mux:1', flags: ['dynamic'] },
        { from: 'mux', to: 'image', flags: enabled },
      ],
    };
    const rig = await server.rig({
      clock: 'manual',
      devices: [{ name: 'board', profile: { driver: 'board', ...graph } }],
    });
    const [media, image] = [await rig.open('/dev/media0'), await rig.open('/dev/video0')];
    const toggle = async (entity) => {
      const [link] = (await media.ioctl('MEDIA_IOC_ENUM_LINKS', { entity })).links;
      await media.ioctl('MEDIA_IOC_SETUP_LINK', { link: { ...link, flags: link.flags ^ LinkFlag.ENABLED } });
    };
    const next = async () => {
      await rig.advance('34ms');
      return (await drain(image)).map(({ error, data }) => (error ? 'error' : [...data.subarray(0, 3)]));
    };
    await image.start({ width: 64, height: 48 });
    assert.deepEqual(await next(), [[255, 0, 0]]);
    await toggle(1);
    assert.deepEqual(await next(), ['error']);
    await toggle(3);
    assert.deepEqual(await next(), [[0, 0, 255]]);
    await rig.unplug('board');
    await assert.rejects(next(), { errno: 'ENODEV' });
  });

  it('shows use counts and power in the state of its rig', async () => {
    const rig = await rigOf(withIsp);
    const state = async () =>
      (await rig.state()).nodes.flatMap(({ entities }) => entities.map((one) => [one.useCount, one.powered]));
    const image = await rig.open('/dev/video0');
    await rig.open('/dev/video1');
    const nodes = (...counts) => counts.map((count) => [count, undefined]);
    assert.deepEqual(await state(), [[0, false], [2, true], ...nodes(1, 1, 0)]);
    await image.close();
    assert.deepEqual(await state(), [[0, false], [1, true], ...nodes(0, 1, 0)]);
  });

  it("numbers its nodes as the profile says, from the rig's number on", async () => {
    const graph = {
      entities: [
        { name: 'twin', id: 3, kind: 'bridge', node: false },
        { name: 'twin', id: 7, kind: 'sensor', node: 4, pads: [source(RGB)] },
        { name: 'late', id: 8, kind: 'capture', node: 2 },
        { name: 'early', id: 20, kind: 'capture', node: 0 },
      ],
      links: [{ from: '7:0', to: 'late' }],
    };
    const [{ nodes }] = await (await rigOf(graph, { node: 10 })).devices();
    assert.deepEqual(
      nodes.map(({ path }) => path),
      ['/dev/video10', '/dev/video12', '/dev/media0', '/dev/v4l-subdev4'],
    );
  });

  it('refuses a graph that cannot be, and says where', async () => {
    const sensor = { name: 's', kind: 'sensor', pads: [source(RAW)] };
    const bridge = (keys) => ({ name: 'b', kind: 'bridge', pads: [sink(RAW), source(RAW)], ...keys });
    for (const [message, entities, links] of [
      [/unknown bus code "SRGGB10_1X11"/, [{ ...sensor, pads: [source('SRGGB10_1X11/64x48')] }]],
      [/a frame interval goes in/, [{ ...sensor, pads: [source('Y8_1X8/64x48@1/30')] }]],
      [/expected 64x48 among them/, [{ ...sensor, sizes: ['32x24'] }]],
      [/either a sink or a source/, [{ ...sensor, pads: [{ flags: ['must-connect'] }] }]],
      [/stream 0 of this pad needs a format/, [bridge({ pads: [sink(RAW), source()] })]],
      [/1\/0 -> 0\/0 does not start at a sink/, [bridge({ routes: ['1/0 -> 0/0'] })]],
      [/stream 0 has a format already, or no active route/, [bridge({ routes: ['0/1 -> 1/0'] })]],
      [/every entity has an id, or none/, [sensor, bridge({ id: 4 })]],
      [/another entity has \/dev\/v4l-subdev1/, [{ ...sensor, node: 1 }, bridge({ node: 1 })]],
      [/several entities are named "s"/, [sensor, sensor, bridge()], [{ from: 's', to: 'b' }]],
    ]) {
      await assert.rejects(rigOf({ entities, links }), { errno: 'EINVAL', message });
    }
  });
});
