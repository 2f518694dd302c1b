// Container images, as folders to mount and the settings that go with them.
import { cpSync, readFileSync, realpathSync, existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { awkwardCopy } from '../../image/checkout.js';
import { output, root, scratch } from '../../support/programs.js';

const BASE_PATH = '/opt/node:/usr/local/bin:/usr/bin:/bin';
const SYSTEM = ['/usr', '/bin', '/lib', '/lib64', '/etc/alternatives', '/etc/ld.so.cache'];

/** The ENV, ENTRYPOINT and CMD of the Dockerfile's last stage. */
export function dockerfile() {
  const stage = readFileSync(join(root, 'Dockerfile'), 'utf8')
    .replaceAll('\\\n', '')
    .split(/^FROM /m)
    .at(-1);
  const instruction = (name) => new RegExp(`^${name} (.*)`, 'm').exec(stage)[1];
  const pairs = instruction('ENV').replace('$PATH', BASE_PATH).split(/\s+/);
  return {
    env: Object.fromEntries(pairs.map((pair) => pair.split('='))),
    entrypoint: JSON.parse(instruction('ENTRYPOINT')),
    cmd: JSON.parse(instruction('CMD')),
  };
}

/** The image that `npm run test:image` built. Otherwise this machine's system, with the Dockerfile's own last step. */
export async function v4l2dImage() {
  const built = process.env.V4L2D_TEST_IMAGE;
  if (built) return { ...dockerfile(), mounts: mountsOf(built, [...SYSTEM, '/opt']) };
  const app = join(scratch(), 'v4l2d');
  // Pods are not root, and run the image's scripts: they would meet whatever the checkout had left in it.
  const { files } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const checkout = awkwardCopy([
    'package.json',
    'package-lock.json',
    'container',
    ...files.filter((path) => path[0] !== '!'),
  ]);
  symlinkSync(join(root, 'node_modules'), join(checkout, 'node_modules'));
  await output('sh', [
    '-c',
    'umask 077 && exec "$@"',
    'sh',
    process.execPath,
    join(checkout, 'container/assemble.js'),
    app,
  ]);
  return {
    ...dockerfile(),
    mounts: { ...mountsOf('/', SYSTEM), '/opt/v4l2d': app, '/opt/node/node': process.execPath },
  };
}

/** An image of some programs and their libraries alone: no Node, and no shell. */
export async function bareImage(programs) {
  // setpriv is how a container here drops its privileges.
  const folder = await withLibraries([...programs, '/usr/bin/setpriv']);
  return { env: { PATH: BASE_PATH }, entrypoint: [], cmd: [], mounts: mountsOf(folder, SYSTEM) };
}

/** A root folder with these programs of this machine, and their libraries. */
export async function withLibraries(programs) {
  const folder = scratch();
  for (const program of programs) {
    for (const file of [program, ...(await output('ldd', [program])).match(/\/\S+(?= \(0x)/g)])
      cpSync(realpathSync(file), join(folder, file));
  }
  return folder;
}

function mountsOf(folder, paths) {
  return Object.fromEntries(paths.map((path) => [path, join(folder, path)]).filter(([, source]) => existsSync(source)));
}
