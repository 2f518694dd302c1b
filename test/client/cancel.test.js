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

  /** A dropped connection would end the stream beside them. */
  async function assertOtherGoesOn(rounds, cancel) {
    const other = rig.capture('');
    let last = (await other.next()).value.sequence;
    for (let round = 0; round < rounds; round++) {
      await cancel();
      const { sequence } = (await other.next()).value;
      assert.ok(sequence > last);
      last = sequence;
    }
  }

  it('keeps its other stream after leaving many large ones', () =>
    assertOtherGoesOn(10, async () => {
      const streams = many(3, () => client.capture('webcam', FLOOD));
      await Promise.all(streams.map((stream) => stream.next()));
      await Promise.all(streams.map((stream) => stream.return()));
    }));

  it('keeps its other stream after aborting many large ones', () =>
    assertOtherGoesOn(20, async () => {
      const controller = new AbortController();
      const stream = client.capture('webcam', { ...FLOOD, signal: controller.signal });
      await stream.next();
      controller.abort();
      await assert.rejects(stream.next(), { name: 'AbortError' });
    }));

  for (const [way, stop] of Object.entries({
    leaving: (stream) => stream.return(),
    aborting: (_, controller) => controller.abort(),
  }))
    it(`can capture again at once after ${way} a capture, beside a large stream`, async () => {
      const flood = client.capture('webcam', FLOOD);
      for (let round = 0; round < 8; round++) {
        const controller = new AbortController();
        const stream = rig.capture('', { signal: controller.signal });
        assert.equal((await stream.next()).value.sequence, 0);
        await flood.next();
        await stop(stream, controller);
      }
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
