// What needs no ffmpeg. test/system/codec has the rest.
import assert from 'node:assert/strict';
import { fileWith } from '../support/pictures.js';
import { scratch, v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';

describe('the codec', () => {
  const lab = useServer();

  it('is refused without ffmpeg', async () => {
    const rig = fileWith('rig.yaml', 'devices: [{ profile: codec }]');
    const { status, stderr } = await v4l2d(['check', rig], { env: { ...process.env, PATH: scratch() } });
    assert.notEqual(status, 0);
    assert.match(stderr, /a video codec needs ffmpeg, which is not installed/);
  });

  it('refuses a profile that it cannot follow', async () => {
    for (const [keys, message] of [
      [{}, /give a decoder or an encoder/],
      [{ decoder: { formats: ['MJPG'] } }, /a decoder takes H264, HEVC, VP80, VP90, and not MJPG/],
      [{ encoder: { alignment: '3x2' } }, /each side must be even/],
      [{ encoder: { minSize: '640x480', maxSize: '320x240' } }, /larger than maxSize/],
    ])
      await assert.rejects(lab.rig({ devices: [{ profile: { driver: 'codec', ...keys } }] }), { message });
  });
});
