// A driver's bugs that no call is waiting for: in jobs, timers and async hooks.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  BufferType,
  Capability,
  captureQueue,
  ControlSet,
  defineDriver,
  MemoryToMemory,
  NodeDirection,
  PixFormat,
  QueuePart,
  z,
} from '../../dist/driver-kit/index.js';
import { BufferFlag, Client, Memory } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { root, scratch } from '../support/programs.js';
import { outcome, serve, until, useServer } from '../support/server.js';

const { VIDEO_CAPTURE, VIDEO_OUTPUT } = BufferType;
const formatOf = (type) => ({ type, pix: PixFormat.create({ sizeImage: 4 }) });
const bug = () => {
  throw new TypeError('a bug');
};

const converter = defineDriver({
  name: 'converter',
  settings: z.strictObject({ how: z.enum(['throws', 'rejects', 'returns nonsense']) }),
  probe({ device }, { how }) {
    let jobs = 0;
    const second = { throws: bug, rejects: async () => bug(), 'returns nonsense': async () => [7] }[how];
    const transform = {
      outputFormat: () => formatOf(VIDEO_OUTPUT),
      captureFormat: () => formatOf(VIDEO_CAPTURE),
      run: (planes) => (++jobs === 2 ? second() : Promise.resolve(planes)),
    };
    device.addNode({
      kind: 'video',
      direction: NodeDirection.MEMORY_TO_MEMORY,
      capabilities: Capability.VIDEO_M2M | Capability.STREAMING,
      parts: [new MemoryToMemory(device, { open: () => transform })],
    });
  },
});

const places = ['timer', 'async timer', 'soon', 'waiting', 'queued', 'prepare', 'captured', 'changed'];
const camera = defineDriver({
  name: 'camera',
  settings: z.strictObject({ where: z.enum(places) }),
  probe({ device }, { where }) {
    let armed = false;
    const later = (place) => async () => armed && where === place && bug();
    const queue = captureQueue(device, {
      format: () => formatOf(VIDEO_CAPTURE),
      interval: () => ({ numerator: 1, denominator: 30 }),
      frame: () => [[Buffer.alloc(4)]],
      waiting: () => (armed && where === 'waiting' ? bug() : undefined),
      ...Object.fromEntries(['queued', 'prepare', 'captured'].map((place) => [place, later(place)])),
    });
    const changed = () => {
      armed = true;
      if (where === 'timer') device.clock.at(device.clock.now() + 1n, bug);
      if (where === 'async timer') device.clock.at(device.clock.now() + 1n, async () => bug());
      if (where === 'soon') device.soon(bug);
      if (where === 'waiting') setImmediate(() => queue.sourceChanged());
      return later('changed')();
    };
    device.addNode({
      kind: 'video',
      capabilities: Capability.VIDEO_CAPTURE | Capability.STREAMING,
      parts: [new QueuePart(queue), new ControlSet([{ id: 'hue', max: 9 }], { changed })],
    });
  },
});

const never = () => new Promise(() => {});
const DEADLINE = /a deadline is a bigint/;
const PLANES = /a frame is a list of planes/;
/** What JavaScript lets a driver do, and what the user is then told. */
const slips = {
  'a deadline that is a number': [({ clock }) => clock.at(Number(clock.now()) + 5e7, () => {}), DEADLINE],
  'no deadline': [({ clock }) => clock.at(undefined, () => {}), DEADLINE],
  'a plane that is not a list': [() => [Buffer.alloc(4)], PLANES],
  'text in a plane': [() => [['abc']], PLANES],
  'numbers in a plane': [() => [[[1, 2, 3]]], PLANES],
  'no frame': [() => undefined, PLANES],
  'a throw with no text': [() => Promise.reject(Object.create(null)), /no text/],
};
const sloppy = defineDriver({
  name: 'sloppy',
  settings: z.strictObject({ slip: z.string().optional() }),
  probe({ device }, { slip }) {
    const queue = captureQueue(device, {
      format: () => formatOf(VIDEO_CAPTURE),
      interval: () => ({ numerator: 1, denominator: 30 }),
      frame: () => slips[slip][0](device),
    });
    device.addNode({
      kind: 'video',
      capabilities: Capability.VIDEO_CAPTURE | Capability.STREAMING,
      parts: [new QueuePart(queue)],
    });
    const action = (run) => ({ description: 'A slip.', schema: slip === 'no schema' ? undefined : z.object({}), run });
    return { actions: { hang: action(never), code: action(() => never) }, ...(!slip && { remove: never }) };
  },
});

describe("a driver's callbacks", () => {
  const lab = useServer({ drivers: [converter, camera, sloppy] });
  const neighbourWorks = async (rig) =>
    assert.equal((await collect(rig.capture('/dev/video1', { frames: 2, width: 48, height: 32 }))).length, 2);

  for (const how of ['throws', 'rejects', 'returns nonsense']) {
    it(`a job that ${how} fails on its own device`, async () => {
      const rig = await lab.rig({ devices: [{ profile: { driver: 'converter', how } }, { profile: 'minimal' }] });
      const file = await rig.open();
      for (const type of [VIDEO_OUTPUT, VIDEO_CAPTURE]) {
        await file.ioctl('REQBUFS', { type, memory: Memory.MMAP, count: 2 });
        for (const index of [0, 1]) await file.queueBuffer({ type, index });
        await file.ioctl('STREAMON', { type });
      }
      const flagged = async () => Boolean((await file.dequeueBuffer()).flags & BufferFlag.ERROR);
      const results = [await outcome(flagged()), await outcome(flagged())];
      if (how === 'returns nonsense') assert.equal(results[1], 'EIO');
      else assert.deepEqual(results, [false, true]);
      await neighbourWorks(rig);
    });
  }

  for (const where of places) {
    it(`a bug in ${where} fails the device's stream and no other`, async () => {
      const rig = await lab.rig({ devices: [{ profile: { driver: 'camera', where } }, { profile: 'minimal' }] });
      const file = await rig.open();
      await file.requestBuffers(2);
      for (const index of [0, 1]) await file.queueBuffer(index);
      await file.streamOn();
      await file.setControl('hue', 1);
      await assert.rejects(collect(file.frames({ frames: 30 })), { errno: 'EIO', message: /a bug/ });
      await neighbourWorks(rig);
    });
  }

  for (const [slip, [, message]] of Object.entries(slips)) {
    it(`${slip} fails the device's stream and no other`, async () => {
      const rig = await lab.rig({ devices: [{ profile: { driver: 'sloppy', slip } }, { profile: 'minimal' }] });
      const file = await rig.open();
      await file.requestBuffers(2);
      await file.queueBuffer(0);
      await file.streamOn();
      await assert.rejects(file.dequeueBuffer(), { errno: 'EIO', message });
      await neighbourWorks(rig);
    });
  }

  it('an action and a remove that never finish do not keep a rig', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'sloppy' }] });
    const hung = assert.rejects(rig.act('hang'), { errno: 'ENODEV', message: /did not finish/ });
    await rig.devices();
    await rig.delete();
    await hung;
  });

  it('an action with no schema is refused at the probe, and a result that is not data at the call', async () => {
    const make = (slip) => lab.rig({ devices: [{ profile: { driver: 'sloppy', slip } }] });
    await assert.rejects(make('no schema'), { message: /the action "hang" needs a description, a zod schema and run/ });
    await assert.rejects((await make('none')).act('code'), { message: /its result is not data/ });
  });

  it("serve outlives a throw from a driver's own timer, and a promise that it drops", async () => {
    const module = join(scratch(), 'stray.mjs');
    writeFileSync(
      module,
      `import { defineDriver, z } from '${pathToFileURL(join(root, 'dist/driver-kit/index.js'))}';
      export default defineDriver({ name: 'stray', settings: z.strictObject({}), probe() {
        setTimeout(() => { throw new Error('from a timer'); });
        Promise.reject(new Error('from a promise'));
      } });`,
    );
    const server = await serve(['--driver', module]);
    const client = new Client(server.address);
    try {
      const rig = await client.createRig({
        devices: [{ profile: 'stray' }, { profile: 'minimal' }, { profile: 'minimal' }],
      });
      await until(
        () => server.log.filter(({ msg }) => /a driver failed outside any call: from a/.test(msg)).length === 2,
      );
      await neighbourWorks(rig);
    } finally {
      client.close();
      assert.equal(await server.stop(), 0);
    }
  });
});
