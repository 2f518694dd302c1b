// Releases of the chart, and what they need in their namespace.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { makeAuthority } from '../../support/certificates.js';
import { root } from '../../support/programs.js';

export const chart = join(root, 'helm/v4l2d');
export const everything = ['--values', join(import.meta.dirname, 'everything.yaml')];

/** The Pod of the init-container recipe in the docs. */
export function recipe() {
  const docs = readFileSync(join(root, 'docs/kubernetes.md'), 'utf8');
  return parse(/```yaml\n(apiVersion: v1\nkind: Pod\n.*?)```/s.exec(docs)[1]);
}

/** Runs helm, which must succeed without a warning. Resolves to its stdout. */
export async function quietly(namespace, ...args) {
  const { status, stdout, stderr } = await namespace.helm(...args);
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  assert.doesNotMatch(stdout, /warning/i);
  return stdout;
}

/** The Secrets of everything.yaml, for a release named v4l2d. */
export async function createSecrets(namespace) {
  const authority = await makeAuthority();
  const domain = `${namespace.name}.svc.cluster.local`;
  const pair = ({ cert, key }) => ({ 'tls.crt': String(cert), 'tls.key': String(key) });
  const secrets = {
    // With the line end that `echo` leaves.
    tokens: { 'lab-token': 'may-change-rigs\n', 'device-token': 'may-use-devices' },
    server: {
      ...pair(await authority.issue([`v4l2d.${domain}`, `*.v4l2d-pods.${domain}`])),
      'ca.crt': String(authority.ca),
    },
    client: pair(await authority.issue(['client'])),
  };
  for (const [name, stringData] of Object.entries(secrets))
    await namespace.create({ apiVersion: 'v1', kind: 'Secret', metadata: { name }, stringData });
}

/** Makes the kind known. The Prometheus operator's own schema is not here, so any field is taken. */
export async function defineServiceMonitor(namespace) {
  const name = 'servicemonitors.monitoring.coreos.com';
  const schema = { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } };
  await namespace.create({
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name },
    spec: {
      group: 'monitoring.coreos.com',
      scope: 'Namespaced',
      names: { plural: 'servicemonitors', kind: 'ServiceMonitor' },
      versions: [{ name: 'v1', served: true, storage: true, schema }],
    },
  });
  await namespace.kubectl(['wait', '--for=condition=Established', `crd/${name}`]);
}

/** Runs `helm test`, and its pod on `kubelet`. Resolves to the pod's object. */
export async function helmTest(namespace, kubelet) {
  const testing = quietly(namespace, 'test', 'v4l2d');
  const pod = await namespace.get('pod', 'v4l2d-test');
  const { status, stderr } = await kubelet.runPod(namespace, pod);
  const patch = JSON.stringify({ status: { phase: status === 0 ? 'Succeeded' : 'Failed' } });
  await namespace.kubectl(['patch', 'pod', 'v4l2d-test', '--subresource=status', '--patch', patch]);
  const [outcome] = await Promise.allSettled([testing]);
  assert.match(stderr, /^Wrote 1 frame of 640x480/);
  assert.match(outcome.value ?? String(outcome.reason), /Phase: +Succeeded/);
  return pod;
}
