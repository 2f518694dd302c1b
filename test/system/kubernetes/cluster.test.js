import assert from 'node:assert/strict';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { needs, scratch, v4l2d } from '../../support/programs.js';
import { until } from '../../support/server.js';
import { useControlPlane } from './control-plane.js';
import { bareImage, v4l2dImage } from './images.js';
import { Kubelet } from './kubelet.js';
import { chart, createSecrets, defineServiceMonitor, everything, helmTest, quietly, recipe } from './release.js';
import { dataOf } from './volumes.js';

const KINDS = 'statefulsets,services,configmaps,jobs,pods,networkpolicies,hpa,pdb,servicemonitors';

describe('the chart in a restricted namespace', function () {
  this.timeout(180_000);
  before(function () {
    if (process.getuid() === 0) return;
    console.log('      not run: network namespaces need root');
    this.skip();
  });
  needs({ apt: ['bubblewrap', 'iproute2', 'gcc', 'libc6-dev', 'v4l-utils'] });
  const cluster = useControlPlane();
  let kubelet;

  before('start a node', async () => {
    const clips = scratch();
    chmodSync(clips, 0o755);
    writeFileSync(join(clips, 'clip.y4m'), `YUV4MPEG2 W64 H48 F30:1 C420jpeg\nFRAME\n${'P'.repeat(64 * 48 * 1.5)}`);
    const images = { v4l2d: await v4l2dImage(), 'my-app': await bareImage(['/usr/bin/v4l2-ctl']) };
    kubelet = new Kubelet(images, { clips });
    await kubelet.start();
    await defineServiceMonitor(await cluster.namespace('monitoring'));
  });
  after(() => kubelet?.stop());

  async function uninstall(namespace) {
    await quietly(namespace, 'uninstall', 'v4l2d');
    await until(async () => (await namespace.list(KINDS)).length === 0, 90_000);
  }

  async function followNotes(notes, pod) {
    const { status, stdout, stderr } = await pod.exec(/ exec v4l2d-0 -- (.*)/.exec(notes)[1].split(' '));
    assert.equal(status, 0, stderr);
    return stdout;
  }

  it('would be warned of a pod that is not restricted', async () => {
    const namespace = await cluster.namespace('control');
    const { stderr } = await namespace.helm(
      'install',
      'v4l2d',
      chart,
      '--set',
      'securityContext.allowPrivilegeEscalation=true',
    );
    assert.match(stderr, /would violate PodSecurity/);
  });

  it('installs under the longest release name', async () => {
    const namespace = await cluster.namespace('names');
    await quietly(namespace, 'install', 'a'.repeat(53), chart, '--set', 'load.enabled=true');
    await until(async () => (await namespace.list('pods')).length === 3, 60_000);
  });

  describe('by default', () => {
    let namespace, notes, server;
    before('install', async () => {
      namespace = await cluster.namespace('plain');
      notes = await quietly(namespace, 'install', 'v4l2d', chart);
      [server] = await kubelet.serve(namespace, ['v4l2d-0']);
    });
    after(() => kubelet.killPods());

    it('answers its probes', async () => {
      for (const probe of ['readinessProbe', 'livenessProbe']) assert.ok(await kubelet.probe(server, probe), probe);
    });

    it('passes helm test', () => helmTest(namespace, kubelet));

    it('runs the command in its notes', async () => assert.match(await followNotes(notes, server), /\/dev\/video0/));

    it('gives an image without Node or a shell a /dev/video0, by the recipe in the docs', async () => {
      await namespace.create(recipe());
      const admitted = await namespace.get('pod', 'my-app');
      await namespace.kubectl(['delete', 'pod', 'my-app']);
      const pod = await kubelet.startPod(namespace, admitted);
      const { status, stderr } = await pod.ended;
      assert.equal(status, 0, stderr);
      assert.equal(readFileSync(join(pod.folders.tmp, 'frames.raw')).length, 3 * 640 * 480 * 2);
      for (const program of ['node', 'sh']) assert.equal((await pod.exec([program])).status, 127);
      assert.equal((await pod.exec(['v4l2-ctl', '--info'])).status, 1);
      const alone = await pod.exec(['/v4l2d/v4l2d', 'capture', '--server', '', '--format', 'MJPG', '-o', '/tmp/a.png']);
      assert.equal(alone.status, 0, alone.stderr);
    });

    it('keeps its pod through an upgrade that changes nothing, and rolls it when the rig changes', async () => {
      await quietly(namespace, 'upgrade', 'v4l2d', chart);
      assert.equal((await namespace.get('statefulset', 'v4l2d')).metadata.generation, 1);
      await quietly(namespace, 'upgrade', 'v4l2d', chart, '--set', 'rig.devices[0].profile=minimal');
      await until(
        async () => (await namespace.get('pod', 'v4l2d-0')).metadata.uid !== server.object.metadata.uid,
        60_000,
      );
      await server.stop('SIGKILL');
      [server] = await kubelet.serve(namespace, ['v4l2d-0']);
      assert.match(await followNotes(notes, server), /Minimal Camera/);
    });

    it('uninstalls, and leaves nothing', () => uninstall(namespace));
  });

  describe('with every option on', () => {
    const domain = 'v4l2d-pods.full.svc.cluster.local';
    const addresses = [0, 1, 2].map((number) => `v4l2d-${number}.${domain}:50051`);
    let namespace, notes, servers, clientPod;

    before('install', async () => {
      namespace = await cluster.namespace('full');
      await createSecrets(namespace);
      notes = await quietly(namespace, 'install', 'v4l2d', chart, ...everything);
      // As the autoscaler would.
      await namespace.kubectl(['scale', 'statefulset/v4l2d', '--replicas=3']);
      servers = await kubelet.serve(namespace, ['v4l2d-0', 'v4l2d-1', 'v4l2d-2']);
      clientPod = parse(await quietly(namespace, 'get', 'hooks', 'v4l2d'));
      clientPod.spec.volumes.find(({ projected }) => projected).projected.defaultMode = 0o440;
    });
    after(() => kubelet.killPods());

    /** Runs `work(Client, argument)` in a pod such as the chart's test has, and resolves to its result. */
    async function inPod(work, argument) {
      const pod = structuredClone(clientPod);
      const script = `const { Client } = await import('/opt/v4l2d/dist/client/index.js');
        console.log(JSON.stringify(await (${work})(Client, ${JSON.stringify(argument)})));
        process.exit();`;
      Object.assign(pod.spec.containers[0], { command: ['node', '--input-type=module', '-e', script], args: [] });
      const { status, stdout, stderr } = await kubelet.runPod(namespace, pod);
      assert.equal(status, 0, stderr);
      return JSON.parse(stdout);
    }

    it('answers its probes, which have no token and no TLS', async () => {
      for (const probe of ['readinessProbe', 'livenessProbe']) assert.ok(await kubelet.probe(servers[0], probe), probe);
    });

    it('passes helm test', () => helmTest(namespace, kubelet));

    it('serves the rig, profiles and footage of its values', async () => {
      assert.match(await followNotes(notes, servers[0]), /Door: "bell" \{\{ x \}\}.*Text/s);
      const { stdout } = await servers[0].exec(['v4l2d', 'capture', '--size', '64x48', '-o', '-']);
      assert.equal(stdout, 'P'.repeat(64 * 48 * 2));
    });

    it('is guarded by its Secrets', async () => {
      const codes = await inPod(async (Client) => {
        const ca = (await import('node:fs')).readFileSync(process.env.V4L2D_TLS_CA);
        const tries = [{}, { token: '' }, { token: 'may-use-devices' }, { tls: { ca } }, { tls: false }];
        return Promise.all(
          tries.map((options) =>
            new Client(undefined, options).rpc.lab.listRigs().then(
              () => 0,
              ({ code }) => code,
            ),
          ),
        );
      });
      assert.deepEqual(codes, [0, 16, 7, 14, 14]);
    });

    it('can be scraped as its ServiceMonitor says', async () => {
      const { endpoints, selector } = (await namespace.get('servicemonitor', 'v4l2d')).spec;
      const [{ scheme, path, port, authorization, tlsConfig }] = endpoints;
      const labels = Object.entries(selector.matchLabels).map((pair) => pair.join('='));
      const [service, ...others] = await namespace
        .list('services')
        .then((all) =>
          all.filter(({ metadata }) =>
            labels.every((label) => Object.entries(metadata.labels).some((pair) => pair.join('=') === label)),
          ),
        );
      assert.deepEqual(others, []);
      const secrets = await namespace.list('secrets');
      const value = ({ name, key }) => dataOf(secrets, 'Secret', name)[key];
      const text = await inPod(
        async (_, { url, ...options }) => {
          const [{ get }, { text }] = [await import('node:https'), await import('node:stream/consumers')];
          return text(await new Promise((resolve) => get(url, options, resolve)));
        },
        {
          url: `${scheme}://${servers[0].address}:${service.spec.ports.find(({ name }) => name === port).port}${path}`,
          headers: { authorization: `Bearer ${value(authorization.credentials)}` },
          servername: tlsConfig.serverName,
          ca: value(tlsConfig.ca.secret),
          cert: value(tlsConfig.cert.secret),
          key: value(tlsConfig.keySecret),
        },
      );
      assert.match(text, /^v4l2d_buffer_memory_limit_bytes 1073741824$/m);
    });

    it('spreads Capture on a profile over the replicas, by connection or by call', async () => {
      const counts = await inPod(
        async (Client, { addresses, domain }) => {
          const count = async (address) =>
            (await new Client(address).rpc.lab.listRigs()).rigs.filter(({ name }) => name === 'capture').length;
          for (let index = 0; index < 6; index++) await new Client().capture('minimal').next();
          const byConnection = await Promise.all(addresses.map(count));
          const balanced = new Client(`${domain}:50051`, {
            tls: {
              ...(await import('/opt/v4l2d/dist/client/settings.js')).withDefaults({}).tls,
              serverName: 'v4l2d.full.svc.cluster.local',
            },
            channelOptions: { 'grpc.service_config': '{"loadBalancingConfig":[{"round_robin":{}}]}' },
          });
          // A replica takes calls once its connection is up.
          for (let calls = 0; calls < 60; calls++) {
            await balanced.capture('minimal', { width: 48, height: 32, fps: 1 }).next();
            if ((await Promise.all(addresses.map(count))).every((each) => each > 2))
              return { byConnection, byCall: true };
          }
          return { byConnection };
        },
        { addresses, domain },
      );
      assert.deepEqual(counts, { byConnection: [2, 2, 2], byCall: true });
    });

    it('follows rigs and handles to their replicas', async () => {
      const seen = await inPod(async (Client) => {
        const found = { rigs: [], handles: [], frames: 0 };
        for (let index = 0; index < 3; index++) {
          const rig = await new Client().createRig({ clock: 'unpaced', devices: [{ profile: 'minimal' }] });
          found.rigs.push(rig.address);
          for await (const frame of (await rig.open()).frames({ frames: 2 }))
            found.frames += Number(frame.sequence >= 0);
        }
        for (let index = 0; index < 3; index++) {
          const camera = await new Client().open('/dev/video1');
          found.handles.push(camera.endpoint.address);
          for await (const frame of camera.frames({ frames: 2 })) found.frames += Number(frame.sequence >= 0);
          await camera.close();
        }
        return found;
      });
      assert.deepEqual([seen.rigs.sort(), seen.handles.sort(), seen.frames], [addresses, addresses, 12]);
    });

    it('says so when a handle or a rig is sent to the wrong replica', async () => {
      const errors = await inPod(async (Client, addresses) => {
        const [right, wrong] = addresses.map((address) => new Client(address));
        const [camera, rig] = [await right.open(), await right.createRig({ devices: [] })];
        const unfollowed = await new Client(undefined, { followAddress: false }).open();
        const calls = [
          wrong.rpc.file.close({ handle: camera.token }),
          wrong.rig(rig.token).devices(),
          unfollowed.frames().next(),
        ];
        return (await Promise.allSettled(calls)).map(({ reason }) => `${reason.reason} ${reason.message}`);
      }, addresses);
      assert.match(
        errors[0],
        /^WRONG_INSTANCE EBADF: this handle belongs to the instance "v4l2d-0", and this is "v4l2d-1"/,
      );
      assert.match(errors[1], /^WRONG_INSTANCE EBADF: this rig belongs to the instance "v4l2d-0"/);
      assert.match(errors[2], /^WRONG_INSTANCE/);
    });

    it("runs the load Job's pods, whose logs merge into one report", async () => {
      const selector = / --selector (\S+) \| v4l2d load --merge -/.exec(notes)[1];
      const pods = JSON.parse(await namespace.kubectl(['get', 'pods', '--selector', selector, '-o', 'json'])).items;
      assert.deepEqual(pods.map(({ spec }) => spec.hostname).sort(), ['v4l2d-load-1-0', 'v4l2d-load-1-1']);
      const runs = await Promise.all(pods.map((pod) => kubelet.runPod(namespace, pod)));
      for (const { status, stderr } of runs) assert.equal(status, 0, stderr);
      const input = runs.map(({ stdout, stderr }) => stderr + stdout).join('');
      const merged = JSON.parse((await v4l2d(['load', '--json', '--merge', '-'], { input })).stdout);
      const [first, second] = runs.map(({ stdout }) => JSON.parse(stdout));
      assert.ok(first.frames > 0 && second.frames > 0);
      assert.deepEqual([merged.streams, merged.frames], [4, first.frames + second.frames]);
    });

    it("loses only the last pod's rigs when it scales down, within the grace period", async () => {
      const tokens = await inPod(
        (Client, addresses) =>
          Promise.all(
            addresses.map(
              async (address) => (await new Client(address).createRig({ devices: [] }, { leaseMs: 600_000 })).token,
            ),
          ),
        addresses,
      );
      await namespace.kubectl(['scale', 'statefulset/v4l2d', '--replicas=2']);
      await namespace.kubectl(['wait', '--for=delete', 'pod/v4l2d-2']);
      const last = servers.pop();
      const grace = setTimeout(() => last.stop('SIGKILL'), last.object.spec.terminationGracePeriodSeconds * 1000);
      const { status, stdout } = await last.stop('SIGTERM').finally(() => clearTimeout(grace));
      assert.equal(status, 0);
      assert.doesNotMatch(stdout, /may-change-rigs|may-use-devices|"level":[45]0/);
      await kubelet.publish(namespace, servers);
      const alive = await inPod(
        (Client, pairs) =>
          Promise.all(
            pairs.map(([address, token]) =>
              new Client(address)
                .rig(token)
                .devices()
                .then(
                  () => true,
                  () => false,
                ),
            ),
          ),
        addresses.map((address, index) => [address, tokens[index]]),
      );
      assert.deepEqual(alive, [true, true, false]);
    });

    it('upgrades, with a new load Job and the replicas that the autoscaler chose', async () => {
      await quietly(namespace, 'upgrade', 'v4l2d', chart, ...everything, '--set', 'profiles.doorbell.card=Other');
      const { spec } = await namespace.get('statefulset', 'v4l2d');
      assert.equal(spec.replicas, 2);
      assert.notEqual(
        spec.template.metadata.annotations['checksum/config'],
        servers[0].object.metadata.annotations['checksum/config'],
      );
      assert.deepEqual(
        (await namespace.list('jobs')).map(({ metadata }) => metadata.name),
        ['v4l2d-load-2'],
      );
    });

    it('uninstalls, and leaves nothing', () => uninstall(namespace));
  });
});
