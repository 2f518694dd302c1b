import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { Agent } from 'node:https';
import { join } from 'node:path';
import grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { Client, startServer } from '../../dist/index.js';
import { routes } from '../../dist/server/http/routes.js';
import { makeAuthority } from '../support/certificates.js';
import { request } from '../support/http.js';
import { root } from '../support/programs.js';

const { OK, UNAUTHENTICATED, PERMISSION_DENIED, UNAVAILABLE, UNIMPLEMENTED } = grpc.status;
const HEALTH_CHECK = '/grpc.health.v1.Health/Check';
const REFLECTION = ['v1', 'v1alpha'].map(
  (version) => `/grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`,
);
const tokens = { deviceToken: 'may-use-devices', labToken: 'may-change-rigs' };

/** From the .proto files, so that a new RPC is covered by itself. */
function allRpcs() {
  const files = readdirSync(join(root, 'proto/v4l2d/v1')).map((name) => `v4l2d/v1/${name}`);
  const definitions = Object.values(loadSync(files, { includeDirs: [join(root, 'proto')] }));
  return [...definitions.flatMap((each) => Object.values(each).flatMap((method) => method?.path ?? [])), ...REFLECTION];
}

/** Sends each RPC an empty request. Resolves to the paths by outcome: a gRPC code, or OK if its handler ran. */
async function outcomes(address, paths, { token, tls }) {
  const credentials = tls ? grpc.credentials.createSsl(tls.ca, tls.key, tls.cert) : grpc.credentials.createInsecure();
  const channel = new grpc.Client(address.replace('127.0.0.1', 'localhost'), credentials, {
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_http_proxy': 0,
  });
  const metadata = new grpc.Metadata();
  if (token) metadata.set('authorization', `Bearer ${token}`);
  const same = (bytes) => bytes;
  const codes = await Promise.all(
    paths.map(
      (path) =>
        new Promise((resolve) => {
          const call = channel.makeServerStreamRequest(path, same, same, Buffer.alloc(0), metadata);
          call.on('data', () => resolve(OK)).on('end', () => resolve(OK));
          call.prependListener('error', ({ code, metadata }) => resolve(metadata.get('errno').length > 0 ? OK : code));
          call.on('data', () => call.cancel());
        }),
    ),
  );
  channel.close();
  const grouped = {};
  paths.forEach((path, index) => (grouped[codes[index]] ??= []).push(path));
  return grouped;
}

describe('a server with tokens and mutual TLS', () => {
  const guarded = routes.filter(({ role }) => role !== 'anyone');
  let server, rpcs, good, strange;

  before(async () => {
    const [authority, other] = [await makeAuthority(), await makeAuthority()];
    const { certFile: cert, keyFile: key } = await authority.issue();
    const identity = ({ cert, key }) => ({ ca: authority.ca, cert, key });
    [good, strange] = [identity(await authority.issue()), identity(await other.issue())];
    const ports = { http: '127.0.0.1:0', health: '127.0.0.1:0' };
    server = await startServer({ ...tokens, ...ports, tls: { cert, key, clientCa: authority.caFile } });
    rpcs = allRpcs();
    assert.ok(rpcs.length > 100 && guarded.length > 0);
  });
  after(() => server.close());

  const statuses = (list, options) =>
    Promise.all(
      list.map(async ({ path, method }) => (await request(server.httpAddress, path, { method, ...options })).status),
    );

  for (const [who, token] of [
    ['no token', undefined],
    ['a wrong token', 'may-change-rigZ'],
    ['the start of a token', 'may-'],
  ]) {
    it(`refuses ${who} on every RPC and route`, async () => {
      assert.deepEqual(await outcomes(server.address, rpcs, { token, tls: good }), { [UNAUTHENTICATED]: rpcs });
      assert.deepEqual(
        await statuses(guarded, { token, tls: good }),
        guarded.map(() => 401),
      );
    });
  }

  for (const [who, tls] of [
    ['a wrong client certificate', () => strange],
    ['no client certificate', () => ({ ca: good.ca })],
  ]) {
    it(`refuses ${who} on every RPC and route, whatever the token`, async () => {
      const options = { token: tokens.labToken, tls: tls() };
      assert.deepEqual(await outcomes(server.address, rpcs, options), { [UNAVAILABLE]: rpcs });
      assert.deepEqual(
        await statuses(guarded, options),
        guarded.map(() => 403),
      );
    });
  }

  it('refuses the device token on all of LabService and on lab routes, and nowhere else', async () => {
    const options = { token: tokens.deviceToken, tls: good };
    const isLab = (path) => path.startsWith('/v4l2d.v1.LabService/');
    assert.deepEqual(await outcomes(server.address, rpcs, options), {
      [PERMISSION_DENIED]: rpcs.filter(isLab),
      [OK]: rpcs.filter((path) => !isLab(path)),
    });
    const refused = (await statuses(guarded, options)).map((status) => [401, 403].includes(status));
    assert.deepEqual(
      refused,
      guarded.map(({ role }) => role === 'lab'),
    );
  });

  it('lets the lab token into every RPC and route', async () => {
    const options = { token: tokens.labToken, tls: good };
    assert.deepEqual(await outcomes(server.address, rpcs, options), { [OK]: rpcs });
    assert.deepEqual(
      (await statuses(guarded, options)).filter((status) => [401, 403].includes(status)),
      [],
    );
  });

  it('leaves health open, and nothing else', async () => {
    const open = routes.filter(({ role }) => role === 'anyone');
    assert.deepEqual(
      open.map(({ path }) => path),
      ['/healthz', '/readyz'],
    );
    assert.deepEqual(await statuses(open, { tls: { ca: good.ca } }), [200, 200]);
    assert.deepEqual(await outcomes(server.address, [HEALTH_CHECK], { tls: good }), { [OK]: [HEALTH_CHECK] });
    assert.deepEqual(await outcomes(server.healthAddress, [HEALTH_CHECK, ...rpcs], {}), {
      [OK]: [HEALTH_CHECK],
      [UNIMPLEMENTED]: rpcs,
    });
  });

  it('refuses a resumed TLS session that began without a certificate, and takes one that had it', async () => {
    for (const [tls, status] of [
      [{ ca: good.ca }, 403],
      [good, 200],
    ]) {
      const agent = new Agent();
      const options = { token: tokens.labToken, tls, agent };
      await request(server.httpAddress, '/healthz', options);
      const answer = request(server.httpAddress, '/metrics', options);
      const socket = Object.values(agent.sockets).flat().at(-1);
      await once(socket, 'secureConnect');
      assert.deepEqual([socket.isSessionReused(), (await answer).status], [true, status]);
    }
  });

  it("takes a browser's password as the token, and no change that another site asks for", async () => {
    const basic = (password) => ({ authorization: `Basic ${btoa(`anybody:${password}`)}` });
    const ask = (headers, method) => request(server.httpAddress, '/metrics', { tls: good, headers, method });
    assert.equal((await ask(basic(tokens.deviceToken))).status, 200);
    assert.match((await ask(basic('wrong'))).headers['www-authenticate'], /Basic realm/);
    assert.equal((await ask({ ...basic(tokens.labToken), origin: 'https://elsewhere.test' }, 'POST')).status, 403);
    assert.equal(
      (await ask({ ...basic(tokens.labToken), origin: `https://${server.httpAddress}` }, 'POST')).status,
      405,
    );
  });

  it('streams whole frames to a client that it lets in', async () => {
    const client = new Client(server.address, {
      token: ` ${tokens.deviceToken}\r\n`,
      tls: { ...good, serverName: 'localhost' },
    });
    const sizes = [];
    const wanted = { width: 1920, height: 1080, pixelFormat: 'YUYV', frames: 2, unpaced: true };
    for await (const frame of client.capture('webcam', wanted)) sizes.push(frame.data.length);
    client.close();
    assert.deepEqual(sizes, [1920 * 1080 * 2, 1920 * 1080 * 2]);
  });
});

describe('tokens', () => {
  it('close LabService to everybody if there is only a device token', async () => {
    const server = await startServer({ deviceToken: 'only' });
    const path = '/v4l2d.v1.LabService/ListRigs';
    const seen = await outcomes(server.address, [path], { token: 'only' }).finally(() => server.close());
    assert.deepEqual(seen, { [PERMISSION_DENIED]: [path] });
  });

  for (const [options, message] of [
    [{ labToken: '\n' }, 'the lab token is empty'],
    [{ deviceToken: 'two words' }, 'the device token must be printable ASCII without spaces'],
    [{ labToken: 'x'.repeat(4097) }, 'the lab token is longer than 4096 characters'],
    [
      { labToken: 'same', deviceToken: 'same\n' },
      'the device token and the lab token are the same: give only the lab token',
    ],
  ]) {
    it(`are refused when ${message}`, () => assert.rejects(startServer(options), { message: `EINVAL: ${message}` }));
  }
});
