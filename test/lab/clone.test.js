import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { cloneCamera } from '../../dist/lab/clone/index.js';
import { v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';
import { savedAs } from '../support/variants.js';

// Made up, in the manner of v4l2-ctl.
const DUMP = readFileSync(new URL('dump.txt', import.meta.url), 'utf8');

describe('clone', () => {
  const lab = useServer();

  it('reads a bug report, says what it assumed, and gives a camera that streams', async () => {
    const { status, stdout, stderr } = await v4l2d(['clone', '-'], { input: DUMP });
    assert.equal(status, 0, stderr);
    for (const note of [
      /default of exposure_absolute is outside/,
      /led1_mode has no id/,
      /region is left out/,
      /cannot draw Q123/,
    ])
      assert.match(stderr, note);
    const { camera } = await lab.camera({ profile: parse(stdout) }, 'unpaced');
    const { driver, card, busInfo } = await camera.ioctl('QUERYCAP');
    assert.deepEqual([driver, card, busInfo], ['doorcam', 'Door: Camera #1', 'usb-3f980000.usb-1.4']);
    assert.deepEqual(await camera.ioctl('ENUM_FMT', { type: camera.type, index: 1 }), {
      pixelFormat: 'Q123',
      description: 'Secret, Packed',
      flags: 1,
    });
    assert.equal((await camera.ioctl('ENUM_FRAMESIZES', { pixelFormat: 'GREY' })).stepwise.maxWidth, 16384);
    assert.equal((await camera.tryFormat({ width: 16384 })).width, 8192);
    assert.deepEqual(
      [await camera.getControl('auto_exposure'), await camera.getControl('exposure_time_absolute')],
      [1, 20],
    );
    assert.equal((await camera.frames().next()).value.data.length, 128 * 80);
  });

  for (const [name, save] of Object.entries({ ...savedAs, 'quote marks': (text) => text.replace(/^/gm, '> ') })) {
    it(`reads a dump with ${name} like a clean one`, () =>
      assert.equal(cloneCamera(Buffer.from(save(DUMP))).profile, cloneCamera(DUMP).profile));
  }

  it('makes a camera of any part of a dump, or says that there is none', async () => {
    const lines = DUMP.split('\n');
    for (let start = 0; start < lines.length; start += 2) {
      for (const part of [lines.slice(start), lines.slice(0, start)].map((each) => each.join('\n'))) {
        const cloned = await (async () => cloneCamera(part))().catch((error) =>
          assert.match(error.message, /no camera in it/),
        );
        if (cloned) await lab.camera({ profile: parse(cloned.profile) });
      }
    }
  });
});
