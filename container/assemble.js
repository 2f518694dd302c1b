// Lays out a built checkout as the image has it: node container/assemble.js FOLDER
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { buildLibrary } from '../dist/bridge/library.js';

const source = resolve(import.meta.dirname, '..');
const target = resolve(process.argv[2]);
const readJson = (name) => JSON.parse(readFileSync(join(source, name), 'utf8'));

// Not every optional package is installed: sharp has one for each platform.
const modules = Object.entries(readJson('package-lock.json').packages)
  .filter(([path, { dev }]) => path !== '' && !dev && existsSync(join(source, path)))
  .map(([path]) => path);
const own = readJson('package.json').files.filter((path) => !path.startsWith('!'));
const filter = (path) => !/\.(d\.[cm]?ts|map|tsbuildinfo)$/.test(path);
for (const path of ['package.json', 'container', ...own, ...modules]) {
  if (existsSync(join(source, path)))
    cpSync(realpathSync(join(source, path)), join(target, path), { recursive: true, filter });
}

for (const folder of ['bin', 'lib']) mkdirSync(join(target, folder));
symlinkSync('../dist/cli/main.js', join(target, 'bin/v4l2d'));
symlinkSync('../container/copy-bridge.sh', join(target, 'bin/v4l2d-copy-bridge'));
await buildLibrary(join(target, 'lib/libv4l2d.so'), ['-Wno-error']);
const launcher = [
  '-O2',
  '-Wall',
  '-static',
  '-s',
  '-o',
  join(target, 'lib/launcher'),
  join(source, 'container/launcher.c'),
];
execFileSync('cc', launcher, { stdio: 'inherit' });
