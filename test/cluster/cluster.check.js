import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { isIP } from 'node:net';
import { createInterface } from 'node:readline';
import { output, v4l2d } from '../support/programs.js';
import { chart, quietly, recipe } from '../system/kubernetes/release.js';
import { useCluster } from './cluster.js';
import { KINDS } from './settings.js';

const MIB = 2 ** 20;
const familiesOf = (addresses) => addresses.map((address) => `IPv${isIP(address)}`);

for (const kind of KINDS) {
  describe(`the chart on a real node: ${kind.name}, cgroup v${kind.cgroups}`, function () {
    this.timeout(900_000);
    const cluster = useCluster(kind);
    // A pod takes minutes under emulation, so what depends on neither addresses nor cgroups runs on one kind.
    const itOnce = kind === KINDS[0] ? it : () => {};
    let namespace;
    const helm = (verb, ...args) => quietly(namespace, verb, 'v4l2d', ...args, '--timeout', '10m');
    const inServer = (...command) => namespace.kubectl(['exec', 'v4l2d-0', '--', ...command]);

    /** Resolves to the { exitCode, reason, log } of a pod's container. The log has a character for each byte. */
    async function runPod(pod) {
      const { name } = pod.metadata;
      // The node would look for a newer `latest`, and has no registry.
      pod.spec.containers[0].imagePullPolicy = 'Never';
      await namespace.create(pod);
      const { status } = await cluster.until(async () => {
        const found = await namespace.get('pod', name);
        return ['Succeeded', 'Failed'].includes(found.status.phase) && found;
      });
      const { exitCode, reason } = status.containerStatuses[0].state.terminated ?? assert.fail(JSON.stringify(status));
      const logs = ['--namespace', namespace.name, 'logs', name, '--all-containers'];
      return { exitCode, reason, log: await output('kubectl', logs, { env: namespace.env, encoding: 'latin1' }) };
    }

    /** The recipe's pod, with other settings for the application's container. */
    function variant(name, settings) {
      const pod = recipe();
      pod.metadata.name = name;
      Object.assign(pod.spec.containers[0], settings);
      return pod;
    }

    /** The same with v4l2d's own image, running a module, and with no init container. */
    function scriptPod(name, script, limits) {
      const { image } = recipe().spec.initContainers[0];
      const pod = variant(name, {
        image,
        command: ['node', '--input-type=module', '-e', script],
        args: [],
        resources: { limits },
      });
      delete pod.spec.initContainers;
      return pod;
    }

    before('make a restricted namespace', async () => (namespace = await cluster.namespace('cameras')));

    afterEach(async function () {
      if (this.currentTest.state === 'failed')
        console.log(await namespace.kubectl(['get', 'pods,events', '-o', 'wide']));
    });

    it("installs with its defaults, and passes the kubelet's probes", async () => {
      await helm('install', chart, '--wait');
      const { podIPs, containerStatuses } = (await namespace.get('pod', 'v4l2d-0')).status;
      assert.deepEqual([familiesOf(podIPs.map(({ ip }) => ip)), containerStatuses[0].ready], [kind.families, true]);
    });

    it('passes helm test', async () => assert.match(await helm('test'), /Phase: +Succeeded/));

    it('confines the server with a memory limit, seccomp and AppArmor', async () => {
      const limit = kind.cgroups === 2 ? 'memory.max' : 'memory/memory.limit_in_bytes';
      const text = await inServer('cat', `/sys/fs/cgroup/${limit}`, '/proc/1/attr/current', '/proc/1/status');
      assert.match(text, /^1073741824\ncri-containerd.* \(enforce\)\n.*^CapEff:\t0+$.*^Seccomp:\t2$/ms);
    });

    it("answers at each of the Service's addresses, and gives its pod's name each family", async () => {
      const { clusterIPs } = (await namespace.get('service', 'v4l2d')).spec;
      assert.deepEqual(familiesOf(clusterIPs), kind.families);
      const hosts = clusterIPs.map((address) => (isIP(address) === 6 ? `[${address}]` : address));
      const script = `const { Client } = await import('/opt/v4l2d/dist/client/index.js');
        const { lookup } = await import('node:dns/promises');
        for (const host of ${JSON.stringify(hosts)}) {
          const rig = await new Client(host + ':50051').createRig({ devices: [{ profile: 'minimal' }] });
          const named = (await lookup(rig.address.split(':')[0], { all: true })).map(({ family }) => 'IPv' + family);
          console.log((await rig.devices()).length, (await fetch('http://' + host + ':8080/')).status, named.sort().join());
        }
        process.exit();`;
      const { log } = await runPod(scriptPod('addresses', script, { memory: '256Mi' }));
      assert.equal(log, `1 200 ${kind.families.toSorted()}\n`.repeat(hosts.length));
    });

    it('gives a frame through kubectl port-forward', async () => {
      const args = ['--namespace', namespace.name, 'port-forward', '--address', '127.0.0.1', 'v4l2d-0', ':50051'];
      const forwarder = spawn('kubectl', args, { env: namespace.env, stdio: ['ignore', 'pipe', 'inherit'] });
      try {
        const [line] = await once(createInterface({ input: forwarder.stdout }), 'line');
        const server = ['--server', /127\.0\.0\.1:\d+/.exec(line)[0], '--no-follow-address'];
        const { stdout, stderr } = await v4l2d(['capture', ...server, '--size', '160x120', '-o', '-'], {
          encoding: 'latin1',
        });
        assert.equal(stdout.length, 160 * 120 * 2, stderr);
      } finally {
        forwarder.kill();
      }
    });

    itOnce('gives v4l2-ctl a camera by the recipe in the docs', async () => {
      const { exitCode, log } = await runPod(recipe());
      assert.deepEqual([exitCode, log.match(/</g)?.length], [0, 3], log);
    });

    itOnce('gives a static program a camera by the same recipe, by catching its system calls', async () => {
      const { exitCode, log } = await runPod(
        variant('static', { image: 'static-app', args: ['/grab', '3', '160', '120'] }),
      );
      assert.deepEqual([exitCode, log.length], [0, 160 * 120 * 2], log.slice(0, 1000));
    });

    it('has memory limits that kill, and the load tester reads them', async () => {
      const script = `const { cgroupLimits } = await import('/opt/v4l2d/dist/base/cgroups.js');
        console.log(JSON.stringify(cgroupLimits()));
        Buffer.alloc(${256 * MIB}, 1);`;
      const { exitCode, log } = await runPod(scriptPod('greedy', script, { cpu: '600m', memory: '128Mi' }));
      assert.deepEqual([exitCode, JSON.parse(log)], [137, { cpus: 0.6, memory: 128 * MIB }]);
    });

    itOnce('runs a load Job, whose log is a report', async () => {
      const values = ['load.enabled=true', 'load.pods=1', 'load.args={--streams,2,--size,160x120,--duration,3s}'];
      await helm('upgrade', chart, '--set', values.join(), '--wait', '--wait-for-jobs');
      const input = await namespace.kubectl([
        'logs',
        '--container=load',
        '--tail=-1',
        '--selector=job-name=v4l2d-load-2',
      ]);
      const { streams, frames, failures } = JSON.parse(
        (await v4l2d(['load', '--json', '--merge', '-'], { input })).stdout,
      );
      assert.deepEqual([streams, frames > 0, failures], [2, true, []]);
    });

    it('has never been restarted, and stops by itself when it is uninstalled', async () => {
      // The finalizer keeps the pod's last status for us to read.
      await namespace.kubectl([
        'patch',
        'pod',
        'v4l2d-0',
        '--patch',
        '{"metadata":{"finalizers":["v4l2d.test/keep"]}}',
      ]);
      await helm('uninstall');
      const { restartCount, state } = await cluster.until(async () =>
        (await namespace.get('pod', 'v4l2d-0')).status.containerStatuses.find(({ state }) => state.terminated),
      );
      assert.deepEqual([restartCount, state.terminated.exitCode], [0, 0]);
    });
  });
}
