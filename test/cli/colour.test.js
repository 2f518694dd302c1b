import assert from 'node:assert/strict';
import { join } from 'node:path';
import sharp from 'sharp';
import { Colorspace } from '../../dist/index.js';
import { scratch, v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';

describe('capture --output', () => {
  const lab = useServer();

  it('reads a picture by the encoding that its colour space implies', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'loopback' }] });
    const pix = { pixelFormat: 'YUYV', width: 32, height: 32, colorspace: Colorspace.REC709 };
    const red = Buffer.alloc(32 * 32 * 2, Buffer.from([63, 102, 63, 240]));
    await (await rig.open('/dev/video1')).push([{ planes: [red], format: { pix } }]);
    const file = join(scratch(), 'red.png');
    const { status, stderr } = await v4l2d(['capture', '/dev/video0', '--output', file], {
      env: { ...process.env, ...rig.env },
    });
    assert.equal(status, 0, stderr);
    const [r, g, b] = await sharp(file).raw().toBuffer();
    assert.ok(r >= 254 && g <= 1 && b <= 1, `${[r, g, b]}`);
  });
});
