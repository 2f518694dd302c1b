import assert from 'node:assert/strict';
import { mkdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, startServer } from '../../dist/index.js';
import { makeAuthority } from '../support/certificates.js';
import { request } from '../support/http.js';
import { scratch } from '../support/programs.js';
import { until } from '../support/server.js';

/** Changes a folder as Kubernetes changes a Secret's: by swapping one link. */
function secretFolder() {
  const folder = scratch();
  let version = 0;
  for (const name of ['cert', 'key', 'ca']) symlinkSync(`..data/${name}`, join(folder, name));
  return {
    tls: { cert: join(folder, 'cert'), key: join(folder, 'key'), clientCa: join(folder, 'ca') },
    write(files) {
      const data = `..${++version}`;
      mkdirSync(join(folder, data));
      for (const name of ['cert', 'key', 'ca']) writeFileSync(join(folder, data, name), files[name]);
      symlinkSync(data, join(folder, '..next'));
      renameSync(join(folder, '..next'), join(folder, '..data'));
    },
  };
}

async function identity() {
  const authority = await makeAuthority();
  const { cert, key } = await authority.issue();
  return { ca: authority.ca, cert, key };
}

describe('the TLS files', () => {
  let first, second, server, client;
  before(async () => ([first, second] = [await identity(), await identity()]));
  afterEach(() => (client?.close(), server?.close()));

  const connect = (tls) => new Client(server.address, { tls });

  /** Whether gRPC and HTTP let in a new connection. */
  async function admits(tls) {
    const fresh = connect(tls);
    const answers = await Promise.allSettled([fresh.rig().devices(), request(server.httpAddress, '/metrics', { tls })]);
    fresh.close();
    return [answers[0].status === 'fulfilled', answers[1].value?.status === 200];
  }

  it('are reloaded when they change, but not halfway, and open handles stay', async () => {
    const secret = secretFolder();
    const lines = [];
    const record = (fields, message) => lines.push(`${message} ${fields.problem ?? ''}`);
    secret.write(first);
    server = await startServer({
      tls: secret.tls,
      http: '127.0.0.1:0',
      log: { debug() {}, info: record, warn: record, error: record },
    });
    client = connect(first);
    const camera = await client.open();

    secret.write({ ...first, cert: second.cert });
    await until(() =>
      lines.some((line) => /^keeping the earlier TLS files .*the key in .* does not belong/.test(line)),
    );
    assert.deepEqual(await admits(first), [true, true]);

    secret.write(second);
    await until(() => lines.some((line) => line.startsWith('reloaded')));
    assert.deepEqual(await admits(second), [true, true]);
    assert.deepEqual(await admits({ ...first, ca: second.ca }), [false, false]);
    assert.equal((await camera.ioctl('QUERYCAP')).driver, 'uvcvideo');
  });

  it('may have a byte order mark, CRLF and text above them', async () => {
    const secret = secretFolder();
    const saved = (pem, above = '') => `\uFEFF${above}${pem}\n`.replaceAll('\n', '\r\n');
    secret.write({
      cert: saved(first.cert),
      key: saved(first.key, 'Bag Attributes\n'),
      ca: saved(`${second.ca}\n${first.ca}`),
    });
    server = await startServer({ tls: secret.tls, http: '127.0.0.1:0' });
    assert.deepEqual(await admits(first), [true, true]);
  });

  it('need no client certificate without an authority for clients', async () => {
    const secret = secretFolder();
    secret.write(first);
    server = await startServer({ tls: { ...secret.tls, clientCa: undefined }, http: '127.0.0.1:0' });
    assert.deepEqual(await admits({ ca: first.ca }), [true, true]);
    assert.deepEqual(await admits({ ca: second.ca }), [false, false]);
  });

  it('are named as the cause when a client does not match the server', async () => {
    const secret = secretFolder();
    secret.write(first);
    server = await startServer({ tls: secret.tls, health: '127.0.0.1:0' });
    for (const [address, tls, message] of [
      [server.healthAddress, true, /: it does not speak TLS$/],
      [server.address, false, /: it closed the connection; it may need TLS/],
      [server.address, { ca: first.ca }, /client certificate/],
      [server.address, { ...second, ca: first.ca }, /client certificate/],
    ]) {
      client = new Client(address, { tls });
      await assert.rejects(client.rig().devices(), { message });
      client.close();
    }
  });

  it('must name the address that the client calls', async () => {
    const authority = await makeAuthority();
    const { certFile: cert, keyFile: key } = await authority.issue(['cameras.test']);
    server = await startServer({ tls: { cert, key } });
    client = connect({ ca: authority.ca });
    await assert.rejects(client.rig().devices(), /127\.0\.0\.1 is not in the cert's list/);
    client.close();
    client = connect({ ca: authority.ca, serverName: 'cameras.test' });
    assert.equal((await client.rig().devices()).length, 1);
  });

  for (const [change, message] of [
    [{ cert: 'hello' }, /cert holds no PEM certificate$/],
    [{ key: '' }, /key holds no unencrypted PEM key$/],
    [{ ca: '' }, /ca holds no PEM certificate$/],
    [undefined, /cannot read .*cert: no such file or directory$/],
  ]) {
    it(`stop the start with ${message}`, async () => {
      const secret = secretFolder();
      if (change) secret.write({ ...first, ...change });
      await assert.rejects(startServer({ tls: secret.tls }), { message });
    });
  }
});
