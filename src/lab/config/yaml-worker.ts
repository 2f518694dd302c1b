/** Parses the files that would hold the event loop too long. */
import { workInBackground } from '../../base/background.js';
import type { Limits } from '../../core/limits.js';
import { readYaml } from './yaml.js';

export interface YamlJob {
  readonly input: Uint8Array | string;
  readonly limits: Limits;
  /** Every key that some kind of file has, in lower case. */
  readonly keys: ReadonlySet<string>;
}

workInBackground(({ input, limits, keys }: YamlJob) =>
  readYaml(input, { limits, isKey: (word) => keys.has(word.toLowerCase()) }),
);
