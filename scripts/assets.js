// Compiles the pixel loops in wasm/, unless the result is newer than they are.
import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';

const target = 'dist/imaging/kernels.wasm';
const sources = [import.meta.filename, ...readdirSync('wasm').map((name) => `wasm/${name}`)];
const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (sources.some((source) => changed(source) > changed(target))) {
  const options = ['-O3', '--enable', 'simd', '--runtime', 'stub', '--noAssert', '--outFile', target];
  // Warning 112 is about vectors in exports, but it is also given for those between our own files.
  options.push('--disableWarning', '112');
  execFileSync(process.execPath, ['node_modules/assemblyscript/bin/asc.js', 'wasm/index.ts', ...options], {
    stdio: ['ignore', 2, 2],
  });
}
