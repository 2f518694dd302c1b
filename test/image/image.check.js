import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { output, root, run } from '../support/programs.js';
import { dockerfile } from '../system/kubernetes/images.js';
import { buildah, buildImage, storageFlags } from './build.js';
import { awkwardCopy } from './checkout.js';

const inImage = (command, env = []) => [
  ...storageFlags,
  'run',
  '--isolation',
  'chroot',
  ...env.flatMap((each) => ['--env', each]),
  'v4l2d',
  '--',
  ...command,
];

describe('the image', function () {
  this.timeout(120_000);
  let config;
  before(() => (config = JSON.parse(buildah('inspect', '--type', 'image', 'localhost/v4l2d')).Docker.config));

  it('has the settings that the pod tests read from the Dockerfile', () => {
    const { env, entrypoint, cmd } = dockerfile();
    assert.deepEqual([config.Entrypoint, config.Cmd], [entrypoint, cmd]);
    for (const [name, value] of Object.entries(env))
      assert.ok(config.Env.includes(`${name}=${value}`) || name === 'PATH', name);
  });

  it('is not root, has no compiler and no build tools, and adds under 80 MB to its base', async () => {
    const script = 'id -u; command -v cc; ls /opt/v4l2d/node_modules | grep -x typescript; du -sm /opt/v4l2d | cut -f1';
    const [user, size, ...rest] = (await output('buildah', inImage(['sh', '-c', script]))).trim().split('\n');
    console.log(`      /opt/v4l2d: ${size} MB`);
    assert.deepEqual([user, rest], ['65532', []]);
    assert.ok(Number(size) < 80, size);
  });

  it('has the same files and modes when it is built from a checkout with CRLF, under umask 077', async function () {
    this.timeout(900_000);
    const tracked = await output('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
      cwd: root,
    });
    const checkout = awkwardCopy(tracked.split('\0').filter((path) => path && existsSync(join(root, path))));
    const umask = process.umask(0o077);
    let other;
    try {
      other = buildImage('awkward', checkout);
    } finally {
      process.umask(umask);
    }
    const script = 'find . -printf "%p %m %U:%G %l\\n" | sort; find . -type f -exec sha256sum {} + | sort -k2';
    const list = async (image) => (await output('sh', ['-c', script], { cwd: join(image, 'opt/v4l2d') })).split('\n');
    const [usual, awkward] = [await list(process.env.V4L2D_TEST_IMAGE), await list(other)];
    assert.deepEqual(awkward, usual);
  });

  it('has a library that asks for no glibc after 2.34', () => {
    const library = readFileSync(join(process.env.V4L2D_TEST_IMAGE, 'opt/v4l2d/lib/libv4l2d.so'), 'latin1');
    assert.equal(Math.max(...library.match(/(?<=GLIBC_2\.)\d+/g)), 34);
  });

  it('runs a program on a camera with its prebuilt library', async () => {
    const listing = await output('buildah', inImage(['v4l2d', 'run', '--', 'stat', '-c', '%F', '/dev/video0']));
    assert.equal(listing, 'character special file\n');
  });

  it('draws bar codes and text', async () => {
    const rig = 'devices: [{ profile: minimal, source: { qr: a } }, { profile: minimal, source: { text: b } }]';
    const checked = await output('buildah', inImage(['sh', '-c', `echo '${rig}' > rig.yaml && v4l2d check rig.yaml`]));
    assert.match(checked, /a good rig, with 2 devices/);
  });

  it('serves, and is healthy only while it does', async () => {
    const loopback = ['LISTEN', 'HEALTH', 'HTTP'].map((name) => `V4L2D_${name}=127.0.0.1:0`);
    const child = spawn('buildah', inImage([...config.Entrypoint, ...config.Cmd], loopback), {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const { address, health, pid } = JSON.parse((await once(createInterface({ input: child.stdout }), 'line'))[0]);
    const check = async () =>
      (await run('buildah', inImage(config.Healthcheck.Test.slice(1), [`V4L2D_HEALTH=${health}`]))).status;
    try {
      assert.equal(await check(), 0);
      const png = await output(
        'buildah',
        inImage(['sh', '-c', `v4l2d capture --server ${address} -o a.png && head -c 4 a.png`]),
      );
      assert.match(png, /PNG$/);
    } finally {
      // With chroot isolation, its process id is this machine's too.
      process.kill(pid, 'SIGTERM');
    }
    assert.deepEqual(await once(child, 'close'), [0, null]);
    assert.equal(await check(), 1);
  });
});
