// The way into a built tree, this checkout or a release, as its package.json gives it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

export const manifestOf = (tree) => JSON.parse(readFileSync(join(tree, 'package.json'), 'utf8'));

/** The script behind the `v4l2d` command. */
export const commandOf = (tree) => join(tree, manifestOf(tree).bin.v4l2d);

/** The path of each JavaScript entry point, by the name that a user imports: `v4l2d`, `v4l2d/client` and so on. */
export function entryPointsOf(tree) {
  const { name, exports } = manifestOf(tree);
  const modules = Object.entries(exports).filter(([, file]) => file.endsWith('.js'));
  return Object.fromEntries(modules.map(([subpath, file]) => [name + subpath.slice(1), join(tree, file)]));
}

export const importFrom = (tree, entryPoint = 'v4l2d') => import(pathToFileURL(entryPointsOf(tree)[entryPoint]).href);
