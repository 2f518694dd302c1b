import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:http2';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Client } from '../../dist/index.js';
import { Culprit, many, mistakes } from '../support/mistakes.js';
import { serve, until, useServer } from '../support/server.js';

describe('connections', () => {
  const lab = useServer({ limits: { connections: 8 }, reserve: 25, http: '127.0.0.1:0' });
  const gauge = async (name) =>
    Number(
      new RegExp(`^${name} (\\d+)`, 'm').exec(
        await (await fetch(`http://${lab.server.httpAddress}/metrics`)).text(),
      )[1],
    );

  it('that are idle give way to new ones, and one with a hold does not', async () => {
    const { rig, camera } = await lab.camera();
    const culprit = new Culprit(lab.address);
    const late = new Client(lab.address);
    try {
      await culprit.leak(60);
      await culprit.leak(60, { silent: true });
      assert.equal((await late.rig().devices()).length, 1);
      assert.equal(await gauge('v4l2d_connections'), 8 + 16);
      assert.equal((await camera.ioctl('QUERYCAP')).driver, (await rig.devices())[0].driver);
    } finally {
      culprit.close();
      late.close();
    }
    await until(async () => (await gauge('v4l2d_connections')) <= 2);
  });

  it('outlast thousands of cancelled streams, and so do their rigs', async () => {
    const culprit = new Culprit(lab.address, { scale: 0.5 });
    await mistakes.cancels.make(culprit).finally(() => culprit.close());
    assert.deepEqual(culprit.outcomes, { served: 1501 });
  });

  it('keep their rigs through thousands of cancels that cross their replies', async () => {
    const server = await serve();
    const client = new Client(server.address);
    try {
      const rig = await client.createRig({});
      for (let round = 0; round < 40; round++) {
        const controllers = many(50, () => new AbortController());
        const calls = controllers.map(({ signal }) => rig.endpoint.lab.renewRig({ rig: rig.token }, { signal }));
        const settled = Promise.allSettled(calls);
        for (let turn = 0; turn < 3; turn++) await nextTurn();
        // The server answers while this process hears nothing.
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 25);
        for (const controller of controllers) controller.abort();
        await settled;
      }
      assert.deepEqual(await rig.devices(), []);
    } finally {
      client.close();
      await server.stop();
    }
  });

  it('that a proxy makes for one client leave room for other clients, and for its own short calls', async () => {
    const sessions = [];
    const call = async (client, name) => {
      const session = sessions[sessions.push(connect(`http://${lab.address}`)) - 1];
      const headers = {
        ':method': 'POST',
        ':path': `/v4l2d.v1.FileService/${name}`,
        'content-type': 'application/grpc',
        'v4l2d-client': client,
      };
      const [answer] = await once(session.request(headers).end(Buffer.alloc(5)).resume(), 'response');
      return decodeURI(answer['grpc-message'] ?? 'served');
    };
    try {
      let refusal;
      while ((refusal = await call('leaky', 'WatchNodes')) === 'served');
      assert.match(refusal, /--max-connections.*This client has \d.*--reserve/);
      assert.deepEqual([await call('other', 'ListNodes'), await call('leaky', 'ListNodes')], ['served', 'served']);
    } finally {
      for (const session of sessions) session.destroy();
    }
  });

  it('keep their calls through a burst of resets, for any client', async () => {
    const session = connect(`http://${lab.address}`);
    const watch = () => {
      const path = '/v4l2d.v1.FileService/WatchNodes';
      return session
        .request({ ':method': 'POST', ':path': path, 'content-type': 'application/grpc' })
        .end(Buffer.alloc(5));
    };
    try {
      const [kept, ...others] = many(1201, watch);
      await Promise.all([kept, ...others].map((stream) => once(stream, 'data')));
      const changed = once(kept, 'data');
      for (const stream of others) stream.close(8);
      await until(async () => (await gauge('v4l2d_streams')) === 1);
      await lab.client.rig().suspend();
      await changed;
      await lab.client.rig().resume();
    } finally {
      session.destroy();
    }
  });
});
