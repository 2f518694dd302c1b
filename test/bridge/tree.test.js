import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { Tree } from '../../dist/bridge/tree.js';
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

  beforeEach(() => {
    root = join(realpathSync(scratch()), 'root');
    tree = new Tree(root);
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

  it("keeps a user's text out of paths and out of other lines", () => {
    const odd = '../../../../x\nE:ODD=1';
    tree.show([camera(0, { name: odd, driver: odd }), camera(1, { card: odd, usb: { product: odd, port: odd } })]);
    assert.deepEqual(readdirSync(join(root, '..')), ['root']);
    assert.deepEqual(readdirSync(root).sort(), ['dev', 'run', 'sys']);
    assert.doesNotMatch(readFileSync(`${root}/run/udev/data/c81:1`, 'utf8'), /^E:ODD/m);
  });
});
