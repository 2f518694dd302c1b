// The node's virtual machine. It is emulated, so it needs no /dev/kvm, and it has no way out but to the API server.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installDebian, output, scratch } from '../support/programs.js';
import { API_SERVER, importFiles } from './settings.js';

const KERNEL_FLAGS =
  'v4l2d-node root=/dev/vda rw init=/init.sh console=ttyS0 quiet panic=-1 mitigations=off net.ifnames=0';

/** Boots once to put the archives into the disk's containerd, so that no later boot has to. */
export async function importImages(system, archives) {
  const drives = archives.map((file) => `file=${file},readonly=on`);
  const machine = await boot(system, { files: importFiles, disk: 'cache=unsafe', drives, network: 'none' });
  await machine.ended;
  if (!machine.log().includes('The images are imported')) throw new Error(`the node took no images:\n${machine.log()}`);
}

/** Boots a node that leaves the disk as it was. Both ports are on this machine's loopback. */
export function bootNode(system, { files, kernelFlags, apiPort, kubeletPort }) {
  const network = [
    'user,model=virtio-net-pci,restrict=on,ipv6=off',
    `hostfwd=tcp:127.0.0.1:${kubeletPort}-10.0.2.15:${kubeletPort}`,
    `guestfwd=tcp:${API_SERVER}-cmd:socat - TCP:127.0.0.1:${apiPort}`,
  ].join();
  return boot(system, { files, kernelFlags, disk: 'snapshot=on', network });
}

async function boot(system, { files, disk, drives = [], network, kernelFlags = [] }) {
  installDebian(['qemu-system-x86', 'socat']);
  const folder = scratch();
  const [contents, tar, log] = ['node', 'node.tar', 'console'].map((name) => join(folder, name));
  mkdirSync(contents);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(contents, name), text);
  await output('tar', ['-cf', tar, '-C', contents, '.']);
  writeFileSync(log, '');
  const allDrives = [`file=${system.disk},${disk}`, `file=${tar},readonly=on`, ...drives];
  const qemu = [
    ...['qemu-system-x86_64', '-m', '4096', '-smp', '1', '-nic', network, '-no-reboot'],
    // The default processor has no SSE4, which the pixel loops and sharp need.
    ...['-cpu', 'Nehalem', '-accel', 'tcg'],
    // Its clock counts a nanosecond for each instruction, so neither emulation nor a busy host makes probes time out.
    ...['-icount', 'shift=0'],
    ...['-display', 'none', '-serial', `file:${log}`, '-device', 'virtio-rng-pci'],
    ...['-kernel', system.kernel, '-initrd', system.initrd, '-append', [KERNEL_FLAGS, ...kernelFlags].join(' ')],
    ...allDrives.flatMap((drive) => ['-drive', `${drive},format=raw,if=virtio`]),
  ];
  // setpriv ends it with this process, however that ends.
  const child = spawn('setpriv', ['--pdeathsig', 'KILL', ...qemu], { stdio: ['ignore', 'ignore', 'inherit'] });
  const ended = once(child, 'exit');
  return {
    ended,
    isRunning: () => child.exitCode === null && child.signalCode === null,
    log: () => readFileSync(log, 'utf8'),
    stop: () => (child.kill('SIGKILL'), ended),
  };
}
