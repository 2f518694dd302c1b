import assert from 'node:assert/strict';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { Client } from '../../../dist/index.js';
import { needs, output, root, run, scratch } from '../../support/programs.js';
import { serve } from '../../support/server.js';
import { dockerfile } from './images.js';
import { chart } from './release.js';

const VARIABLES = ['V4L2D_LISTEN', 'V4L2D_HEALTH', 'V4L2D_HTTP'];

async function rendered(kind, ...args) {
  const text = await output('helm', ['template', 'cams', chart, '--kube-version', '1.34.0', ...args]);
  return parseAllDocuments(text)
    .map((document) => document.toJS())
    .filter((object) => object.kind === kind);
}

describe('IPv4 and IPv6', () => {
  needs({ apt: ['gcc', 'libc6-dev'], conda: ['kubernetes-helm'] });
  let addresses;
  before(async () => {
    const [{ spec }] = await rendered('StatefulSet');
    addresses = VARIABLES.map((name) => spec.template.spec.containers[0].env.find((each) => each.name === name).value);
  });

  /** Serves on the chart's hosts, and calls each port at each of `hosts`. The image's health check must pass too. */
  async function reach(hosts, env) {
    const [listen, health, http] = addresses.map((address) => address.replace(/\d+$/, '0'));
    const flags = ['--listen', listen, '--health', health, '--http', http, '--lab-token', 'families'];
    const server = await serve(flags, { env: { ...process.env, ...env } });
    const got = server.log.find(({ msg }) => msg === 'listening');
    const probe = (V4L2D_HEALTH) =>
      run(process.execPath, [join(root, 'container/healthcheck.js')], { env: { ...env, V4L2D_HEALTH } });
    try {
      assert.equal((await probe(health.replace(/0$/, got.health.split(':').at(-1)))).status, 0);
      for (const host of hosts) {
        const at = (address) => address.replace(/.*:/, `${host}:`);
        const client = new Client(at(got.address), { token: 'families' });
        assert.equal(
          (
            await client
              .rig()
              .devices()
              .finally(() => client.close())
          ).length,
          1,
        );
        assert.equal((await probe(at(got.health))).status, 0);
        assert.equal((await fetch(`http://${at(got.http)}/readyz`)).status, 200);
      }
    } finally {
      await server.stop();
    }
  }

  it("both reach every port on the chart's addresses, which are also the image's", async () => {
    assert.deepEqual(
      VARIABLES.map((name) => dockerfile().env[name]),
      addresses,
    );
    await reach(['127.0.0.1', '[::1]']);
  });

  it('need not both be in the kernel', async () => {
    const library = join(scratch(), 'no-ipv6.so');
    await output('cc', ['-shared', '-fPIC', '-o', library, join(import.meta.dirname, 'no-ipv6.c')]);
    await reach(['127.0.0.1'], { LD_PRELOAD: library });
  });

  it('are given to both Services as the values say', async () => {
    const families = async (...args) =>
      (await rendered('Service', ...args)).map(({ spec }) => `${spec.ipFamilyPolicy} ${spec.ipFamilies}`);
    assert.deepEqual(await families(), Array(2).fill('PreferDualStack undefined'));
    const chosen = await families('--set', 'service.ipFamilyPolicy=SingleStack,service.ipFamilies={IPv6}');
    assert.deepEqual(chosen, Array(2).fill('SingleStack IPv6'));
  });
});
