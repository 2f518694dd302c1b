// A pod network in namespaces of its own, with no way out: addresses, names and Services.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { output, scratch } from '../../support/programs.js';

const ip = (namespace, ...commands) =>
  output('ip', ['-n', namespace, '-batch', '-'], { input: `${commands.join('\n')}\n` });

export class Network {
  /** The network namespace of the node, from which probes come. */
  node = `v4l2d-${process.pid}`;
  folder = scratch();
  /** Every pod's /etc/hosts, which stands in for the cluster's DNS. */
  hosts = join(this.folder, 'hosts');
  #namespaces = [];
  #proxies = new Map();

  async start() {
    await this.#addNamespace(this.node);
    await ip(
      this.node,
      'link set lo up',
      'link add pods type bridge',
      'address add 10.244.0.1/24 dev pods',
      'link set pods up',
    );
    writeFileSync(this.hosts, '127.0.0.1 localhost\n');
  }

  /** Resolves to the { namespace, address } of a new pod. */
  async join() {
    const number = this.#namespaces.length + 1;
    const [namespace, address] = [`${this.node}-${number}`, `10.244.0.${number}`];
    await this.#addNamespace(namespace);
    await ip(
      this.node,
      `link add pod${number} type veth peer name eth0 netns ${namespace}`,
      `link set pod${number} master pods up`,
    );
    await ip(
      namespace,
      'link set lo up',
      `address add ${address}/24 dev eth0`,
      'link set eth0 up',
      'route add default via 10.244.0.1',
    );
    return { namespace, address };
  }

  /** Gives `services` their names, and those of `pods` that they select as their endpoints. */
  async publish(services, pods) {
    const lines = ['127.0.0.1 localhost'];
    for (const { metadata, spec } of services) {
      const name = `${metadata.name}.${metadata.namespace}.svc.cluster.local`;
      const selected = pods.filter(({ object }) =>
        Object.entries(spec.selector).every(([key, value]) => object.metadata.labels?.[key] === value),
      );
      if (spec.clusterIP === 'None') {
        for (const { address, object } of selected) {
          lines.push(`${address} ${name}`);
          if (object.spec.subdomain === metadata.name) lines.push(`${address} ${object.spec.hostname}.${name}`);
        }
        continue;
      }
      lines.push(`${spec.clusterIP} ${name} ${metadata.name}`);
      for (const { port, targetPort } of spec.ports) {
        const portOf = ({ spec }) => spec.containers[0].ports.find(({ name }) => name === targetPort).containerPort;
        await this.#proxy(
          spec.clusterIP,
          port,
          selected.map(({ address, object }) => ({ host: address, port: portOf(object) })),
        );
      }
    }
    writeFileSync(this.hosts, `${lines.join('\n')}\n`);
  }

  async stop() {
    for (const proxy of this.#proxies.values()) proxy.kill();
    for (const namespace of this.#namespaces) await output('ip', ['netns', 'delete', namespace]);
  }

  async #addNamespace(name) {
    this.#namespaces.push(name);
    await output('ip', ['netns', 'add', name]);
  }

  async #proxy(host, port, endpoints) {
    const file = join(this.folder, `${host}-${port}.json`);
    writeFileSync(file, JSON.stringify(endpoints));
    if (this.#proxies.has(file)) return;
    await ip(this.node, `address replace ${host}/32 dev pods`);
    const command = [process.execPath, join(import.meta.dirname, 'service-proxy.js'), host, port, file];
    const proxy = spawn('ip', ['netns', 'exec', this.node, ...command], { stdio: ['ignore', 'pipe', 'inherit'] });
    this.#proxies.set(file, proxy);
    await once(proxy.stdout, 'data');
  }
}
