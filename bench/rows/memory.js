import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../../dist/client/index.js';
import { FULL_HD, FULL_HD_BYTES, medians, residentMb, withOurs } from '../harness.js';

/** How much the server grows, in MB, for each of `count` more things once `count` have warmed it up. */
function growth(count, add) {
  return withOurs(
    async ({ address, child }) => {
      const client = new Client(address);
      const levels = [];
      while (levels.length < 2) {
        await add(client, count);
        await sleep(1000);
        levels.push(residentMb(child));
      }
      client.close();
      return (levels[1] - levels[0]) / count;
    },
    ['--max-memory', '64Gi'],
  );
}

const cameras = (count) => Array(count).fill({ profile: 'webcam' });

async function fullQueues(client, count) {
  const rig = await client.createRig({ clock: 'manual', devices: cameras(count) });
  for (let index = 0; index < count; index++) await (await rig.open(`/dev/video${index * 2}`)).start(FULL_HD);
  await rig.advance('200ms');
}

export async function memory() {
  const { idle, camera, streaming } = await medians({
    idle: () => withOurs(({ child }) => sleep(1000).then(() => residentMb(child))),
    camera: () => growth(1000, (client, count) => client.createRig({ devices: cameras(count) })),
    streaming: () => growth(100, fullQueues),
  });
  return [
    { work: 'an idle server', unit: 'MB', ours: idle, under: 100 },
    { work: 'an idle webcam', unit: 'kB', ours: camera * 1000, under: 100 },
    {
      work: 'one more camera with four full 1080p buffers',
      unit: 'MB',
      ours: streaming,
      peer: 'four frames of its own',
      theirs: (4 * FULL_HD_BYTES) / 1e6,
      atMost: 0.1,
    },
  ];
}
