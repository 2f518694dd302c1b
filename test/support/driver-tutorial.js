// The code of docs/write-a-driver.md, run as a user would: from a project of their own.
import assert from 'node:assert/strict';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '../../dist/index.js';
import { collect } from './frames.js';
import { root, scratch } from './programs.js';
import { outcome, serve } from './server.js';

/** Adds a test to the enclosing suite: the driver on a page works with this checkout. `readPage` gives its text. */
export function testDriverTutorial(readPage) {
  let server, client;

  before(async () => {
    const project = scratch();
    mkdirSync(join(project, 'node_modules'));
    symlinkSync(root, join(project, 'node_modules/v4l2d'));
    writeFileSync(
      join(project, 'my-camera.mjs'),
      [...readPage().matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code).join('\n'),
    );
    server = await serve(['--driver', './my-camera.mjs'], { cwd: project });
    client = new Client(server.address);
  });
  after(() => {
    client?.close();
    return server?.stop();
  });

  it('builds a driver that `serve --driver` loads, and that answers as minimal does', async () => {
    const observe = async (profile) => {
      const camera = await (await client.createRig({ clock: 'unpaced', devices: [{ profile }] })).open();
      const { type } = camera;
      const answers = [
        await camera.ioctl('ENUM_FMT', { type }),
        await outcome(camera.ioctl('ENUM_FMT', { type, index: 1 })),
        await camera.ioctl('ENUM_FRAMESIZES', { pixelFormat: 'YUYV' }),
        await camera.ioctl('ENUMINPUT'),
        await camera.getFormat(),
        await camera.tryFormat({ width: 5000, height: 1 }),
        await camera.setFormat({ pixelFormat: 'MJPG', width: 99, height: 50 }),
      ];
      await camera.start();
      const frames = (await collect(camera.frames({ frames: 3 }))).map(({ data }) => data);
      return { answers, frames, busy: await outcome(camera.setFormat({})) };
    };
    const own = await observe('my-camera');
    assert.deepEqual(own, await observe('minimal'));
    assert.deepEqual([own.frames[2].length, own.busy], [96 * 50 * 2, 'EBUSY']);
  });
}
