// Outside programs for the suites in test/system, installed when they are missing.
import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';

export const root = resolve(import.meta.dirname, '../..');
export const cli = join(root, 'dist/cli/main.js');
/** Scripts that run real Linux and fetch its tools, and the probe that runs both there and here. */
export const kernel = join(root, 'test/kernel');
export const tools = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'v4l2d-tools');

/** All that the suites loaded so far have given to `needs`. */
export const needed = { apt: new Set(), conda: new Set() };

/** Makes the enclosing suite install Debian and conda-forge packages first, and puts their programs on PATH. */
export function needs({ apt = [], conda = [] }) {
  for (const name of apt) needed.apt.add(name);
  for (const name of conda) needed.conda.add(name);
  before('install outside programs', function () {
    this.timeout(900_000);
    installDebian(apt);
    conda.forEach(installConda);
  });
}

/**
 * The files in a folder of other people's data, which the repository cannot hold. Without the folder it says so,
 * and returns undefined.
 */
export function outsideFiles(name) {
  const folder = resolve(root, '../shared', name);
  if (existsSync(folder)) return readdirSync(folder).map((file) => join(folder, file));
  console.log(`not run: the tests of the files in ${folder}, which does not exist`);
  return undefined;
}

/** A folder that is removed when the test run ends. */
export function scratch() {
  return mkdtempSync(join((scratchRoot ??= makeScratchRoot()), 't'));
}

/** Runs a program to its end. Resolves to { status, stdout, stderr } whatever its status. */
export function run(command, args = [], { input, ...options } = {}) {
  return new Promise((done, fail) => {
    const child = execFile(command, args, { maxBuffer: 1 << 30, ...options }, (error, stdout, stderr) => {
      if (error?.syscall) fail(error);
      else done({ status: child.exitCode ?? child.signalCode, stdout, stderr });
    });
    child.stdin.on('error', () => {}).end(input);
  });
}

/** Like `run`, but a failure throws with the program's output. Resolves to its stdout. */
export async function output(command, args, options) {
  const { status, stdout, stderr } = await run(command, args, options);
  if (status !== 0) throw new Error(`${command} ${args?.join(' ')} ended with ${status}\n${stdout}\n${stderr}`);
  return stdout;
}

/** Runs the `v4l2d` command of this checkout. */
export const v4l2d = (args, options) => run(process.execPath, [cli, ...args], options);

let scratchRoot;

function makeScratchRoot() {
  const folder = mkdtempSync(join(tmpdir(), 'v4l2d-test-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

let updated = false;

export function installDebian(packages) {
  const installed = (name) =>
    spawnSync('dpkg-query', ['-Wf', '${db:Status-Status}', name]).stdout?.toString() === 'installed';
  const missing = packages.filter((name) => !installed(name));
  if (missing.length === 0) return;
  const aptGet = (...args) => {
    const command = [
      'env',
      'DEBIAN_FRONTEND=noninteractive',
      'apt-get',
      '-qq',
      '-o',
      'DPkg::Lock::Timeout=600',
      ...args,
    ];
    if (process.getuid() !== 0) command.unshift('sudo');
    execFileSync(command[0], command.slice(1), { stdio: ['ignore', 'ignore', 'inherit'] });
  };
  if (!updated) aptGet('update');
  updated = true;
  aptGet('install', '-y', '--no-install-recommends', ...missing);
}

/** Returns the folder that it is installed in. Packages that go in one folder are parted by spaces. */
export function installConda(name) {
  const prefix = join(tools, name.replace(/\W/g, '-'));
  const bin = join(prefix, 'bin');
  // Under a lock, since a suite in another process may be installing the same.
  const script = '[ -d "$1/conda-meta" ] || micromamba create -qy --override-channels -c conda-forge -p "$@"';
  mkdirSync(tools, { recursive: true });
  execFileSync('flock', [`${prefix}.lock`, 'sh', '-c', script, 'sh', prefix, ...name.split(' ')]);
  if (!process.env.PATH.split(delimiter).includes(bin)) process.env.PATH += delimiter + bin;
  return prefix;
}
