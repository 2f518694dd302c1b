// Python and Go for the clients' suites, which share one virtual environment and Go's own build cache.
import { chmodSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pythonTools } from '../../../scripts/python.js';
import { cli, root, scratch } from '../../support/programs.js';

export const pythonFolder = join(root, 'clients/python');
export const goFolder = join(root, 'clients/go');

/** The environment of a user who has `v4l2d` on PATH, and no V4L2D_* variable but those in `more`. */
export function userEnvironment(more = {}, ...folders) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('V4L2D_'));
  const PATH = [...folders, (commandFolder ??= makeCommandFolder()), process.env.PATH].join(delimiter);
  return { ...Object.fromEntries(inherited), PATH, ...more };
}

/** Options that run a Python tool on the client's source. */
export const inPython = (more) => ({
  cwd: pythonFolder,
  env: userEnvironment({ PYTHONPATH: join(pythonFolder, 'src'), ...more }, pythonTools()),
});

export const inGo = (more) => ({ cwd: goFolder, env: userEnvironment(more) });

let commandFolder;

function makeCommandFolder() {
  const folder = scratch();
  writeFileSync(join(folder, 'v4l2d'), `#!/bin/sh\nexec '${process.execPath}' '${cli}' "$@"\n`);
  chmodSync(join(folder, 'v4l2d'), 0o755);
  return folder;
}
