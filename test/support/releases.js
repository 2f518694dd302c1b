// The releases that must keep working, each taken from git and built once.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { commandOf } from './package.js';
import { root, tools } from './programs.js';
import { serve } from './server.js';

/** Oldest first. Each has a `version` and a `commit`. */
export const releases = JSON.parse(readFileSync(join(root, 'test/compatibility/releases.json'), 'utf8'));

/** The path of a committed file that was made from a release. */
export const recordOf = ({ version }, name) => join(root, 'test/compatibility', version, name);

/** The folder of a release's files, installed and built. The first call for a release takes about a minute. */
export function builtRelease(release) {
  const folder = join(tools, `release-${release.commit}`);
  if (existsSync(folder)) return folder;

  const archive = archiveOf(release);
  mkdirSync(tools, { recursive: true });
  const work = mkdtempSync(`${folder}-`);
  try {
    execFileSync('tar', ['-x'], { cwd: work, input: archive });
    const options = { cwd: work, stdio: ['ignore', 2, 2] };
    execFileSync('npm', ['ci', '--silent', '--include=dev', '--ignore-scripts'], options);
    execFileSync('npm', ['run', '--silent', 'build'], options);
    // Another run may have finished it meanwhile.
    if (!existsSync(folder)) renameSync(work, folder);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return folder;
}

/** A release's files as a tar archive, from the git repository at `repository`. */
export function archiveOf({ version, commit }, repository = root) {
  const { status, stdout, stderr, error } = spawnSync('git', ['archive', commit], {
    cwd: repository,
    maxBuffer: 1 << 30,
  });
  if (status === 0) return stdout;
  throw new Error(
    `release ${version} is commit ${commit}, which git cannot find here. ` +
      `In a shallow clone, run "git fetch --unshallow".\n${error?.message ?? stderr}`,
  );
}

/** Gives the enclosing suite the `v4l2d serve` of a release. The result has `address` while the suite runs. */
export function useReleasedServer(release) {
  const server = {};
  before(`start the server of ${release.version}`, async function () {
    this.timeout(900_000);
    Object.assign(server, await serve([], { command: commandOf(builtRelease(release)) }));
  });
  after(() => server.stop?.());
  return server;
}
