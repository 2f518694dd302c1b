import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Poll, Priority } from '../../dist/index.js';
import { root } from '../support/programs.js';
import { inCall, outcome, until, useServer } from '../support/server.js';

describe('handles', () => {
  const lab = useServer({ instance: 'here' });
  const count = async (rig) => (await rig.state()).info.handles;

  it('block or not as they were opened, unless a call says otherwise', async () => {
    const rig = await lab.rig({ clock: 'manual', devices: [{ profile: 'minimal' }] });
    const camera = await rig.open('/dev/video0', { nonblocking: true });
    await camera.start();
    await assert.rejects(camera.dequeueBuffer(), { errno: 'EAGAIN' });
    await assert.rejects(camera.dequeueBuffer({ nonblocking: false, timeoutMs: 0 }), { errno: 'ETIMEDOUT' });
  });

  it("are EBADF when unknown or closed, and say so when they are another instance's", async () => {
    const { camera } = await lab.camera();
    await camera.close();
    for (const handle of ['', 'nonsense', camera.token]) {
      await assert.rejects(lab.client.rpc.video.queryCapabilities({ handle }), { errno: 'EBADF', reason: 'EBADF' });
    }
    await assert.rejects(lab.client.rpc.video.queryCapabilities({ handle: 'there.secret' }), {
      errno: 'EBADF',
      reason: 'WRONG_INSTANCE',
      message: /"there".*"here"/,
    });
    assert.equal(await camera.poll(Poll.IN), Poll.NVAL);
  });

  it('end their waiting calls when they close', async () => {
    const { rig, camera } = await lab.camera();
    await camera.start();
    const sleepers = [camera.dequeueBuffer(), camera.poll(Poll.IN)].map(outcome);
    await inCall(rig, 'DQBUF');
    await inCall(rig, 'poll');
    await camera.close();
    assert.deepEqual(await Promise.all(sleepers), ['EBADF', Poll.NVAL]);
  });

  it('close when their lease runs out, but not during a call', async () => {
    const rig = await lab.rig({ clock: 'manual', devices: [{ profile: 'minimal' }] });
    const camera = await rig.open('/dev/video0', { leaseMs: 500 });
    const reading = camera.read(10);
    await sleep(700);
    await rig.advance('40ms');
    assert.equal((await reading).length, 10);
    await until(async () => (await count(rig)) === 0);
  });

  it('of a killed process give back their priority and buffers', async () => {
    const { rig, camera } = await lab.camera();
    const script = `
      import { Client, Priority } from 'v4l2d/client';
      const camera = await new Client().rig(process.env.V4L2D_RIG_TOKEN).open();
      await camera.setPriority(Priority.RECORD);
      await camera.start();
      await camera.dequeueBuffer();`;
    const child = spawn(process.execPath, ['--input-type=module', '-e', script], {
      cwd: root,
      env: { ...process.env, ...rig.env },
      stdio: 'inherit',
    });
    await inCall(rig, 'DQBUF');
    await assert.rejects(camera.requestBuffers(2), { errno: 'EBUSY' });
    child.kill('SIGKILL');
    await once(child, 'exit');
    await until(async () => (await count(rig)) === 1);
    assert.equal((await camera.ioctl('G_PRIORITY')).priority, Priority.INTERACTIVE);
    assert.equal(await camera.requestBuffers(2), 2);
  });

  it('never show their token in errors, traces or state', async () => {
    const { rig, camera } = await lab.camera({ debug: 0x1f });
    await camera.start();
    const { handle } = await camera.ioctl('EXPBUF', { type: camera.type });
    const error = await (await rig.open()).requestBuffers(1).catch((caught) => caught);
    const seen = JSON.stringify(
      [error.message, await rig.trace(), await rig.state(), await lab.client.rpc.lab.listRigs()],
      (_, value) => (typeof value === 'bigint' ? String(value) : value),
    );
    assert.match(seen, /handle \\"first\\" holds 4 buffers/);
    for (const token of [camera.token, handle, rig.token]) assert.ok(!seen.includes(token.split('.')[1]));
  });

  it('can be polled together', async () => {
    const rig = await lab.rig({ clock: 'manual', devices: [{ profile: 'minimal' }, { profile: 'webcam' }] });
    const cameras = [await rig.open('/dev/video0'), await rig.open('/dev/video1')];
    await cameras[0].start();
    await cameras[1].start({ fps: 60 });
    const poll = rig.endpoint.file.poll({ targets: cameras.map(({ token }) => ({ handle: token, events: Poll.IN })) });
    await rig.advance('20ms');
    assert.deepEqual((await poll).events, [0, Poll.IN]);
  });
});
