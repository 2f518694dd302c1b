import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { Client, Priority, startRig } from '../../dist/index.js';
import { collect, drain, luma, record, sequences } from '../support/frames.js';
import { scratch } from '../support/programs.js';
import { inCall, serve, until, useServer } from '../support/server.js';

const grey = (level) =>
  sharp({ create: { width: 64, height: 48, channels: 3, background: { r: level, g: level, b: level } } })
    .png()
    .toBuffer();

describe('rigs', () => {
  const folder = scratch();
  const allowed = join(folder, 'allowed');
  mkdirSync(allowed);
  const lab = useServer({ allowedFolders: [allowed] });
  const names = async () => (await lab.client.rpc.lab.listRigs()).rigs.map(({ name }) => name);

  it('are created, listed and deleted, and take their handles with them', async () => {
    const rig = await lab.rig({ name: 'mine', devices: [{ profile: 'minimal' }, { profile: 'minimal' }] });
    const camera = await rig.open('/dev/video1');
    assert.deepEqual(await names(), ['default', 'mine']);
    assert.deepEqual(
      (await rig.devices()).map(({ name }) => name),
      ['minimal', 'minimal-2'],
    );
    await rig.delete();
    await camera.ended;
    assert.deepEqual(await names(), ['default']);
    await assert.rejects(rig.open(), { errno: 'ENOENT' });
    await assert.rejects(lab.client.rig().delete(), { errno: 'EPERM' });
  });

  it('run 200 at once without seeing each other', async () => {
    const rigs = await Promise.all(
      Array.from({ length: 200 }, () => lab.rig({ clock: 'manual', devices: [{ profile: 'minimal' }] })),
    );
    const cameras = await Promise.all(rigs.map((rig) => rig.open('/dev/video0')));
    await Promise.all(cameras.map((camera) => camera.setPriority(Priority.RECORD)));
    await Promise.all(cameras.map((camera, index) => camera.start({ width: 48 + 4 * index, height: 32, buffers: 2 })));
    await Promise.all(rigs.map((rig, index) => rig.advance(index % 2 ? '40ms' : '1ms')));
    const seen = await Promise.all(cameras.map(drain));
    seen.forEach((frames, index) =>
      assert.deepEqual(
        frames.map(({ data }) => data.length),
        index % 2 ? [(48 + 4 * index) * 64] : [],
      ),
    );
  });

  it('expire unless they are held, renewed or in use', async () => {
    const leased = (name) => lab.client.createRig({ name, devices: [{ profile: 'minimal' }] }, { leaseMs: 700 });
    const [renewed, used] = [await leased('renewed'), await leased('used')];
    const camera = await used.open();
    await leased('idle');
    await until(async () => {
      await lab.client.rpc.lab.renewRig({ rig: renewed.token });
      return !(await names()).includes('idle');
    });
    assert.deepEqual(await names(), ['default', 'renewed', 'used']);
    await camera.close();
    await until(async () => (await names()).length === 1);
  });

  it('go when the client that holds them does', async () => {
    const client = new Client(lab.address);
    await client.createRig({ name: 'held' });
    assert.ok((await names()).includes('held'));
    client.close();
    await until(async () => !(await names()).includes('held'));
  });

  it('report plugs, unplugs and sleep to a watcher', async () => {
    const rig = await lab.rig({ devices: [{ profile: 'minimal', name: 'a' }] });
    const watch = rig.watchDevices();
    const sees = (expected) =>
      until(
        async () =>
          (await watch.next()).value.map(({ name, suspended }) => name + (suspended ? ' asleep' : '')).join() ===
          expected,
      );
    await sees('a');
    await rig.add({ profile: 'webcam', name: 'b' });
    await sees('a,b');
    await rig.suspend('b');
    await sees('a,b asleep');
    await rig.unplug('/dev/video0');
    await sees('b asleep');
    await assert.rejects(rig.unplug('a'), { errno: 'ENODEV' });
    await assert.rejects(rig.plug('b'), { errno: 'EEXIST' });
    await assert.rejects(rig.add({ profile: 'minimal', name: 'a' }), { errno: 'EEXIST' });
    await rig.delete();
    await assert.rejects(collect(watch), { errno: 'ENOENT' });
  });

  it('pause a stream while its device is suspended', async () => {
    const { rig, camera } = await lab.camera();
    await camera.start({ width: 160, height: 120 });
    await rig.advance('40ms');
    await rig.suspend();
    await rig.advance('10s');
    await rig.resume();
    await rig.advance('30ms');
    const frames = await drain(camera);
    assert.deepEqual(sequences(frames), [0, 1]);
    assert.ok(frames[1].time - frames[0].time > 10_000_000_000n);
  });

  it('keep the exact rate over 30000 frames', async () => {
    const { rig, camera } = await lab.camera();
    await camera.start({ width: 160, height: 120, fps: '30000/1001', buffers: 2 });
    await rig.advance('1001s');
    await drain(camera);
    await rig.advance('34ms');
    assert.deepEqual(sequences(await drain(camera)), [30000]);
  });

  it('let Advance wait for StreamFrames, so that a reader gets every frame', async () => {
    const { rig, camera } = await lab.camera();
    const frames = collect(camera.frames({ width: 160, height: 120, buffers: 2, frames: 90 }));
    await inCall(rig, 'DQBUF');
    await rig.advance('3s');
    assert.deepEqual(sequences(await frames), [...Array(90).keys()]);
    await assert.rejects(lab.client.rig().advance('1s'), { errno: 'EINVAL', message: /realtime/ });
  });

  it('start in process, and stop with their server', async () => {
    const rig = await startRig({ clock: 'unpaced', devices: [{ profile: 'minimal' }] });
    assert.equal((await collect(rig.capture('/dev/video0', { frames: 2 }))).length, 2);
    await rig[Symbol.asyncDispose]();
    const late = new Client(rig.address);
    await assert
      .rejects(late.open(), { name: 'TransportError', message: /cannot reach the server/ })
      .finally(() => late.close());
  });

  describe('with files', () => {
    const raw = (file) =>
      lab.client.rpc.lab.createRig({
        text: Buffer.from(JSON.stringify({ devices: [{ profile: 'minimal', source: { file } }] })),
      });

    it('get the profiles and footage that they name uploaded, and remove them after', async () => {
      const [home, temporary] = [scratch(), scratch()];
      mkdirSync(join(home, 'profiles'));
      writeFileSync(join(home, 'white.png'), await grey(255));
      writeFileSync(join(home, 'profiles/base.yaml'), 'extends: minimal\ncard: Base');
      writeFileSync(join(home, 'profiles/door.yaml'), 'extends: base.yaml\nread: none');
      writeFileSync(
        join(home, 'rig.yaml'),
        'clock: manual\ndevices: [{ profile: profiles/door.yaml, source: { file: white.png } }]',
      );
      const server = await serve([], { env: { ...process.env, TMPDIR: temporary } });
      const client = new Client(server.address);
      try {
        const rig = await client.loadRig(join(home, 'rig.yaml'));
        assert.deepEqual(
          (await rig.devices()).map(({ name, card }) => [name, card]),
          [['door', 'Base']],
        );
        assert.equal(Math.round(luma((await record(rig, await rig.open(), '40ms'))[0])), 235);
        assert.equal(readdirSync(temporary).length, 1);
        await rig.delete();
        await assert.rejects(
          client.createRig({
            clock: 'wrong',
            devices: [{ profile: 'minimal', source: { file: join(home, 'white.png') } }],
          }),
          { errno: 'EINVAL' },
        );
        assert.deepEqual(readdirSync(temporary), []);
      } finally {
        client.close();
        await server.stop();
      }
    });

    it('reach only into the folders that the operator allowed', async () => {
      for (const place of [allowed, folder]) writeFileSync(join(place, 'a.png'), await grey(0));
      symlinkSync(join(folder, 'a.png'), join(allowed, 'link.png'));
      await lab.client.rig((await raw('a.png')).rig).delete();
      assert.ok(existsSync(join(allowed, 'a.png')));
      for (const file of ['../a.png', join(folder, 'a.png'), 'link.png', 'missing.png', `file://${folder}/a.png`]) {
        await assert.rejects(raw(file), { errno: 'EINVAL', message: /in no folder that the server allows/ }, file);
      }
      writeFileSync(join(folder, 'secret.yaml'), 'driver: minimal');
      const text = Buffer.from(`devices: [{ profile: { extends: ${folder}/secret.yaml } }]`);
      await assert.rejects(lab.client.rpc.lab.createRig({ text }), { message: /in no folder that the server allows/ });
    });
  });
});
