// Builds dist/ from the sources.
import { execFileSync } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';

const run = (script, ...args) => execFileSync(process.execPath, [script, ...args], { stdio: ['ignore', 2, 2] });

run('node_modules/typescript/bin/tsc');
run('scripts/assets.js');
run('scripts/schemas.js');
run('scripts/prepared.js');
run('scripts/bundle.js');
chmodSync('dist/cli/main.js', 0o755);
writeFileSync('dist/.built', '');
