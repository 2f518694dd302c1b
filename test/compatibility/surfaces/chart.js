// The values that the Helm chart takes, their choices, and which of them values.yaml sets.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';

export function names(tree) {
  const read = (name) => parse(readFileSync(join(tree, 'helm/v4l2d', name), 'utf8'));
  return valuesOf(read('values.schema.json'), read('values.yaml'), '');
}

function valuesOf(schema, defaults, prefix) {
  const keys = [...Object.keys(schema.properties ?? {}), ...(schema.propertyNames?.enum ?? [])];
  return keys.flatMap((key) => {
    const [path, inner] = [prefix + key, schema.properties?.[key] ?? {}];
    return [
      path,
      ...(defaults?.[key] === undefined ? [] : [`${path} in values.yaml`]),
      ...(inner.enum ?? []).map((choice) => `${path}: ${choice}`),
      ...valuesOf(inner, defaults?.[key], `${path}.`),
    ];
  });
}
