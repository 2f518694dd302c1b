import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { BusCode, readStamp, SubdevWhence } from '../../dist/index.js';
import { Board, pixelAt } from '../support/board.js';
import { scratch } from '../support/programs.js';
import { useServer } from '../support/server.js';

const [WHITE, YELLOW, RED, BLUE, BLACK] = [
  [255, 255, 255],
  [255, 255, 0],
  [255, 0, 0],
  [0, 0, 255],
  [0, 0, 0],
];
const TEST_PATTERN = 0x00f0f000;
const MEAN_WINDOW = 0x00f0f001;

describe('the isp driver', () => {
  const server = useServer();
  const boardOf = async (device, size) =>
    (await Board.open(await server.rig({ clock: 'unpaced', devices: [{ profile: 'isp', ...device }] }))).agree(size);
  /** The centre of one of the eight colour bars. */
  const bar = (frame, index) => pixelAt(frame, (index + 0.5) / 8, 0.3);

  it('sends a mosaic in the order and depth that the sensor is set to', async () => {
    const board = await boardOf({ source: { pattern: 'red' } });
    const corner = ({ data, format: { pix } }, bytes) =>
      [0, bytes, pix.bytesPerLine, pix.bytesPerLine + bytes].map((offset) => data.readUIntLE(offset, bytes));
    assert.deepEqual(corner(await board.frame('Raw Capture 0'), 1), [255, 0, 0, 0]);
    for (const name of ['Sensor A', 'Debayer A']) await board.setFormat(name, 0, { code: BusCode.SGBRG10_1X10 });
    await board.files['Raw Capture 0'].setFormat({ pixelFormat: 'GB10' });
    assert.deepEqual(corner(await board.frame('Raw Capture 0'), 2), [0, 0, 1023, 0]);
    assert.deepEqual(pixelAt(await board.frame(), 0.5, 0.3), RED);
  });

  it('shows another picture on each route', async () => {
    const board = await boardOf();
    assert.deepEqual(bar(await board.frame(), 1), YELLOW);
    await board.link('Debayer A', 'Scaler', 0);
    await board.link('Debayer B', 'Scaler');
    const [red, green, blue] = pixelAt(await board.frame(), 0.5, 0.3);
    assert.ok(Math.abs(red - 128) < 4 && green + blue === 0, `${[red, green, blue]} is not half-way up the red ramp`);
    await board.link('Debayer B', 'Scaler', 0);
    await board.link('RGB/YUV Input', 'Scaler');
    const checkers = await board.frame();
    assert.deepEqual([pixelAt(checkers, 0.03, 0.03), pixelAt(checkers, 0.09, 0.03)], [WHITE, BLACK]);
  });

  it('crops and scales', async () => {
    const board = await boardOf();
    const rect = { left: 100, top: 0, width: 40, height: 60 };
    await board.files.Scaler.ioctl('SUBDEV_S_SELECTION', { which: SubdevWhence.ACTIVE, rect });
    await board.setFormat('Scaler', 1, { width: 320, height: 64 });
    await board.files['RGB/YUV Capture'].setFormat({ width: 320, height: 64 });
    const frame = await board.frame();
    assert.equal(frame.data.length, 320 * 64 * 3);
    assert.deepEqual([pixelAt(frame, 0.25, 0.5), pixelAt(frame, 0.75, 0.5)], [RED, BLUE]);
  });

  it('sends BGR from the debayer when asked', async () => {
    const board = await boardOf();
    await board.setFormat('Debayer A', 1, { code: BusCode.BGR888_1X24 });
    await board.setFormat('Scaler', 0, { code: BusCode.BGR888_1X24 });
    await board.files['RGB/YUV Capture'].setFormat({ pixelFormat: 'BGR3' });
    assert.deepEqual(bar(await board.frame(), 1), YELLOW.toReversed());
  });

  it("shows the sensor's exposure, flip and test pattern in the next frame of a stream", async () => {
    const rig = await server.rig({ clock: 'manual', devices: [{ profile: 'isp' }] });
    const { files } = await (await Board.open(rig)).agree();
    const capture = files['RGB/YUV Capture'];
    const cornerAfter = async (control, value) => {
      await files['Sensor A'].setControl(control, value);
      await rig.advance(17);
      return [...(await capture.readBuffer({ index: (await capture.dequeueBuffer()).index, length: 3 }))];
    };
    await capture.start();
    assert.deepEqual(await cornerAfter('exposure', 1000), WHITE);
    assert.deepEqual(await cornerAfter('exposure', 400), [102, 102, 102]);
    assert.deepEqual(await cornerAfter('horizontal_flip', 1), BLACK);
    assert.deepEqual(await cornerAfter(TEST_PATTERN, 9), [0, 0, 102]);
  });

  for (const [entity, control, value] of [
    ['Lens A', 'focus_absolute', 1023],
    ['Debayer A', MEAN_WINDOW, 25],
  ]) {
    it(`softens edges by the control of ${entity}`, async () => {
      const board = await boardOf();
      const greenBesideEdge = async () => pixelAt(await board.frame(), 0.52, 0.3)[1];
      assert.equal(await greenBesideEdge(), 0);
      await board.files[entity].setControl(control, value);
      assert.ok((await greenBesideEdge()) > 20);
    });
  }

  it("passes the rig's footage through every sensor", async () => {
    const file = join(scratch(), 'scene.png');
    const background = { r: 200, g: 100, b: 50 };
    writeFileSync(
      file,
      await sharp({ create: { width: 64, height: 48, channels: 3, background } })
        .png()
        .toBuffer(),
    );
    const board = await boardOf({ source: { file } });
    await board.link('Debayer A', 'Scaler', 0);
    await board.link('Debayer B', 'Scaler');
    assert.deepEqual(pixelAt(await board.frame(), 0.5, 0.5), [200, 100, 50]);
  });

  it('carries the frame stamp through the debayer', async () => {
    const frame = await (await boardOf({ stamp: true }, { width: 640, height: 480 })).frame();
    assert.equal((await readStamp([[frame.data]], frame.format.pix)).sequence, frame.sequence);
  });

  describe('refuses a wrong board with its line', () => {
    const board = (line) => `devices:
  - profile:
      driver: isp
      links:
        - { from: eye, to: isp, flags: [enabled] }
        - ${line}
      entities:
        - { kind: sensor, name: eye }
        - { kind: scaler, name: isp, exclusive: true }
        - { kind: capture, name: out }
`;
    for (const [link, reason] of [
      ["{ from: 'isp:2', to: out }", '"isp" has no pad 2'],
      ["{ from: 'isp:0', to: 'out:0' }", 'pad 0 of "isp" is a sink'],
      ['{ from: out, to: isp }', '"out" has no source pad'],
      ['{ from: isp, to: nowhere }', 'no entity "nowhere"'],
      ['{ from: eye, to: isp }', 'another link joins'],
      ['{ from: isp, to: isp, flags: [enabled] }', '"isp" is exclusive'],
      ['{ from: isp, to: out, flags: [immutable] }', 'must be enabled'],
    ]) {
      it(reason, () => assert.rejects(server.rig(board(link)), { message: new RegExp(`rig:6:.*${reason}`) }));
    }

    for (const [entity, reason] of [
      ['{ kind: lens, name: eye }', 'another entity is named "eye"'],
      ['{ kind: sensor, name: other, lens: isp }', 'no lens "isp"'],
    ]) {
      const text = `${board('{ from: isp, to: out }')}        - ${entity}\n`;
      it(reason, () => assert.rejects(server.rig(text), { message: new RegExp(`rig:11:.*${reason}`) }));
    }
  });
});
