// What a network's DNS and HTTP proxy do to the client.
import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Client, startServer } from '../../dist/index.js';
import { output, root, v4l2d } from '../support/programs.js';
import { useServer } from '../support/server.js';

describe('the client', () => {
  const lab = useServer();

  it('asks DNS for no service config, whose silence would keep its process alive', async () => {
    let queries = 0;
    const dns = createSocket('udp4', () => queries++).bind(0, '127.0.0.1');
    await once(dns, 'listening');
    const script = `
      import { promises as dns } from 'node:dns';
      import { Client } from 'v4l2d/client';
      dns.setServers(['127.0.0.1:${dns.address().port}']);
      const client = new Client('${lab.address.replace('127.0.0.1', 'localhost')}');
      await client.rig().devices();
      client.close();`;
    await output(process.execPath, ['--input-type=module', '-e', script], { cwd: root }).finally(() => dns.close());
    assert.equal(queries, 0);
  });

  it('names an HTTP proxy that refuses it, without its password', async () => {
    const proxy = createServer().on('connect', (_, socket) => socket.end('HTTP/1.1 403 Forbidden\r\n\r\n'));
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    const host = `127.0.0.1:${proxy.address().port}`;
    const env = { PATH: process.env.PATH, http_proxy: `http://user:hunter2@${host}` };
    const { status, stderr } = await v4l2d(['unplug', '--server', 'cameras.test:50051'], { env }).finally(() =>
      proxy.close(),
    );
    assert.equal(status, 1);
    assert.ok(stderr.includes(`cameras.test:50051: the proxy ${host} (http_proxy) is away or refused`), stderr);
    assert.doesNotMatch(stderr, /undefined|hunter2/);
  });

  it('can delete a rig and close a handle after their server has restarted', async () => {
    const first = await startServer();
    const client = new Client(first.address);
    const rig = await client.createRig({ devices: [{ profile: 'minimal' }] });
    const camera = await rig.open();
    await first.close();
    const second = await startServer({ listen: first.address });
    try {
      await assert.rejects(rig.devices(), { reason: 'WRONG_INSTANCE' });
      await camera.close();
      await rig.delete();
    } finally {
      client.close();
      await second.close();
    }
  });
});
