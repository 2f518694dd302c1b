// The baseline for `buf breaking`.
import { join } from 'node:path';
import { output } from '../support/programs.js';

/** The descriptors of a built tree's protocol. Its own buf makes them, so that they never change. */
export async function descriptorsOf(tree) {
  const build = ['build', '--exclude-source-info', '--as-file-descriptor-set', '--output', '-#format=json'];
  return JSON.parse(await output(join(tree, 'node_modules/.bin/buf'), build, { cwd: tree }));
}
