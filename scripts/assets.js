// Builds what the TypeScript compiler does not, unless the result is newer than its sources.
import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function make(target, folder, script, args) {
  const files = readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`);
  const sources = [import.meta.filename, script, ...files];
  if (sources.every((source) => changed(source) <= changed(target))) return;
  execFileSync(process.execPath, [script, ...args, target], { stdio: ['ignore', 2, 2] });
}

// The pixel loops. Warning 112 is about vectors in exports, but it is also given for those between our own files.
const options = '-O3 --enable simd --runtime stub --noAssert --disableWarning 112 --outFile'.split(' ');
make('dist/imaging/kernels.wasm', 'wasm', 'node_modules/assemblyscript/bin/asc.js', ['wasm/index.ts', ...options]);

// For server reflection, the descriptors of every service that is served: ours, health, and reflection itself.
const reflection = 'node_modules/@grpc/reflection/build/proto';
const modules = [
  { path: 'proto' },
  { path: 'node_modules/grpc-health-check/proto' },
  { path: reflection, includes: [`${reflection}/grpc`] },
];
const config = JSON.stringify({ version: 'v2', modules });
const build = ['build', '--config', config, '--as-file-descriptor-set', '--exclude-source-info', '--output'];
make('dist/descriptors.binpb', 'proto/v4l2d/v1', 'node_modules/@bufbuild/buf/bin/buf', build);
make('dist/message-shapes.json', 'proto/v4l2d/v1', 'scripts/message-shapes.js', []);

// The web page.
make('dist/page/index.html', 'page', 'scripts/page.js', []);
