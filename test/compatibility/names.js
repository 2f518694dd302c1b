// The committed lists in names/, of what must never be removed. Each has a module in surfaces/ that reads a built tree.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** These are read with Node alone. */
export const NODE_LISTS = ['typescript', 'commands', 'variables', 'routes', 'chart'];
/** These need their language's tools. */
export const CLIENT_LISTS = ['python', 'go'];
export const LISTS = [...NODE_LISTS, ...CLIENT_LISTS];

const pathOf = (list) => join(import.meta.dirname, 'names', `${list}.txt`);
const surfaceOf = (list) => import(`./surfaces/${list}.js`);

export const listed = (list) => readFileSync(pathOf(list), 'utf8').trim().split('\n');

/** The names that `tree` has and the list lacks. */
export async function unlisted(list, tree) {
  const known = new Set(existsSync(pathOf(list)) ? listed(list) : []);
  return [...new Set(await (await surfaceOf(list)).names(tree))].filter((name) => !known.has(name));
}

/** Those of `names` that `tree` lacks. */
export async function missing(list, tree, names) {
  const surface = await surfaceOf(list);
  if (surface.missing) return surface.missing(tree, names);
  const present = new Set(await surface.names(tree));
  return names.filter((name) => !present.has(name));
}

/** Adds the names of `tree` to the list, and drops none. Returns those that are new. */
export async function extend(list, tree) {
  const added = await unlisted(list, tree);
  const all = [...(existsSync(pathOf(list)) ? listed(list) : []), ...added];
  writeFileSync(pathOf(list), `${all.sort().join('\n')}\n`);
  return added;
}
