// A pod's volumes and variables, made from the objects that it names as a kubelet makes them.
import assert from 'node:assert/strict';
import { chmodSync, chownSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { scratch } from '../../support/programs.js';

/** `objects` are the namespace's ConfigMaps and Secrets, and `claims` has a folder for each claim's name. */
export function folderOf(volume, { objects, claims, fsGroup = 0 }) {
  if (volume.persistentVolumeClaim) return claims[volume.persistentVolumeClaim.claimName];
  const folder = scratch();
  chmodSync(folder, volume.emptyDir ? 0o777 : 0o755);
  if (volume.emptyDir) return folder;
  const { defaultMode } = volume.projected ?? volume.secret ?? volume.configMap;
  mkdirSync(join(folder, '..1'));
  for (const { secret, configMap } of volume.projected?.sources ?? [volume]) {
    const data = secret
      ? dataOf(objects, 'Secret', secret.secretName ?? secret.name)
      : dataOf(objects, 'ConfigMap', configMap.name);
    for (const { key, path } of (secret ?? configMap).items ?? Object.keys(data).map((key) => ({ key, path: key }))) {
      const file = join(folder, '..1', path);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, data[key], { mode: defaultMode });
      chownSync(file, 0, fsGroup);
    }
  }
  symlinkSync('..1', join(folder, '..data'));
  for (const name of readdirSync(join(folder, '..1'))) symlinkSync(`..data/${name}`, join(folder, name));
  return folder;
}

export function environmentOf(container, pod, objects) {
  const env = {};
  for (const { name, value = '', valueFrom: { secretKeyRef, fieldRef } = {} } of container.env ?? []) {
    if (secretKeyRef) env[name] = dataOf(objects, 'Secret', secretKeyRef.name)[secretKeyRef.key];
    else if (fieldRef) env[name] = fieldOf(pod, fieldRef.fieldPath);
    else env[name] = expand(value, env);
    assert.ok(env[name] !== undefined, `${name} has no value`);
  }
  return env;
}

export const expand = (text, env) => text.replace(/\$\((\w+)\)/g, (whole, name) => env[name] ?? whole);

export function dataOf(objects, kind, name) {
  const { data } = objects.find((object) => object.kind === kind && object.metadata.name === name);
  const decode = (value) => (kind === 'Secret' ? Buffer.from(value, 'base64').toString() : value);
  return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, decode(value)]));
}

function fieldOf(pod, path) {
  const [, field, key] = /^metadata\.(\w+)(?:\['(.*)'\])?$/.exec(path);
  return key ? pod.metadata[field][key] : pod.metadata[field];
}
