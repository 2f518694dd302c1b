// The files that the init-container recipe leaves in a pod, and a restricted user to run them.
import { spawn } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { output, root, run } from '../../support/programs.js';
import { compileProgram } from './linux.js';

export const POD_PACKAGES = ['gcc', 'libc6-dev', 'libseccomp-dev'];

let made;

/** There is one for the whole test run. */
export const usePod = () => (made ??= makePod());

async function makePod() {
  // Not a scratch folder, which another user cannot enter.
  const folder = mkdtempSync(join(tmpdir(), 'v4l2d-pod-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const [image, volume, home] = ['image', 'v4l2d', 'home'].map((name) => join(folder, name));
  await output(process.execPath, [join(root, 'container/assemble.js'), image]);
  for (const each of [volume, home]) mkdirSync(each);
  await output(join(image, 'bin/v4l2d-copy-bridge'), [volume]);
  chmodSync(folder, 0o755);
  chmodSync(home, 0o777);
  const restricted = await compileProgram('restricted', ['-lseccomp']);
  const invocation = (args, { env, before = [], ...options } = {}) => [
    [...before, join(volume, 'v4l2d'), 'run', ...args],
    { env: { PATH: '/usr/bin:/bin', HOME: home, ...env }, cwd: home, ...options },
  ];
  return {
    volume,
    home,
    /** Copies a file or a folder to where the user can read it. */
    add(path) {
      const copy = join(mkdtempSync(join(folder, 'file')), basename(path));
      chmodSync(join(copy, '..'), 0o755);
      cpSync(path, copy, { recursive: true, dereference: true });
      return copy;
    },
    /** Runs `v4l2d run` with `args`. `before` goes in front of it. */
    run: (args, options) => run(restricted, ...invocation(args, { timeout: 200_000, ...options })),
    /** The same, and returns the child at once. */
    spawn: (args, options) => spawn(restricted, ...invocation(args, options)),
  };
}
