// A real etcd, kube-apiserver and kube-controller-manager on loopback.
import { spawn } from 'node:child_process';
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { openSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { makeAuthority } from '../../support/certificates.js';
import { needs, output, run, scratch } from '../../support/programs.js';
import { until } from '../../support/server.js';

const CONTROLLERS = 'statefulset,job,serviceaccount,garbagecollector';

/**
 * Gives the enclosing suite a cluster without nodes. The result's `namespace(name)` makes a restricted one. With
 * `forNodes` it also schedules pods and keeps endpoints, and `access()` has what a node needs to join.
 */
export function useControlPlane({ serviceRanges = '10.96.0.0/24', forNodes = false } = {}) {
  needs({ conda: ['kubernetes-helm', 'kubernetes-server', 'kubernetes-client', 'etcd'] });
  const children = [];
  let env, access;

  before('start the control plane', async function () {
    this.timeout(180_000);
    const folder = scratch();
    const file = (name, text) => (writeFileSync(join(folder, name), text), join(folder, name));
    const start = (program, flags) => {
      const log = openSync(join(folder, `${program}.log`), 'w');
      const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
      children.push(spawn(program, args, { stdio: ['ignore', log, log], env }));
    };
    const [client, peer, port] = await freePorts(3);
    const authority = await makeAuthority();
    const serving = await authority.issue();
    const token = randomUUID();
    access = { port, ca: authority.ca, token };
    const kubeconfig = file(
      'kubeconfig',
      JSON.stringify({
        apiVersion: 'v1',
        kind: 'Config',
        clusters: [
          { name: 'test', cluster: { server: `https://127.0.0.1:${port}`, 'certificate-authority': authority.caFile } },
        ],
        users: [{ name: 'test', user: { token } }],
        contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
        'current-context': 'test',
      }),
    );
    // Nothing of the user's own clusters or Helm settings.
    env = { PATH: process.env.PATH, HOME: folder, KUBECONFIG: kubeconfig };
    const pem = { type: 'pkcs8', format: 'pem' };
    const signing = file('signing.key', generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export(pem));

    start('etcd', {
      'data-dir': join(folder, 'etcd'),
      'listen-client-urls': `http://127.0.0.1:${client}`,
      'advertise-client-urls': `http://127.0.0.1:${client}`,
      'listen-peer-urls': `http://127.0.0.1:${peer}`,
    });
    start('kube-apiserver', {
      'etcd-servers': `http://127.0.0.1:${client}`,
      'bind-address': '127.0.0.1',
      'advertise-address': '127.0.0.1',
      'endpoint-reconciler-type': 'none',
      'secure-port': port,
      'tls-cert-file': serving.certFile,
      'tls-private-key-file': serving.keyFile,
      'token-auth-file': file('tokens.csv', `${token},admin,admin,system:masters\n`),
      'authorization-mode': 'RBAC',
      'service-account-issuer': 'https://kubernetes.default.svc',
      'service-account-key-file': signing,
      'service-account-signing-key-file': signing,
      'service-cluster-ip-range': serviceRanges,
      // No controller watches a node's health, or would take the taint off: an emulated one is often late.
      'disable-admission-plugins': 'TaintNodesByCondition',
      'kubelet-preferred-address-types': 'Hostname',
      'kubelet-client-certificate': serving.certFile,
      'kubelet-client-key': serving.keyFile,
    });
    await until(async () => {
      const dead = children.find((child) => child.exitCode !== null)?.spawnfile;
      if (dead) throw new Error(`${dead} ended:\n${readFileSync(join(folder, `${dead}.log`), 'utf8').slice(-3000)}`);
      return (await run('kubectl', ['get', '--raw', '/readyz'], { env })).status === 0;
    }, 120_000);
    const alone = { kubeconfig, 'secure-port': 0, 'leader-elect': false };
    start('kube-controller-manager', {
      ...alone,
      controllers: forNodes ? `${CONTROLLERS},endpointslice` : CONTROLLERS,
    });
    if (forNodes) start('kube-scheduler', alone);
  });

  after('stop the control plane', () =>
    Promise.all(children.map((child) => child.kill('SIGKILL') && once(child, 'close'))),
  );

  return {
    access: () => access,
    async namespace(name) {
      const kubectl = (args, input) => output('kubectl', ['--namespace', name, ...args], { env, input });
      const namespace = {
        name,
        env,
        kubectl,
        helm: (...args) => run('helm', ['--namespace', name, ...args], { env }),
        create: (object) => kubectl(['create', '--warnings-as-errors', '-f', '-'], JSON.stringify(object)),
        list: async (kinds) => JSON.parse(await kubectl(['get', kinds, '-o', 'json'])).items,
        /** Waits for the object. */
        get: async (kind, id) =>
          JSON.parse(await until(() => kubectl(['get', kind, id, '--ignore-not-found', '-o', 'json']), 60_000)),
      };
      const labels = {
        'pod-security.kubernetes.io/enforce': 'restricted',
        'pod-security.kubernetes.io/warn': 'restricted',
      };
      await namespace.create({ apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } });
      await namespace.get('serviceaccount', 'default');
      return namespace;
    },
  };
}

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}
