// Builds dist/ from the sources. It checks no types, which would take longer than all the rest: scripts/lint.sh does.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

async function run(...args) {
  const [status, signal] = await once(spawn(process.execPath, args, { stdio: ['ignore', 2, 2] }), 'close');
  if (status !== 0) throw new Error(`node ${args.join(' ')} ended with ${status ?? signal}`);
}

async function buildWhatRuns() {
  const sources = readdirSync('src', { recursive: true }).filter((name) => /(?<!\.d)\.ts$/.test(name));
  const entryPoints = sources.map((name) => `src/${name}`);
  await build({ entryPoints, outbase: 'src', outdir: 'dist', format: 'esm', target: 'node20', logLevel: 'warning' });
  for (const name of ['assets', 'schemas', 'prepared', 'bundle']) await run(`scripts/${name}.js`);
}

/** A larger young generation saves the compiler much of its garbage collection. */
const buildDeclarations = () =>
  run('--max-semi-space-size=64', 'node_modules/typescript/bin/tsc', '--noCheck', '--emitDeclarationOnly');

rmSync('dist/.built', { force: true });
// Both end before a failure is reported, so that nothing writes to dist/ after the build.
for (const { reason } of await Promise.allSettled([buildWhatRuns(), buildDeclarations()])) if (reason) throw reason;
chmodSync('dist/cli/main.js', 0o755);
writeFileSync('dist/.built', '');
