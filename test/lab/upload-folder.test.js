import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '../../dist/index.js';
import { scratch } from '../support/programs.js';
import { serve, until } from '../support/server.js';

describe('uploads', () => {
  before(function () {
    if (process.platform === 'win32') this.skip();
  });

  async function serverWithUpload(folder) {
    const server = await serve([], { env: { ...process.env, TMPDIR: folder } });
    const client = new Client(server.address);
    await client.rpc.lab.upload({ data: Buffer.from('footage') }).finally(() => client.close());
    return server;
  }

  for (const signal of ['SIGHUP', 'SIGKILL']) {
    it(`do not outlive ${signal}`, async () => {
      const folder = join(scratch(), 'a b*');
      mkdirSync(folder);
      const server = await serverWithUpload(folder);
      assert.equal(readdirSync(folder).length, 1);
      await server.stop(signal);
      await until(() => readdirSync(folder).length === 0);
    });
  }

  it('of a killed container are removed by the next server, which leaves those of a living one', async () => {
    const folder = scratch();
    const living = await serverWithUpload(folder);
    const kept = readdirSync(folder);
    const dead = join(folder, 'v4l2d-upload-dead');
    mkdirSync(dead);
    writeFileSync(join(dead, '1_.mp4'), 'footage');
    const script = 'require("net").createServer().listen("server", () => process.kill(process.pid, "SIGKILL"))';
    await once(spawn(process.execPath, ['-e', script], { cwd: dead }), 'close');
    const next = await serve([], { env: { ...process.env, TMPDIR: folder } });
    try {
      await until(() => readdirSync(folder).length < 2);
      assert.deepEqual(readdirSync(folder), kept);
    } finally {
      await Promise.all([living.stop(), next.stop()]);
    }
  });
});
