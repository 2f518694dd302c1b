import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { Client, startRig } from '../../dist/index.js';
import { makeAuthority } from '../support/certificates.js';
import { root, scratch, v4l2d } from '../support/programs.js';
import { serve } from '../support/server.js';

async function allCommands() {
  const program = new Command().enablePositionalOptions();
  const folder = join(root, 'dist/cli/commands');
  for (const name of readdirSync(folder).filter((name) => name.endsWith('.js')))
    (await import(join(folder, name))).register(program);
  const withChildren = (command) => [command, ...command.commands.flatMap(withChildren)];
  return withChildren(program);
}

async function withVariables(variables, work) {
  Object.assign(process.env, variables);
  try {
    return await work();
  } finally {
    for (const name of Object.keys(variables)) Reflect.deleteProperty(process.env, name);
  }
}

describe('settings', () => {
  it('of the server each have a variable in the docs, which neither Kubernetes nor a client sets', async () => {
    const { options } = (await allCommands()).find((command) => command.name() === 'serve');
    const docs = readFileSync(join(root, 'docs/server.md'), 'utf8');
    // Not a setting: it ties one process to its parent, and must not be inherited.
    for (const { long, envVar } of options.filter(({ long }) => long !== '--stop-on-eof')) {
      assert.equal(envVar, `V4L2D_${long.slice(2).toUpperCase().replaceAll('-', '_')}`);
      assert.doesNotMatch(envVar, /_PORT(_|$)|_SERVICE_HOST$|^V4L2D_(SERVER|TOKEN|TLS.*|NO_FOLLOW|RIG_TOKEN)$/);
      assert.ok(long.startsWith('--max-') || docs.includes(`\`${long}`), long);
    }
  });

  it('for access are on every command that takes a server', async () => {
    const clients = (await allCommands())
      .map(({ options }) => options.map(({ long }) => long))
      .filter((flags) => flags.includes('--server'));
    assert.ok(clients.length > 10);
    for (const flags of clients)
      assert.ok(
        ['--token', '--tls', '--tls-ca', '--tls-cert', '--tls-key', '--no-follow-address'].every((flag) =>
          flags.includes(flag),
        ),
      );
  });
});

describe('a guarded `v4l2d serve`', () => {
  let server, variables;

  before(async () => {
    const authority = await makeAuthority();
    const { certFile, keyFile } = await authority.issue();
    const folders = ['first', 'second'].map((name) => {
      const folder = scratch();
      writeFileSync(join(folder, `${name}.yaml`), 'driver: minimal');
      return folder;
    });
    server = await serve([], {
      env: {
        ...process.env,
        V4L2D_PORT: 'tcp://10.96.0.7:50051',
        V4L2D_LAB_TOKEN: 'may-change-rigs\n',
        V4L2D_SERVER_CERT: certFile,
        V4L2D_SERVER_KEY: keyFile,
        V4L2D_CLIENT_CA: authority.caFile,
        V4L2D_PROFILES: folders.join(delimiter),
        V4L2D_ADVERTISE: '127.0.0.1:1',
        V4L2D_LOG_LEVEL: 'debug',
        V4L2D_HTTP: '127.0.0.1:0',
      },
    });
    variables = {
      V4L2D_TOKEN: 'may-change-rigs',
      V4L2D_TLS_CA: authority.caFile,
      V4L2D_TLS_CERT: certFile,
      V4L2D_TLS_KEY: keyFile,
      V4L2D_NO_FOLLOW: '1',
    };
  });
  after(() => server.stop('SIGKILL'));

  it('lets in a command by its flags, and explains a refusal', async () => {
    const tls = [
      '--tls-ca',
      variables.V4L2D_TLS_CA,
      '--tls-cert',
      variables.V4L2D_TLS_CERT,
      '--tls-key',
      variables.V4L2D_TLS_KEY,
    ];
    const devices = (...flags) => v4l2d(['devices', '--server', server.address, ...flags]);
    const [good, wrong, half] = await Promise.all([
      devices(...tls, '--token', 'may-change-rigs', '--no-follow-address', '--profile', 'first', '--profile', 'second'),
      devices(...tls, '--token', 'a-wrong-guess'),
      devices(...tls.slice(0, 4)),
    ]);
    assert.deepEqual([good.status, good.stderr, good.stdout.match(/^\w+/gm)], [0, '', ['first', 'second']]);
    assert.deepEqual([wrong.status, wrong.stderr], [1, 'v4l2d: UNAUTHENTICATED: the token is wrong\n']);
    assert.deepEqual([half.status, /needs both --tls-cert and --tls-key/.test(half.stderr)], [2, true]);
  });

  it('lets in `new Client()` by the variables', async () => {
    const client = await withVariables({ ...variables, V4L2D_SERVER: server.address }, () => new Client());
    const rig = await client.createRig({ devices: [] }).finally(() => client.close());
    assert.deepEqual([rig.address, rig.env.V4L2D_TLS], [server.address, '1']);
    await assert.rejects(
      withVariables({ V4L2D_TLS: 'maybe' }, () => new Client()),
      /V4L2D_TLS is "maybe": expected 1 or 0/,
    );
  });

  it('leaves private servers and startRig working, whatever those variables say', async () => {
    await withVariables({ ...variables, V4L2D_TLS: '1', V4L2D_TLS_CA: '/missing' }, async () => {
      const rig = await startRig(undefined, { labToken: 'own' });
      assert.equal((await rig.devices().finally(() => rig.delete())).length, 1);
      assert.match((await v4l2d(['devices'])).stdout, /\/dev\/video0/);
    });
  });

  it('ends at SIGTERM although peers never finish their handshakes, and has logged no token', async () => {
    const { address, http } = server.log.find(({ msg }) => msg === 'listening');
    const idlers = [address, http].map((each) => connect(each.split(':')[1], '127.0.0.1').on('error', () => {}));
    await Promise.all(idlers.map((socket) => once(socket.unref(), 'connect')));
    await sleep(100);
    assert.equal(await server.stop(), 0);
    assert.doesNotMatch(JSON.stringify(server.log), /may-change-rigs|a-wrong-guess/);
  });
});
