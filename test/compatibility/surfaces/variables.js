// The V4L2D_* variables, each with the command or the code that reads it.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { commandsOf } from './commands.js';

/** How each language reads a variable. A mention in a comment or a message does not match. */
const READERS = {
  node: { folder: 'src', files: /\.ts$/, read: /(?:\benv\.|\benv\['|\benv, ')V4L2D_(\w+)/g },
  python: {
    folder: 'clients/python/src',
    files: /\.py$/,
    read: /\b(?:variable\("|switch\("|environ\.get\("V4L2D_)(\w+)"/g,
  },
  go: { folder: 'clients/go', files: /(?<!_test)\.go$/, read: /\w\("V4L2D_(\w+)"/g },
  c: { folder: 'clients/linux', files: /\.c$/, read: /getenv\("V4L2D_(\w+)"/g },
};

export async function names(tree) {
  const ofCommands = (await commandsOf(tree)).flatMap(({ path, options }) =>
    options.flatMap(({ variable }) => (variable ? `${variable} in ${path}` : [])),
  );
  const ofCode = Object.entries(READERS).flatMap(([language, { folder, files, read }]) =>
    readdirSync(join(tree, folder), { recursive: true })
      .filter((file) => files.test(file))
      .flatMap((file) => [...readFileSync(join(tree, folder, file), 'utf8').matchAll(read)])
      .map(([, name]) => `V4L2D_${name} in ${language}`),
  );
  return [...ofCommands, ...ofCode];
}
