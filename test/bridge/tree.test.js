import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Bindings } from '../../dist/bridge/hotplug/bindings.js';
import { Tree } from '../../dist/bridge/tree/tree.js';
import { DeviceInfo, NodeType } from '../../dist/gen/v4l2d/v1/file.js';
import { scratch } from '../support/programs.js';

const camera = (number, fields) =>
  DeviceInfo.fromPartial({
    name: `camera${number}`,
    nodes: [{ path: `/dev/video${number}`, type: NodeType.VIDEO, major: 81, minor: number }],
    ...fields,
  });

describe("the rig's /dev and /sys", () => {
  let root;
  let tree;
  let events;

  beforeEach(() => {
    root = join(realpathSync(scratch()), 'root');
    events = [];
    tree = new Tree(root, ({ action, object }) => events.push(`${action} ${basename(object.folder)}`));
  });

  it('leads from a node to its USB device', () => {
    const usb = {
      vendorId: 0x46d,
      productId: 0x825,
      manufacturer: 'Acme',
      product: 'Cam 2',
      serial: 'S1',
      bus: 1,
      port: '5.2',
    };
    tree.show([camera(3, { usb })]);
    assert.equal(realpathSync(`${root}/dev/v4l/by-id/usb-Acme_Cam_2_S1-video-index0`), `${root}/dev/video3`);
    assert.equal(readFileSync(`${root}/sys/class/video4linux/video3/device/../idVendor`, 'utf8'), '046d\n');
    assert.equal(readFileSync(`${root}/sys/dev/char/81:3/device/../devpath`, 'utf8'), '5.2\n');
  });

  it('leaves no trace of a device that is unplugged', () => {
    const listing = () => readdirSync(join(root, 'dev'), { recursive: true }).sort();
    tree.show([camera(0)]);
    const before = listing();
    tree.show([camera(0), camera(1, { usb: { bus: 1, port: '1' } })]);
    assert.equal(tree.findNode(81, 1).path, '/dev/video1');
    tree.show([camera(0)]);
    assert.deepEqual(listing(), before);
    assert.equal(existsSync(`${root}/sys/class/video4linux/video1`), false);
    assert.equal(tree.findNode(81, 1), undefined);
  });

  it("announces a replug between two looks as a removal and an arrival, in Linux's order", () => {
    const plugged = (plugNumber) => camera(0, { plugNumber, driver: 'uvcvideo', usb: { bus: 1, port: '1' } });
    tree.show([plugged(1), camera(1)]);
    events.length = 0;
    tree.show([camera(1), plugged(2)]);
    assert.equal(
      events.join(', '),
      'remove video0, unbind 1-1:1.0, remove 1-1:1.0, unbind 1-1:1.1, remove 1-1:1.1, unbind 1-1, remove 1-1, ' +
        'add 1-1, add 1-1:1.0, add video0, bind 1-1:1.0, add 1-1:1.1, bind 1-1:1.1, bind 1-1',
    );
    assert.equal(readFileSync(`${root}/sys/bus/usb/devices/1-1/devnum`, 'utf8'), '3\n');
  });

  it('announces nothing for a suspend', () => {
    tree.show([camera(0)]);
    events.length = 0;
    tree.show([camera(0, { suspended: true })]);
    assert.deepEqual(events, []);
  });

  it('keeps a device whose driver is unbound, and announces what Linux does for vivid', async () => {
    const nodes = [{ path: '/dev/media0', type: NodeType.MEDIA, major: 240 }, ...camera(0).nodes];
    const plugged = (plugNumber) => [camera(0, { plugNumber, driver: 'vivid', nodes })];
    const look = (devices) => tree.show(bindings.hardwareOf(devices));
    const bindings = new Bindings({ unplug: async () => look([]), plug: async () => look(plugged(2)) });
    const write = (file) => bindings[file](tree.devices, '/sys/bus/platform/drivers/vivid', 'camera0');
    look(plugged(1));
    events.length = 0;
    await write('unbind');
    await assert.rejects(write('unbind'), { errno: 'ENODEV' });
    await write('bind');
    await assert.rejects(write('bind'), { errno: 'EBUSY' });
    look([]);
    assert.equal(
      events.join(', '),
      'remove media0, remove video0, unbind camera0, add video0, add media0, bind camera0, ' +
        'remove media0, remove video0, unbind camera0, remove camera0',
    );
  });

  it('links video nodes by id and by path, VBI nodes by path, and no others', () => {
    const types = { video: NodeType.VIDEO, vbi: NodeType.VBI, radio: NodeType.RADIO, swradio: NodeType.SWRADIO };
    const nodes = Object.entries(types).map(([name, type], index) => ({
      path: `/dev/${name}0`,
      type,
      index,
      major: 81,
      minor: index,
    }));
    tree.show([camera(0, { nodes, usb: { bus: 1, port: '1' } })]);
    const targets = (folder) => readdirSync(folder).map((link) => basename(realpathSync(join(folder, link))));
    assert.deepEqual(targets(`${root}/dev/v4l/by-id`), ['video0']);
    assert.deepEqual(targets(`${root}/dev/v4l/by-path`).sort(), ['vbi0', 'video0']);
  });

  it("keeps a user's text out of paths and out of other lines", () => {
    const odd = '../../../../x\nE:ODD=1';
    tree.show([camera(0, { name: odd, driver: odd }), camera(1, { card: odd, usb: { product: odd, port: odd } })]);
    assert.deepEqual(readdirSync(join(root, '..')), ['root']);
    assert.deepEqual(readdirSync(root).sort(), ['dev', 'proc', 'run', 'sys']);
    assert.doesNotMatch(readFileSync(`${root}/run/udev/data/c81:1`, 'utf8'), /^E:ODD/m);
  });
});
