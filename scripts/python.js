// The one virtual environment that generates the Python stubs and runs the Python checks.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, tools } from '../test/support/programs.js';

/** Makes the environment if it is missing. Returns its `bin` folder. */
export function pythonTools() {
  const requirements = join(root, 'clients/python/requirements-dev.txt');
  const folder = join(
    tools,
    `python-${createHash('sha256').update(readFileSync(requirements)).digest('hex').slice(0, 12)}`,
  );
  const [bin, done] = [join(folder, 'bin'), join(folder, 'installed')];
  if (!existsSync(done)) {
    const stdio = ['ignore', 2, 2];
    execFileSync('python3', ['-m', 'venv', '--clear', folder], { stdio });
    execFileSync(join(bin, 'pip'), ['install', '--quiet', '--no-compile', '-r', requirements], { stdio });
    writeFileSync(done, '');
  }
  return bin;
}
