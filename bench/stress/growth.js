// How time and memory grow with what a client makes, and whether what it is charged covers that.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Cid, Client, EventType } from '../../dist/client/index.js';
import { chain, flatFile, many, rigOfFile, withControls } from '../../test/support/mistakes.js';
import { median } from '../harness.js';

const LONG = { leaseMs: 600_000 };
const oneOf = (client, profile) => client.createRig({ devices: [{ profile }] }, LONG);

async function repeat(count, step) {
  for (let index = 0; index < count; index++) await step(index);
}

/** For each: a count that is a tenth of the limit or so, and how to make that many. */
const loads = {
  keys: [2000, (client, count) => assert.rejects(client.createRig(flatFile(count)), { reason: 'INVALID_FILE' })],
  devices: [100, (client, count) => client.createRig({ devices: many(count, () => ({ profile: 'webcam' })) }, LONG)],
  controls: [100, (client, count) => rigOfFile(client, withControls(count), 50)],
  entities: [25, (client, count) => rigOfFile(client, chain(count), 20)],
  rigs: [200, (client, count) => repeat(count, () => oneOf(client, 'webcam'))],
  handles: [400, (client, count) => repeat(count, () => client.open('/dev/video0', LONG))],
};

/** What else is charged by an estimate. */
const others = {
  ...Object.fromEntries(
    ['uvc', 'vivid', 'isp', 'tv-stick', 'hdmi', 'loopback', 'scaler', 'sdr'].map((name) => [
      name,
      [10, (client, count) => repeat(count, () => oneOf(client, name))],
    ]),
  ),
  profiles: [10, (client, count) => repeat(count, () => oneOf(client, { extends: 'webcam' }))],
  holds: [200, (client, count) => repeat(count, () => client.open())],
  connections: [50, (client, count) => repeat(count, () => new Client(client.rpc.address).rig().devices())],
  streams: [
    20,
    (client, count) => repeat(count, () => client.capture('minimal', { unpaced: true, width: 64, height: 48 }).next()),
  ],
  faults: [25, (client, count) => repeat(count, () => client.rig().addFault({ ioctl: 'S_FMT', errno: 'EIO' }))],
  subscriptions: [
    100,
    (client, count) =>
      repeat(count / 4, async () => {
        const camera = await client.open('/dev/video0', LONG);
        await repeat(4, (step) =>
          camera.ioctl('SUBSCRIBE_EVENT', { type: EventType.CTRL, id: Cid.BRIGHTNESS + step, flags: 1 }),
        );
      }),
  ],
  traces: [
    2,
    (client, count) =>
      repeat(count, async () => {
        const camera = await (await oneOf(client, 'webcam')).open('/dev/video0', LONG);
        await repeat(256, () => camera.setFormat({ width: 640 }));
      }),
  ],
  // Each handle streams with 32 buffers, fails in its own way and closes, and each turn has two events.
  histories: [
    1,
    (client, count) =>
      repeat(count, async () => {
        const rig = await oneOf(client, 'webcam');
        await repeat(32, async () => {
          const camera = await rig.open();
          await camera.start({ width: 160, height: 120, buffers: 32 });
          await assert.rejects(camera.setFormat({}));
          await rig.removeFault((await rig.addFault({ frame: 'drop' })).id);
          await camera.close();
        });
      }),
  ],
};

/** On a new server that has done a little of the same: the milliseconds, and the bytes that stay and that are charged. */
async function measure([usual, load], count) {
  const child = fork(join(import.meta.dirname, 'measured-server.js'), { execArgv: ['--expose-gc'] });
  const ask = async () => (child.send('?'), (await once(child, 'message'))[0]);
  const client = new Client((await once(child, 'message'))[0]);
  try {
    await load(client, Math.ceil(usual / 10));
    const [before, since] = [await ask(), performance.now()];
    await load(client, count);
    const time = performance.now() - since;
    const after = await ask();
    return {
      time,
      kept: after.kept - before.kept,
      charged: after.charged - before.charged,
      peak: after.peak - before.resident,
    };
  } finally {
    client.close();
    child.kill('SIGKILL');
  }
}

export async function growth() {
  const failures = [];
  for (const [name, load] of Object.entries(loads)) {
    const ratios = [];
    await repeat(3, async () => {
      const [small, large] = [await measure(load, load[0]), await measure(load, load[0] * 10)];
      // Nothing stays of a file that is refused.
      const memory = name === 'keys' ? 'peak' : 'kept';
      ratios.push([large.time / small.time, large[memory] / small[memory]]);
    });
    const [time, memory] = [0, 1].map((index) => median(ratios.map((each) => each[index])));
    console.log(
      `growth: from ${load[0]} to ${load[0] * 10} ${name}, time grows ${time.toFixed(1)} times and memory ${memory.toFixed(1)} times`,
    );
    // Exactly linear is 10.
    if (time > 11 || memory > 11) failures.push(name);
  }
  assert.deepEqual(failures, []);
}

export async function costs() {
  const failures = [];
  for (const [name, load] of Object.entries({ ...loads, ...others })) {
    if (name === 'keys') continue;
    const count = load[0] * 10;
    const { kept, charged } = await measure(load, count);
    const [takes, pays] = [kept, charged].map((bytes) => (bytes / count / 1024).toFixed(1));
    console.log(`costs: each of ${count} ${name} takes ${takes} KiB, and is charged ${pays}`);
    if (kept > charged) failures.push(name);
  }
  assert.deepEqual(failures, []);
}
