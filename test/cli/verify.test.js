import assert from 'node:assert/strict';
import { draw, y4mFile } from '../support/pictures.js';
import { v4l2d } from '../support/programs.js';

describe('v4l2d verify', () => {
  const format = { pixelFormat: 'YUYV', width: 160, height: 120 };

  async function verify(sequences, stamp = true) {
    const pictures = await Promise.all(sequences.map((sequence) => draw('bars', { ...format, stamp }, sequence)));
    const { status, stdout } = await v4l2d(['verify', await y4mFile(pictures, format)]);
    return [status, stdout];
  }

  it('passes a clean recording', async () => {
    assert.deepEqual(await verify([3, 4, 5]), [0, '3 frames, sequence 3 to 5: clean\n']);
  });

  it('names what is wrong', async () => {
    assert.deepEqual(await verify([0, 3, 3, 11, 10]), [
      1,
      '5 frames, sequence 0 to 11\n8 dropped: 1, 2, 4 to 9\n1 repeated: 3\n1 reordered: 10\n',
    ]);
  });

  it('fails a recording with no stamp, and says what to check', async () => {
    const [status, text] = await verify([0], false);
    assert.equal(status, 1);
    assert.match(text, /no stamp.*stamp: true/);
  });

  it('gives one line and status 2 for a file that it cannot read', async () => {
    const stderr = 'v4l2d: cannot read "nowhere.mp4": there is no such file\n';
    assert.deepEqual(await v4l2d(['verify', 'nowhere.mp4']), { status: 2, stdout: '', stderr });
  });
});
