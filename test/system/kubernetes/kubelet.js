// Stands in for a kubelet: runs a Pod object's containers under bubblewrap, each pod at an address of its own.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { root, run } from '../../support/programs.js';
import { until } from '../../support/server.js';
import { Network } from './network.js';
import { environmentOf, expand, folderOf } from './volumes.js';

export class Kubelet {
  #network = new Network();
  #running = new Set();

  /** `images` are by repository, and `claims` has a folder for each claim's name. */
  constructor(images, claims) {
    this.images = images;
    this.claims = claims;
  }

  async start() {
    await this.#network.start();
    writeFileSync(join(this.#network.folder, 'host.conf'), 'multi on\n');
    writeFileSync(join(this.#network.folder, 'nsswitch.conf'), 'hosts: files\n');
  }

  /** Runs the init containers, and starts the first container. `exec` runs another command as that one is run. */
  async startPod(namespace, object) {
    const { spec } = object;
    const [objects, place] = await Promise.all([namespace.list('secrets,configmaps'), this.#network.join()]);
    const sources = { objects, claims: this.claims, fsGroup: spec.securityContext.fsGroup };
    const folders = Object.fromEntries(spec.volumes.map((volume) => [volume.name, folderOf(volume, sources)]));
    const pod = { object, objects, folders, ...place };
    for (const container of spec.initContainers ?? []) {
      const { status, stderr } = await this.#startContainer(pod, container).ended;
      assert.equal(status, 0, stderr);
    }
    const [main] = spec.containers;
    const exec = (command) => this.#startContainer(pod, { ...main, command, args: [] }).ended;
    return { ...pod, ...this.#startContainer(pod, main), exec };
  }

  /** Resolves to the { status, stdout, stderr } of its first container. */
  async runPod(namespace, object) {
    return (await this.startPod(namespace, object)).ended;
  }

  /** Starts servers, waits for their startup probes, and puts them behind the namespace's Services. */
  async serve(namespace, names) {
    const pods = await Promise.all(
      names.map(async (name) => this.startPod(namespace, await namespace.get('pod', name))),
    );
    for (const pod of pods) {
      const died = pod.ended.then(({ stdout, stderr }) => assert.fail(`a server ended:\n${stdout}${stderr}`));
      await Promise.race([died, until(() => this.probe(pod, 'startupProbe'), 90_000)]);
    }
    await this.publish(namespace, pods);
    return pods;
  }

  async publish(namespace, pods) {
    await this.#network.publish(await namespace.list('services'), pods);
  }

  /** As a kubelet does it: from the node, with no TLS and no token. */
  async probe(pod, name) {
    const { port, service = '' } = pod.object.spec.containers[0][name].grpc;
    assert.equal(service, '');
    const command = [process.execPath, join(root, 'container/healthcheck.js')];
    const env = { PATH: process.env.PATH, V4L2D_HEALTH: `${pod.address}:${port}` };
    return (await run('ip', ['netns', 'exec', this.#network.node, ...command], { env })).status === 0;
  }

  async killPods() {
    await Promise.all([...this.#running].map((container) => container.stop('SIGKILL')));
  }

  async stop() {
    await this.killPods();
    await this.#network.stop();
  }

  #startContainer(pod, container) {
    const image = this.images[container.image.replace(/:[^/]*$/, '')];
    const { runAsUser, runAsGroup, fsGroup, readOnlyRootFilesystem } = {
      ...pod.object.spec.securityContext,
      ...container.securityContext,
    };
    const env = { ...image.env, ...environmentOf(container, pod.object, pod.objects) };
    const command = [
      ...(container.command ?? image.entrypoint),
      ...(container.args ?? (container.command ? [] : image.cmd)),
    ];
    const names = ['hosts', 'host.conf', 'nsswitch.conf'].map((name) => [
      `/etc/${name}`,
      join(this.#network.folder, name),
    ]);
    const mount = (path, source, readOnly) => ['--dir', dirname(path), readOnly ? '--ro-bind' : '--bind', source, path];
    const sandbox = [
      ...[
        '--unshare-pid',
        '--as-pid-1',
        '--info-fd',
        '3',
        '--proc',
        '/proc',
        '--dev',
        '/dev',
        '--chdir',
        '/',
        '--clearenv',
      ],
      ...[...Object.entries(image.mounts), ...names].flatMap(([path, source]) => mount(path, source, true)),
      ...container.volumeMounts.flatMap(({ name, mountPath, readOnly }) =>
        mount(mountPath, pod.folders[name], readOnly),
      ),
      ...(readOnlyRootFilesystem ? ['--remount-ro', '/'] : []),
      ...Object.entries(env).flatMap((pair) => ['--setenv', ...pair]),
      ...[
        'setpriv',
        `--reuid=${runAsUser}`,
        `--regid=${runAsGroup}`,
        fsGroup ? `--groups=${fsGroup}` : '--clear-groups',
      ],
      ...['--no-new-privs', '--bounding-set=-all', '--inh-caps=-all', ...command.map((word) => expand(word, env))],
    ];
    const child = spawn('ip', ['netns', 'exec', pod.namespace, 'bwrap', ...sandbox], {
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    });
    const info = text(child.stdio[3]);
    const ended = Promise.all([once(child, 'close'), text(child.stdout), text(child.stderr)]).then(
      ([[status], stdout, stderr]) => {
        this.#running.delete(started);
        return { status, stdout, stderr };
      },
    );
    const started = {
      ended,
      async stop(signal) {
        if (child.exitCode === null) process.kill(JSON.parse(await info)['child-pid'], signal);
        return ended;
      },
    };
    this.#running.add(started);
    return started;
  }
}
