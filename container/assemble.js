// Lays out a built checkout as the image has it: node container/assemble.js FOLDER
// The result is the same whatever the checkout's line ends and modes, and whatever the umask.
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { buildLibrary } from '../dist/bridge/preload/library.js';
import { buildSupervisor, SUPERVISOR_NAME } from '../dist/bridge/syscalls/build.js';

const TEXT = /\.([chS]|css|html|js|json|md|proto|sh|svg|txt|yaml)$/;
const PROGRAMS = /^(lib\/|dist\/cli\/main\.js$|container\/.*\.sh$)/;
/** 20 MB of other builds of the bar code library, and of fonts that we never load. */
const UNUSED = [
  /\/bwip-js\/(src|examples|barcode\.ps|dist\/(?!bwip-js-gen\.mjs$|bwipp\.mjs$))/,
  /\/dejavu-fonts-ttf\/(status\.txt|ttf\/(?!DejaVuSans\.ttf$))/,
];

const source = resolve(import.meta.dirname, '..');
const target = resolve(process.argv[2]);
const readJson = (name) => JSON.parse(readFileSync(join(source, name), 'utf8'));

// Not every optional package is installed: sharp has one for each platform.
const modules = Object.entries(readJson('package-lock.json').packages)
  .filter(([path, { dev }]) => path !== '' && !dev && existsSync(join(source, path)))
  .map(([path]) => path);
const own = readJson('package.json').files.filter((path) => !path.startsWith('!'));
const filter = (path) => !/\.(d\.[cm]?ts|map|tsbuildinfo)$/.test(path) && !UNUSED.some((each) => each.test(path));
for (const path of ['package.json', 'container', ...own, ...modules]) {
  if (existsSync(join(source, path)))
    cpSync(realpathSync(join(source, path)), join(target, path), { recursive: true, filter });
}

for (const folder of ['bin', 'lib']) mkdirSync(join(target, folder));
symlinkSync('../dist/cli/main.js', join(target, 'bin/v4l2d'));
symlinkSync('../container/copy-bridge.sh', join(target, 'bin/v4l2d-copy-bridge'));
await buildLibrary(join(target, 'lib/libv4l2d.so'), ['-Wno-error']);
await buildSupervisor(join(target, 'lib', SUPERVISOR_NAME), ['-Wno-error', '-static', '-s']);
const launcher = [
  '-D_GNU_SOURCE',
  '-O2',
  '-Wall',
  '-static',
  '-s',
  '-o',
  join(target, 'lib/launcher'),
  join(source, 'container/launcher.c'),
];
execFileSync('cc', launcher, { stdio: 'inherit' });

settle('');

/** Gives our own text files Unix line ends, and lets every user read everything. npm has chosen its own programs. */
function settle(path) {
  const file = join(target, path);
  const status = lstatSync(file);
  if (status.isSymbolicLink()) return;
  const isOurs = !path.startsWith('node_modules/');
  const isProgram = isOurs ? PROGRAMS.test(path) : status.mode & 0o100;
  chmodSync(file, status.isDirectory() || isProgram ? 0o755 : 0o644);
  if (status.isDirectory()) for (const name of readdirSync(file)) settle(join(path, name));
  else if (isOurs && TEXT.test(path)) writeFileSync(file, readFileSync(file, 'utf8').replaceAll('\r\n', '\n'));
}
