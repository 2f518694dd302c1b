// Container images, as folders to mount and the settings that go with them.
import { cpSync, readFileSync, realpathSync, existsSync } from 'node:fs';
import { join } from 'node:path';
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
  await output(process.execPath, [join(root, 'container/assemble.js'), app]);
  return {
    ...dockerfile(),
    mounts: { ...mountsOf('/', SYSTEM), '/opt/v4l2d': app, '/opt/node/node': process.execPath },
  };
}

/** An image of some programs and their libraries alone: no Node, and no shell. */
export async function bareImage(programs) {
  const folder = scratch();
  // setpriv is how a container here drops its privileges.
  for (const program of [...programs, '/usr/bin/setpriv']) {
    for (const file of [program, ...(await output('ldd', [program])).match(/\/\S+(?= \(0x)/g)])
      cpSync(realpathSync(file), join(folder, file));
  }
  return { env: { PATH: BASE_PATH }, entrypoint: [], cmd: [], mounts: mountsOf(folder, SYSTEM) };
}

function mountsOf(folder, paths) {
  return Object.fromEntries(paths.map((path) => [path, join(folder, path)]).filter(([, source]) => existsSync(source)));
}
