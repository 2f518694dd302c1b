// Installs ahead of time what the suites in test/system would each install for themselves. The parts may run at once.
//   node scripts/install-tools.js debian|conda|python|releases
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import Mocha from 'mocha';
import { installConda, installDebian, kernel, needed, output, root } from '../test/support/programs.js';
import { builtRelease, releases } from '../test/support/releases.js';
import { pythonTools } from './python.js';

/** Loading a suite declares its needs, and runs none of its tests. */
async function needsOfSuites() {
  const folder = join(root, 'test/system');
  const mocha = new Mocha();
  mocha.files = readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.test.js'))
    .map((name) => join(folder, name));
  await mocha.loadFilesAsync();
  return needed;
}

const parts = {
  async debian() {
    installDebian([...(await needsOfSuites()).apt]);
    await output(join(kernel, 'v4l-utils'));
  },
  conda: async () => (await needsOfSuites()).conda.forEach(installConda),
  python: pythonTools,
  releases: () => releases.forEach(builtRelease),
};

const [part] = process.argv.slice(2);
if (!Object.hasOwn(parts, part)) throw new Error(`name one of the parts ${Object.keys(parts).join(', ')}`);
await parts[part]();
