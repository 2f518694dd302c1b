// What the suite and `npm run conformance` share: the test programs, and what real Linux answered them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile } from '../../support/v4l-utils.js';

/** The output of random-calls on Linux 6.12's vivid, with these arguments. */
export const recording = { path: join(import.meta.dirname, 'random-calls.linux.txt'), args: ['1', '25', '60'] };

/** What scenes.c prints, a line for each. */
export const scenes = [
  ...readFileSync(join(import.meta.dirname, 'programs/scenes.c'), 'utf8').matchAll(/SCENE\((\w+)\),/g),
].map(([, name]) => name);

export function compileProgram(name, flags = []) {
  const source = join(import.meta.dirname, 'programs', `${name}.c`);
  return compile(source, ['-D_GNU_SOURCE', '-O2', '-Wall', '-Wextra', '-Werror', '-pthread', ...flags]);
}

/** The first call of each seed on which two outputs of random-calls differ. */
export function differences(linux, ours) {
  const seedsOf = (text) => text.split(/^(?=seed )/m).map((seed) => seed.trim().split('\n'));
  const [expected, found] = [seedsOf(linux), seedsOf(ours)];
  return expected.flatMap((calls, seed) => {
    const step = calls.findIndex((call, i) => call !== found[seed]?.[i]);
    return step < 0 ? [] : `${calls[0]}, call ${step}\n  linux: ${calls[step]}\n  v4l2d: ${found[seed]?.[step]}`;
  });
}
