// Whether changing the picture again and again leaves anything behind.
import { randomBytes } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '../../dist/client/index.js';
import { scratch } from '../../test/support/programs.js';
import { residentMb, withOurs } from '../harness.js';

const CALLS = 10_000;
/** Large enough to be an upload. The first fifth of the calls fill the picture cache. */
const SIZE = { width: 320, height: 320 };

const diskMb = (folder) =>
  readdirSync(folder, { recursive: true }).reduce((sum, name) => sum + statSync(join(folder, name)).size / 1e6, 0);

export async function shows() {
  const [folder, { TMPDIR = '' }] = [scratch(), process.env];
  process.env.TMPDIR = folder;
  const [early, late] = await withOurs(async ({ address, child }) => {
    const client = new Client(address);
    const rig = await client.createRig({ clock: 'manual', devices: [{ profile: 'webcam' }] });
    await (await rig.open()).start({ width: 640, height: 480 });
    const levels = [];
    for (let call = 1; call <= CALLS; call++) {
      await rig.show({ ...SIZE, data: randomBytes(SIZE.width * SIZE.height * 3) });
      if (call === CALLS / 5 || call === CALLS) levels.push({ memory: residentMb(child), disk: diskMb(folder) });
    }
    client.close();
    return levels;
  }).finally(() => (process.env.TMPDIR = TMPDIR));
  return ['memory', 'disk'].map((what) => ({
    work: `${what} after 10,000 pictures by \`show\``,
    unit: 'MB',
    ours: late[what],
    peer: 'after 2,000',
    theirs: early[what],
    atMost: 1.1,
  }));
}
