// Every client behind a real nginx. With PROXY_TEST_FULL, which `npm run test:proxy` sets, nginx keeps its defaults, the
// server has those that it has on a network, and the streams run for five minutes.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import sharp from 'sharp';
import { Client } from '../../../dist/index.js';
import { needs, scratch, v4l2d } from '../../support/programs.js';
import { inCall, outcome, serve, until } from '../../support/server.js';
import { Nginx } from './nginx.js';
import { buildTenants, CLIENTS, Tenant } from './tenants.js';

const { flags, graceMs, directives, streamMs, calls } = process.env.PROXY_TEST_FULL
  ? { flags: ['--keepalive', '20s'], graceMs: 10_000, directives: '', streamMs: 300_000, calls: 3000 }
  : {
      flags: ['--heartbeat', '500ms', '--grace', '6s'],
      graceMs: 6000,
      directives: 'grpc_read_timeout 4s; keepalive_requests 100;',
      // A client's first keepalive after the reload comes within this.
      streamMs: 13_000,
      calls: 300,
    };
const FRAME_SIZE = 160 * 120 * 2;

describe('behind nginx', function () {
  this.timeout(streamMs + 120_000);
  needs({ apt: ['nginx', 'v4l-utils'] });
  const cleanUp = [];
  let server, nginx, direct, tenants, clients, dequeues, silenced;

  const rigOf = (tenant) => direct.rig(tenant.token);
  const handlesOf = async (tenant) => (await rigOf(tenant).state()).nodes.flatMap(({ handles }) => handles);
  const exists = async (tenant) => (await outcome(rigOf(tenant).devices())) !== 'ENOENT';
  const sequencesOf = (tenant, word) => tenant.printed(word).map((line) => parseInt(line));

  /** Asserts that `check` gives `expected` for each of the tenants. */
  async function assertEach(some, check, expected) {
    const found = await Promise.all(some.map(async (tenant, index) => [tenant.name, await check(tenant, index)]));
    assert.deepEqual(Object.fromEntries(found), Object.fromEntries(some.map(({ name }) => [name, expected])));
  }

  async function getsMore(tenant, word) {
    const before = tenant.count(word);
    const why = () => `${tenant.count(word) - before} after ${before} lines of ${word}; ${tenant.printed('failed')}`;
    return until(() => tenant.count(word) > before + 5, 30_000).catch(why);
  }

  function startTenants(names, address) {
    return Promise.all(
      names.map(async (name) => {
        const tenant = await Tenant.start(name, address);
        cleanUp.push(() => tenant.kill());
        return tenant;
      }),
    );
  }

  async function startServer(args) {
    const started = await serve(args);
    cleanUp.push(() => started.stop('SIGKILL'));
    return started;
  }

  before('build the programs', function () {
    this.timeout(900_000);
    return buildTenants();
  });

  before('stop a second server under its clients, which take 20 s to notice', async () => {
    const stopped = await startServer();
    // Under another spelling of its address, a server cannot know that nothing is in between.
    const addresses = [stopped.address, `dns:///${stopped.address}`];
    const waiting = (await Promise.all(addresses.map((address) => startTenants(CLIENTS, address)))).flat();
    const ends = waiting.map((tenant) => tenant.begin('dequeue'));
    const client = new Client(stopped.address);
    await Promise.all(waiting.map(({ token }) => inCall(client.rig(token), 'DQBUF'))).finally(() => client.close());
    stopped.child.kill('SIGSTOP');
    silenced = Promise.all(ends.map((end) => end(45_000)));
  });

  before(async () => {
    server = await startServer(flags);
    nginx = await Nginx.start(server.address, directives);
    direct = new Client(server.address);
    cleanUp.push(
      () => direct.close(),
      () => nginx.stop(),
    );
    tenants = await startTenants([...CLIENTS, 'run'], nginx.address);
    clients = tenants.slice(0, CLIENTS.length);
  });

  after(() => Promise.all(cleanUp.map((step) => step())));

  it('all hold a rig, stream, watch and wait, for longer than its timeout and across a reload', async () => {
    for (const tenant of tenants) tenant.begin('frames');
    for (const tenant of clients) for (const task of ['capture', 'watch', 'events']) tenant.begin(task);
    dequeues = tenants.map((tenant) => tenant.begin('dequeue'));
    const waits = async (tenant) =>
      (await rigOf(tenant).state()).nodes[2].handles.some(({ calls }) => calls.length > 0);
    await assertEach(tenants, (tenant) => until(() => waits(tenant)), true);
    await assertEach(clients, (tenant) => getsMore(tenant, 'captured'), true);
    await sleep(streamMs * 0.1);
    await nginx.reload();
    await sleep(streamMs * 0.9);

    await assertEach(tenants, (tenant) => getsMore(tenant, 'frame'), true);
    await assertEach(clients, (tenant) => getsMore(tenant, 'captured'), true);
    await assertEach(tenants, (tenant) => [...tenant.printed('failed'), ...tenant.printed('done')], []);
    // A watch that had started again would have reported twice.
    await assertEach(clients, (tenant) => tenant.printed('devices'), ['4']);
    assert.doesNotMatch(nginx.log, /timed out/);
    for (const tenant of tenants) {
      const sequences = sequencesOf(tenant, 'frame');
      console.log(`      ${tenant.name}: ${sequences.length} of ${sequences.at(-1) + 1} frames`);
    }
  });

  it('calls that cross a GOAWAY succeed', () => assertEach(clients, (tenant) => tenant.perform('calls', calls), ''));

  describe('when it stops, and starts again within the grace time,', () => {
    let handles, sets, takes, stoppedAt;

    before(async () => {
      takes = tenants.map((tenant) => tenant.begin('take', 60));
      await Promise.all(
        tenants.map((tenant) => until(async () => (await rigOf(tenant).state()).nodes[4].queues[0].streaming)),
      );
      handles = await Promise.all(clients.map(async (tenant) => (await handlesOf(tenant)).map(({ id }) => id)));
      const fault = { control: 'brightness', access: 'set', delay: '1s' };
      await Promise.all(tenants.map((tenant) => rigOf(tenant).addFault(fault, 'spare')));
      sets = tenants.map((tenant) => tenant.begin('set', 77));
      await Promise.all(tenants.map((tenant) => until(async () => (await rigOf(tenant).faults())[0].hits > 0)));
      await nginx.stop();
      stoppedAt = Date.now();
      await sleep(1000);
      await nginx.start();
    });

    it('a call in progress takes effect once, and gives its result', async () => {
      await assertEach(tenants, (_, index) => sets[index](), '77');
      await assertEach(tenants, async (tenant) => (await rigOf(tenant).faults())[0].hits, 1);
    });

    it('frames go on, whole and in order, and as many as were asked for', async () => {
      await assertEach(tenants, (tenant) => getsMore(tenant, 'frame'), true);
      const isWhole = (line) => line.endsWith(` ${FRAME_SIZE}`);
      await assertEach(tenants, (tenant) => tenant.printed('frame').every(isWhole), true);
      const rises = (sequence, index, all) => index === 0 || sequence > all[index - 1];
      await assertEach(tenants, (tenant) => sequencesOf(tenant, 'frame').every(rises), true);
      await assertEach(tenants, (_, index) => takes[index](), '60');
    });

    it('a call that has waited all along gets its frame', async () => {
      await Promise.all(tenants.map((tenant) => rigOf(tenant).act('trigger', {}, 'stalled')));
      await assertEach(tenants, (_, index) => dequeues[index](), '0');
    });

    it('watches go on', async () => {
      for (const tenant of clients) {
        const camera = await rigOf(tenant).open();
        await camera.setControl('brightness', 33);
        await camera.close();
        await rigOf(tenant).add({ profile: 'minimal' });
      }
      const sees = (tenant) => tenant.printed('event').includes('33') && tenant.printed('devices').includes('5');
      await assertEach(clients, (tenant) => until(() => sees(tenant)), true);
    });

    it('a Capture ends with an error', () =>
      assertEach(clients, (tenant) => tenant.printed('failed').map((line) => line.split(' ')[0]), ['capture']));

    it('handles and rigs outlast the grace time', async () => {
      await until(() => Date.now() > stoppedAt + graceMs + 1000);
      const kept = async (tenant, index) =>
        (await handlesOf(tenant)).map(({ id }) => id).join() === handles[index].join();
      await assertEach(clients, kept, true);
      await assertEach(tenants, (tenant) => getsMore(tenant, 'frame'), true);
    });
  });

  describe('afterwards,', () => {
    it('a picture of several MiB can be shown', async () => {
      const path = join(scratch(), 'noise.png');
      await sharp(randomBytes(3 << 20), { raw: { width: 1024, height: 1024, channels: 3 } }).toFile(path);
      await assertEach(clients, (tenant) => tenant.perform('show', path), '0');
    });

    it('frames that are pushed past its limit on a body fail with the name of that limit', () =>
      assertEach(
        clients,
        async (tenant) => (await tenant.perform('push')).replace(/.*the proxy at \S+ /, ''),
        'refused PushFrames as too large (HTTP 413): in nginx, set client_max_body_size 0',
      ));

    it('and so does a write under run', async () => {
      const command = ['dd', 'if=/dev/zero', 'of=/dev/video1', 'bs=2M', 'count=1', 'status=none'];
      const { status, stderr } = await v4l2d([
        'run',
        '--server',
        nginx.address,
        '--profile',
        'loopback',
        '--',
        ...command,
      ]);
      assert.equal(status, 1);
      assert.match(stderr, /^v4l2d: a call of .* failed with ENODEV: the proxy at \S+ refused Write as too large/m);
    });

    it('a killed client frees its camera at once, and its rig after the grace time', async () => {
      const takesCamera = async (tenant) => {
        const camera = await rigOf(tenant).open();
        return outcome(camera.requestBuffers(2)).finally(() => camera.close());
      };
      await assertEach(tenants, takesCamera, 'EBUSY');
      await Promise.all(tenants.map((tenant) => tenant.kill()));
      // The rig goes at the end of the grace time, so this succeeds only before that.
      await assertEach(tenants, (tenant) => until(async () => (await takesCamera(tenant)) === 2), true);
      await assertEach(tenants, (tenant) => until(async () => !(await exists(tenant))), true);
    });
  });

  describe('with a long grace time, and no limit on a body,', () => {
    let patient, front, owners;
    before(async () => {
      patient = await startServer(['--grace', '1h']);
      front = await Nginx.start(patient.address, 'client_max_body_size 0;');
      cleanUp.push(() => front.stop());
      direct.close();
      direct = new Client(patient.address);
    });

    it('what Python drops is closed, and closing a client deletes its rigs', async () => {
      const leaving = await startTenants(CLIENTS, front.address);
      const python = leaving[CLIENTS.indexOf('Python')];
      assert.equal(await python.perform('drop'), '4');
      await until(async () => (await handlesOf(python)).length === 3);
      await assertEach(leaving, (tenant) => tenant.finish(), 0);
      await assertEach(leaving, exists, false);
    });

    it('frames can be pushed', async () => {
      owners = await startTenants(CLIENTS, front.address);
      await assertEach(owners, (tenant) => tenant.perform('push'), '4');
    });

    it('deleting a rig succeeds after the server has restarted', async () => {
      await patient.stop('SIGKILL');
      await startServer(['--listen', patient.address]);
      await assertEach(owners, (tenant) => tenant.perform('delete'), '');
    });
  });

  describe('meanwhile, without it,', () => {
    it('every client has noticed a stopped server', async () => {
      const ends = await silenced;
      assert.deepEqual(
        ends.filter((end) => !/^failed: .*(cannot reach|Unavailable)/.test(end)),
        [],
      );
    });
  });
});
