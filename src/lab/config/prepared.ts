/** What the build has worked out from our own files, so that a command need not load every driver and a YAML parser. */
import { readFileSync } from 'node:fs';
import type { YamlContent } from './yaml.js';

export const DEFAULT_RIG = { name: 'default', text: 'devices: [{ profile: webcam }]' };

interface Prepared {
  /** Every key of a rig, a fault, or a profile of a built-in driver, in lower case. */
  readonly keys: readonly string[];
  /** A `YamlContent` in JSON, by the text that it is of. */
  readonly contents: Readonly<Record<string, string>>;
}

let loaded: Prepared | undefined;

function prepared(): Prepared {
  return (loaded ??= JSON.parse(readFileSync(new URL('../../prepared.json', import.meta.url), 'utf8')) as Prepared);
}

export function builtInKeys(): readonly string[] {
  return prepared().keys;
}

/** Undefined unless it is the very text of the default rig or of a built-in profile. */
export function preparedContent(text: string): YamlContent | undefined {
  const { contents } = prepared();
  return Object.hasOwn(contents, text) ? (JSON.parse(contents[text] ?? '') as YamlContent) : undefined;
}
