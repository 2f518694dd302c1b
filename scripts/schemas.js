// Writes the JSON Schemas of rig files and profiles.
import { mkdirSync, writeFileSync } from 'node:fs';
import { jsonSchemas } from '../dist/lab/config/json-schema.js';

mkdirSync('schema', { recursive: true });
for (const [name, schema] of Object.entries(await jsonSchemas())) {
  writeFileSync(`schema/${name}.schema.json`, `${JSON.stringify(schema, null, 2)}\n`);
}
