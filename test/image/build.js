// Builds the Dockerfile with buildah before the suites of `npm run test:image`, on a base that needs no registry.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, realpathSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { installDebian, root, scratch, tools } from '../support/programs.js';

const AUTHORITIES = '/etc/ssl/certs/ca-certificates.crt';
const storage = scratch();

/** The flags that give buildah a storage of its own. */
export const storageFlags = [
  '--root',
  join(storage, 'root'),
  '--runroot',
  join(storage, 'run'),
  '--storage-driver',
  'vfs',
];

export const buildah = (...args) =>
  execFileSync('buildah', [...storageFlags, ...args], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
    maxBuffer: 1 << 26,
  }).trim();

export function mochaGlobalSetup() {
  buildBase();
  process.env.V4L2D_TEST_IMAGE = buildImage('v4l2d', root);
}

/** Makes localhost/base, which `buildImage` needs. */
export function buildBase() {
  if (process.getuid() !== 0) throw new Error('debootstrap and buildah need root');
  installDebian(['buildah', 'debootstrap']);
  const base = buildah('from', 'scratch');
  buildah('add', '--quiet', base, baseFolder(), '/');
  const path = 'PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
  buildah('config', '--env', path, '--env', `NODE_EXTRA_CA_CERTS=${AUTHORITIES}`, base);
  buildah('commit', '--quiet', '--rm', base, 'localhost/base');
}

/** Builds the Dockerfile of `checkout` as localhost/NAME. Returns the root folder of a container of it, also named `name`. */
export function buildImage(name, checkout) {
  const flags = ['--isolation', 'chroot', '--format', 'docker', '--pull-never', '--build-arg', 'BASE=localhost/base'];
  buildah('build', ...flags, '--tag', `localhost/${name}`, checkout);
  return buildah('mount', buildah('from', '--name', name, '--pull-never', `localhost/${name}`));
}

/** Debian 12, with this machine's Node, npm and certificate authorities. */
function baseFolder() {
  const folder = join(tools, `base-${process.version}`);
  if (existsSync(folder)) return folder;
  const draft = `${folder}.draft`;
  rmSync(draft, { recursive: true, force: true });
  execFileSync('debootstrap', ['--variant=minbase', 'bookworm', draft]);
  execFileSync('chroot', [draft, 'apt-get', 'clean']);
  const npm = realpathSync(execFileSync('which', ['npm'], { encoding: 'utf8' }).trim());
  cpSync(join(npm, '../..'), join(draft, 'usr/local/lib/npm'), { recursive: true, dereference: true });
  symlinkSync('../lib/npm/bin/npm-cli.js', join(draft, 'usr/local/bin/npm'));
  cpSync(process.execPath, join(draft, 'usr/local/bin/node'));
  cpSync(realpathSync(AUTHORITIES), join(draft, AUTHORITIES));
  renameSync(draft, folder);
  return folder;
}
