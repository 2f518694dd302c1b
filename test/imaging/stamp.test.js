import assert from 'node:assert/strict';
import { convert, encodeStill, patternNames, readStamp, verifyRecording } from '../../dist/imaging/index.js';
import { bytesOf, draw, fileWith, y4mFile } from '../support/pictures.js';

const format = { pixelFormat: 'YUYV', width: 320, height: 240 };

describe('the frame stamp', () => {
  it('holds the sequence number, and the time to a microsecond', async () => {
    for (const size of [
      { width: 48, height: 32 },
      { width: 176, height: 144 },
      { width: 1920, height: 1080 },
    ]) {
      for (const pixelFormat of ['YUYV', 'MJPG', 'GREY']) {
        const picture = await draw('noise', { pixelFormat, ...size, stamp: true }, 2 ** 32 - 1, 86_400_123_456_789n);
        assert.deepEqual(await readStamp(picture, { pixelFormat, ...size }), {
          sequence: 2 ** 32 - 1,
          timestamp: 86_400_123_456_000n,
        });
      }
    }
  });

  it("ignores the camera's controls, and survives scaling, dimming and JPEG after it", async () => {
    const picture = await draw(
      'bars',
      { ...format, stamp: true, adjust: { hflip: true, vflip: true, contrast: 0 } },
      41,
    );
    const worn = { pixelFormat: 'MJPG', width: 150, height: 100, adjust: { gain: 0.3 } };
    assert.equal((await readStamp(await convert(picture, format, worn), worn)).sequence, 41);
  });

  it('is not found where there is none', async () => {
    for (const name of patternNames) assert.equal(await readStamp(await draw(name, format), format), undefined, name);
  });

  it('is refused when any one cell is wrong', async () => {
    const grey = { pixelFormat: 'GREY', width: 32, height: 32 };
    const bytes = bytesOf(await draw('bars', { ...grey, stamp: true }, 5));
    assert.equal((await readStamp([[bytes]], grey)).sequence, 5);
    for (let cell = 0; cell < 96; cell++) {
      assert.equal(await readStamp([[bytes.map((value, at) => (at === cell ? 251 - value : value))]], grey), undefined);
    }
  });
});

describe('verifying a recording', () => {
  async function verify(sequences) {
    const pictures = await Promise.all(sequences.map((n) => draw('bars', { ...format, stamp: n !== null }, n ?? 0)));
    return verifyRecording(await y4mFile(pictures, format));
  }
  const clean = {
    ok: true,
    cutShort: false,
    dropped: [],
    droppedCount: 0,
    repeated: [],
    reordered: [],
    unreadable: [],
  };

  it('passes frames that count up from anywhere', async () => {
    assert.deepEqual(await verify([7, 8, 9]), { ...clean, frames: 3, first: 7, last: 9 });
  });

  it('tells dropped, repeated, reordered and unreadable frames apart', async () => {
    assert.deepEqual(await verify([0, 1, 1, 3, 2, null, 6]), {
      ...{ ok: false, cutShort: false, frames: 7, first: 0, last: 6 },
      ...{ dropped: [4, 5], droppedCount: 2, repeated: [1], reordered: [2], unreadable: [5] },
    });
  });

  it('counts a vast gap without listing all of it', async () => {
    const { dropped, droppedCount } = await verify([0, 4e9]);
    assert.deepEqual([dropped.length, droppedCount], [100_000, 4e9 - 1]);
  });

  it('fails a recording with no stamps', async () => {
    assert.deepEqual(await verify([null]), {
      ...clean,
      ok: false,
      frames: 1,
      first: null,
      last: null,
      unreadable: [0],
    });
  });

  it('reads a still', async () => {
    const png = await encodeStill(await draw('bars', { ...format, stamp: true }, 12), format, 'png');
    assert.equal((await verifyRecording(fileWith('a.png', png))).first, 12);
  });
});
