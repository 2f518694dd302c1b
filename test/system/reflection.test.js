// What a client that has no .proto file can learn and call.
import assert from 'node:assert/strict';
import grpc from '@grpc/grpc-js';
import { startServer } from '../../dist/index.js';
import { needs, output } from '../support/programs.js';

/** Starts a server. `served` has the path of every method that it gave to grpc-js. */
async function startWatchedServer() {
  const served = [];
  const { addService } = grpc.Server.prototype;
  grpc.Server.prototype.addService = function (service, handlers) {
    served.push(...Object.values(service).map(({ path }) => path));
    addService.call(this, service, handlers);
  };
  try {
    return { server: await startServer(), served };
  } finally {
    grpc.Server.prototype.addService = addService;
  }
}

describe('grpcurl, through reflection', () => {
  needs({ conda: ['grpcurl'] });
  let server, served, services;
  const grpcurl = (...args) => output('grpcurl', ['-plaintext', server.address, ...args]);

  before(async () => {
    ({ server, served } = await startWatchedServer());
    services = [...new Set(served.map((path) => path.split('/')[1]))].sort();
  });
  after(() => server.close());

  it('finds the server healthy', async () =>
    assert.deepEqual(JSON.parse(await grpcurl('grpc.health.v1.Health/Check')), { status: 'SERVING' }));

  it('lists the services that are served, and no other', async () =>
    assert.deepEqual((await grpcurl('list')).trim().split('\n'), services));

  it('describes the methods that are served, and no other', async () => {
    const described = [];
    for (const service of services) {
      const methods = (await grpcurl('describe', service)).matchAll(/^ {2}rpc (\w+) /gm);
      described.push(...[...methods].map(([, method]) => `/${service}/${method}`));
    }
    assert.deepEqual(described.sort(), served.toSorted());
  });
});
