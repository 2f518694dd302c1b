// The node's disk: Debian 12 with its kernel and containerd, and conda-forge's kubelet, kube-proxy and CoreDNS.
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installConda, installDebian, output, scratch, tools } from '../support/programs.js';

const DEBIAN =
  'linux-image-cloud-amd64,containerd,runc,containernetworking-plugins,apparmor,iptables,iproute2,conntrack';
const CONDA = { kubelet: 'kubernetes-node', 'kube-proxy': 'kubernetes-node', coredns: 'coredns' };

/** Resolves to the files { disk, kernel, initrd }. */
export async function makeDisk() {
  installDebian(['debootstrap', 'e2fsprogs']);
  const folder = await debianFolder();
  for (const [program, name] of Object.entries(CONDA))
    cpSync(join(installConda(name), 'bin', program), join(folder, 'usr/local/bin', program));
  cpSync(join(import.meta.dirname, 'init.sh'), join(folder, 'init.sh'));
  chmodSync(join(folder, 'init.sh'), 0o755);
  writeFileSync(join(folder, 'etc/hosts'), '127.0.0.1 localhost\n');
  writeFileSync(join(folder, 'etc/resolv.conf'), '');
  writeFileSync(join(folder, 'etc/machine-id'), `${'1'.repeat(32)}\n`);
  const disk = join(scratch(), 'disk');
  await output('mke2fs', ['-q', '-t', 'ext4', '-O', '^has_journal', '-d', folder, disk, '8G']);
  return { disk, kernel: join(folder, 'vmlinuz'), initrd: join(folder, 'initrd.img') };
}

/** Made once. debootstrap starts none of the services that it installs. */
async function debianFolder() {
  const folder = join(tools, `node-${createHash('sha256').update(DEBIAN).digest('hex').slice(0, 12)}`);
  if (existsSync(folder)) return folder;
  const draft = `${folder}.draft`;
  rmSync(draft, { recursive: true, force: true });
  await output('unshare', ['--mount', 'debootstrap', '--variant=minbase', `--include=${DEBIAN}`, 'bookworm', draft]);
  await output('chroot', [draft, 'apt-get', 'clean']);
  renameSync(draft, folder);
  return folder;
}
