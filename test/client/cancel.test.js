// test/system/node-versions.test.js runs these on a Node that counts the data of cancelled calls.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../../dist/index.js';
import { many } from '../support/mistakes.js';
import { serve } from '../support/server.js';

const FLOOD = { width: 1920, height: 1080, unpaced: true };

describe('a client that cancels', () => {
  let server, client, rig;
  beforeEach(async () => {
    server = await serve();
    client = new Client(server.address);
    rig = await client.createRig({ devices: [{ profile: 'webcam' }] });
  });
  afterEach(async () => {
    client.close();
    await server.stop('SIGKILL');
  });

  it('keeps its rig and its other stream, after leaving many large streams', async () => {
    const other = rig.capture('');
    let last = (await other.next()).value.sequence;
    for (let round = 0; round < 10; round++) {
      const streams = many(3, () => client.capture('webcam', FLOOD));
      await Promise.all(streams.map((stream) => stream.next()));
      await Promise.all(streams.map((stream) => stream.return()));
      const { sequence } = (await other.next()).value;
      assert.ok(sequence > last);
      last = sequence;
    }
    assert.equal((await rig.devices()).length, 1);
  });

  it('keeps its rig after aborting many large streams', async () => {
    for (let round = 0; round < 20; round++) {
      const controller = new AbortController();
      const stream = client.capture('webcam', { ...FLOOD, signal: controller.signal });
      await stream.next();
      controller.abort();
      await assert.rejects(stream.next(), { name: 'AbortError' });
    }
    assert.equal((await rig.devices()).length, 1);
  });

  it('does not wait for a server that has stopped, and streams again when it goes on', async () => {
    const streams = many(12, () => client.capture('minimal'));
    await Promise.all(streams.map((stream) => stream.next()));
    server.child.kill('SIGSTOP');
    for (const stream of streams) {
      await stream.return();
      await sleep(5);
    }
    server.child.kill('SIGCONT');
    const { value } = await rig.capture('', { width: 1920, height: 1080 }).next();
    assert.equal(value.data.length, 1920 * 1080 * 2);
  });
});
