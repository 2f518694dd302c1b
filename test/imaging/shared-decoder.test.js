import assert from 'node:assert/strict';
import fc from 'fast-check';
import { nobody } from '../../dist/base/allowance.js';
import { openScene, readStamp, SwitchableSource } from '../../dist/imaging/index.js';
import { drawings } from '../../dist/imaging/sources/cache.js';
import { draw, perSecond, y4mFile } from '../support/pictures.js';
import { seeded } from '../support/seeded.js';

const FORMAT = { pixelFormat: 'YU12', width: 320, height: 240 };
const LENGTH = 12;

describe('cameras that play one video', () => {
  let scene;
  const { limit } = drawings;
  before(async () => {
    const frames = Array.from({ length: LENGTH }, (_, number) => draw('black', { ...FORMAT, stamp: true }, number));
    scene = await openScene({ file: await y4mFile(await Promise.all(frames), FORMAT) });
    drawings.limit = 0;
  });
  after(() => (drawings.limit = limit));

  /** Gives cameras, and the bytes that they are charged. Each has another brightness, so they share no drawing. */
  async function withCameras(count, use) {
    let charged = 0;
    const memory = { take: (bytes) => (charged += bytes), give: (bytes) => (charged -= bytes) };
    const source = new SwitchableSource(scene, { ...nobody, memory });
    const cameras = Array.from({ length: count }, (_, index) =>
      source.render({ ...FORMAT, interval: perSecond(30), adjust: { brightness: index / 100 } }),
    );
    const shown = async (camera, sequence) => (await readStamp(await cameras[camera].frame(sequence), FORMAT)).sequence;
    const idle = charged;
    await use(shown, () => charged - idle).finally(() => cameras.forEach((camera) => camera.close()));
    assert.equal(charged, 0);
  }

  it('share a decoder while they are in step, through its loops, and part when they are not', () =>
    withCameras(3, async (shown, charged) => {
      await shown(0, 0);
      const one = charged();
      for (let step = 1; step < 3 * LENGTH; step++) {
        const sequences = [step, step - 1, step + 1];
        for (const [camera, sequence] of sequences.entries())
          assert.equal(await shown(camera, sequence), sequence % LENGTH);
        assert.equal(charged(), one);
      }
      assert.equal(await shown(1, 3 * LENGTH + 5), 5);
      assert.equal(charged(), 2 * one);
    }));

  for (const [name, cameras, room, left] of [
    ['keep a clip that fits the cache', 1, LENGTH + 0.5, LENGTH],
    ['fill the cache with a longer one, for each other', 2, 5.5, 5],
    ['leave the cache to others when only one plays a longer one', 1, 5.5, 1],
  ]) {
    it(name, async () => {
      const frameBytes = FORMAT.width * FORMAT.height * 1.5;
      drawings.limit = room * frameBytes;
      await withCameras(cameras, async (shown) => {
        if (cameras > 1) await shown(1, 0);
        for (let step = 0; step < 3 * LENGTH; step++) {
          if (step === 2 * LENGTH) drawings.forget('');
          assert.equal(await shown(0, step), step % LENGTH);
        }
      }).finally(() => (drawings.limit = 0));
      const kept = Math.floor(drawings.size / frameBytes);
      drawings.trim();
      assert.equal(kept, left);
    });
  }

  it('each get their own frame, however they move', () => {
    const moves = fc.array(fc.array(fc.constantFrom(0, 1, 1, 1, 2, 7), { minLength: 3, maxLength: 3 }), {
      minLength: 15,
    });
    const property = fc.asyncProperty(moves, (steps) =>
      withCameras(3, async (shown) => {
        const at = [0, 0, 0];
        for (const step of steps) {
          const got = await Promise.all(step.map((move, camera) => shown(camera, (at[camera] += move))));
          assert.deepEqual(
            got,
            at.map((sequence) => sequence % LENGTH),
          );
        }
      }),
    );
    return fc.assert(property, seeded(8));
  });
});
