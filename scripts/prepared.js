// Writes what src/lab/config/prepared.ts reads.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { defaultLimits } from '../dist/core/limits.js';
import { loadBuiltInDrivers } from '../dist/lab/config/built-in-drivers.js';
import { keysOf } from '../dist/lab/config/json-schema.js';
import { DEFAULT_RIG } from '../dist/lab/config/prepared.js';
import { deviceSchema, profileSchema, rigSchema } from '../dist/lab/config/schemas.js';
import { readYaml } from '../dist/lab/config/yaml.js';
import { faultSchema } from '../dist/lab/faults/schema.js';

const settings = (await loadBuiltInDrivers()).map((driver) => driver.settings);
const keys = [...new Set([rigSchema, deviceSchema, profileSchema, faultSchema, ...settings].flatMap(keysOf))];
const rules = { limits: defaultLimits, isKey: (word) => keys.includes(word.toLowerCase()) };
// The image's profiles have Unix line ends, whatever the checkout has.
const profileText = (name) => readFileSync(`profiles/${name}`, 'utf8').replaceAll('\r\n', '\n');
const texts = [DEFAULT_RIG.text, ...readdirSync('profiles').map(profileText)];
const contents = Object.fromEntries(texts.map((text) => [text, JSON.stringify(readYaml(text, rules))]));
writeFileSync('dist/prepared.json', JSON.stringify({ keys, contents }));
