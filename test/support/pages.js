// The examples in the docs, for the tests that run them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './programs.js';

/** The text of each fenced block of a language. `page` is a path from the root. */
export const blocksOf = (page, language) =>
  [...readFileSync(join(root, page), 'utf8').matchAll(/```(\w+)\n([^]*?)```/g)]
    .filter((match) => match[1] === language)
    .map((match) => match[2]);
