import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { record } from '../support/frames.js';
import { root, scratch } from '../support/programs.js';
import { useServer } from '../support/server.js';

const here = (name) => join(import.meta.dirname, name);

/** Every key that a JSON Schema names, however deep. */
function schemaKeys(schema) {
  if (typeof schema !== 'object' || schema === null) return [];
  return [...Object.keys(schema.properties ?? {}), ...Object.values(schema).flatMap(schemaKeys)];
}

const dataKeys = (data) =>
  typeof data === 'object' && data !== null
    ? Object.entries(data).flatMap(([key, value]) => [key, ...dataKeys(value)])
    : [];

describe('files of format version 1', () => {
  const lab = useServer();

  it('use every key that there is', () => {
    const used = new Set(
      readdirSync(import.meta.dirname)
        .filter((name) => name.endsWith('-1.yaml'))
        .flatMap((name) => dataKeys(parse(readFileSync(here(name), 'utf8')))),
    );
    const all = new Set(schemaKeys(JSON.parse(readFileSync(join(root, 'schema/rig.schema.json')))));
    assert.deepEqual(
      [...all].filter((key) => !used.has(key)),
      [],
      'put new keys in a new fixture',
    );
  });

  it('open with each kind of source', async () => {
    const rig = await lab.client.loadRig(here('sources-1.yaml'));
    const brightest = async (path) => Math.max(...(await record(rig, await rig.open(path), '40ms'))[0].data);
    for (const { nodes } of await rig.devices()) assert.ok((await brightest(nodes[0].path)) > 128, nodes[0].path);
    await rig.delete();
  });

  it('stream HEVC without ffmpeg, as numbered placeholders', async () => {
    const formats = [{ fourcc: 'HEVC', sizes: [{ size: '64x48', fps: [30] }] }];
    const { rig, camera } = await lab.camera({ profile: { version: 1, driver: 'webcam', formats } });
    const path = process.env.PATH;
    process.env.PATH = scratch();
    try {
      const frames = await record(rig, camera, '100ms');
      assert.deepEqual(
        frames.map(({ data }) => Buffer.from(data).readUInt32LE()),
        [0, 1, 2],
      );
    } finally {
      process.env.PATH = path;
    }
  });

  it('open with faults that are narrowed', async () => {
    const rig = await lab.client.loadRig(here('faults-1.yaml'));
    const camera = await rig.open('/dev/video0', { label: 'old' });
    const [{ data }] = await record(rig, camera, '40ms', { pixelFormat: 'MJPG', width: 1280, height: 720 });
    assert.deepEqual([data.length, (await camera.getFormat()).sizeImage], [153_600, 155_648]);
    await rig.delete();
  });

  it('open with a board', async () => {
    const rig = await lab.client.loadRig(here('board-1.yaml'));
    const frames = await record(rig, await rig.open('/dev/video2'), '90ms', { width: 64, height: 48 });
    assert.deepEqual(
      frames.map(({ data }) => [data.length, Math.min(...data.subarray(0, 80))]),
      [
        [80 * 48, 255],
        [80 * 48, 255],
      ],
    );
    await rig.delete();
  });

  it('open with the options of v4l2loopback', async () => {
    const rig = await lab.client.loadRig(here('v4l2loopback-1.yaml'));
    const writer = await rig.open('/dev/video10');
    const { width, height } = await writer.setFormat({ width: 4000, height: 4000 });
    assert.deepEqual([width, height, await writer.requestBuffers(8)], [1280, 720, 4]);
    await rig.delete();
  });

  it('open with optics', async () => {
    const rig = await lab.client.loadRig(here('optics-1.yaml'));
    for (const { nodes } of await rig.devices()) {
      const [{ data }] = await record(rig, await rig.open(nodes[0].path), '70ms');
      assert.ok(Math.min(...data) < 40 && Math.max(...data) > 200, nodes[0].path);
    }
    await rig.delete();
  });

  it('open whole, and mean what they meant', async () => {
    const rig = await lab.client.loadRig(here('rig-1.yaml'));
    const [door, ...others] = await rig.devices();
    assert.deepEqual(
      others.map(({ name }) => name),
      ['minimal', 'minimal-2', 'vivid', 'isp', 'hdmi', 'loopback', 'scaler', 'sdr', 'tv-stick'],
    );
    assert.deepEqual(
      [door.driver, door.card, door.nodes.map(({ path }) => path)],
      ['doorcam', 'Door Camera', ['/dev/video4', '/dev/video5', '/dev/video6']],
    );
    assert.deepEqual(door.usb, {
      vendorId: 0x046d,
      productId: 0x0825,
      manufacturer: 'Maker',
      product: 'Model',
      serial: 'S1',
      bus: 2,
      port: '5.2',
    });
    assert.equal((await rig.faults()).length, 10);

    const camera = await rig.open('/dev/video4');
    const { pixelFormat, width, bytesPerLine, quantization } = await camera.getFormat();
    assert.deepEqual(
      [pixelFormat, width, bytesPerLine, quantization, await camera.getControl('hue')],
      ['GREY', 100, 128, 1, 4],
    );
    await assert.rejects(camera.ioctl('G_INPUT'), { errno: 'EIO' });
    assert.equal((await record(rig, camera, '170ms')).length, 3);
    const [{ data }] = await record(rig, await rig.open('/dev/video0'), '40ms');
    assert.ok(Math.abs(data[0] - 'P'.charCodeAt(0)) <= 1);
    await rig.delete();
  });
});
