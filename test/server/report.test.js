import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '../../dist/index.js';
import { scratch } from '../support/programs.js';
import { colourOf, readReport, reportOf } from '../support/reports.js';
import { outcome, useServer } from '../support/server.js';

const SMALL = { width: 160, height: 120 };

/** Dequeues and queues again. */
async function take(rig, camera, count) {
  for (let taken = 0; taken < count; taken++) {
    await rig.advance('34ms');
    await camera.queueBuffer(await camera.dequeueBuffer());
  }
}

describe('a report', () => {
  const lab = useServer();

  it('has the last frames, and the last before a new picture or a fault, after the handle has closed', async () => {
    const { rig, camera } = await lab.camera({ source: { pattern: 'red' } });
    await camera.start(SMALL);
    await take(rig, camera, 3);
    await rig.show({ pattern: 'blue' });
    await rig.addFault({ frame: 'black', times: 1 });
    await take(rig, camera, 8);
    await rig.unplug();
    await camera.close();
    const { handles, events } = await reportOf(rig);
    const shown = handles[0].frames.map(async (frame) => `${frame.sequence} ${await colourOf(frame)} ${frame.fault}`);
    assert.deepEqual(await Promise.all(shown), ['2 100 0', '3 000 1', '8 001 0', '9 001 0', '10 001 0']);
    assert.deepEqual(
      events.map(({ kind }) => kind),
      ['show', 'fault', 'strike', 'unplug'],
    );
  });

  for (const pixelFormat of ['MJPG', 'NV12']) {
    it(`has the last of a stream of ${pixelFormat} frames that pass dispatch by`, async () => {
      const { rig, camera } = await lab.camera({ source: { pattern: 'green' } }, 'unpaced');
      let last;
      for await (last of camera.frames({ ...SMALL, pixelFormat, frames: 20 }));
      const [{ frames, frameCount }] = (await reportOf(rig)).handles;
      assert.deepEqual([frameCount, frames.at(-1).sequence, await colourOf(frames.at(-1))], [20, last.sequence, '010']);
    });
  }

  it('says why a frame has no picture', async () => {
    const { rig, camera } = await lab.camera({ faults: [{ frame: 'empty' }] });
    await camera.start(SMALL);
    await take(rig, camera, 1);
    const [{ picture, why, isError }] = (await reportOf(rig)).handles[0].frames;
    assert.deepEqual([picture, why, isError], ['', 'the frame is empty', true]);
  });

  it('says who had the buffers when a call failed, although they have been freed since', async () => {
    const { rig, camera } = await lab.camera();
    await camera.start({ ...SMALL, buffers: 3 });
    await rig.advance('70ms');
    await camera.dequeueBuffer();
    const second = await rig.open('/dev/video0', { label: 'second' });
    assert.equal(await outcome(second.requestBuffers(2)), 'EBUSY');
    await camera.close();
    const { calls, findings } = await reportOf(rig);
    const { handles, queues } = calls.find(({ number }) => number === findings[0].call).holders;
    assert.deepEqual(
      [handles.map(({ label }) => label), queues[0].owner, queues[0].buffers.map(({ state }) => state)],
      [['first', 'second'], camera.id, ['dequeued', 'done', 'active']],
    );
  });

  it('keeps the handle that streamed through a flood of opens, and says what it leaves out', async () => {
    const { rig, camera } = await lab.camera();
    await camera.start(SMALL);
    await take(rig, camera, 1);
    await camera.close();
    for (let count = 0; count < 40; count++) await (await rig.open()).close();
    const { handles, omitted } = await reportOf(rig);
    assert.deepEqual(
      [handles[0].label, handles[0].frames.length, handles.length, omitted.handles],
      ['first', 1, 33, 8],
    );
  });

  it('is refused for a folder that cannot be made', async () => {
    const rig = await lab.rig({ devices: [] });
    await assert.rejects(rig.report(join(import.meta.filename, 'new', 'a.html')), { code: 'ENOTDIR' });
    if (process.platform === 'linux') await assert.rejects(rig.report('/proc/new/a.html'), { code: 'ENOENT' });
  });

  describe('by `rig.finish`', () => {
    async function finish(test, options) {
      const { rig, camera } = await lab.camera({ faults: [{ ioctl: 'G_INPUT', errno: 'EIO' }, { frame: 'drop' }] });
      await outcome(camera.ioctl('G_INPUT'));
      const [reports, said] = [scratch(), []];
      await rig.finish(test, { reports, log: (text) => said.push(text), ...options });
      assert.equal(await outcome(rig.state()), 'ENOENT');
      return { said: said.join('\n'), files: readdirSync(reports).map((name) => join(reports, name)) };
    }

    it('is written for a test that has failed, beside its failed calls', async () => {
      const { said, files } = await finish({ name: 'scans', error: new Error('no ticket') });
      assert.match(said, /^v4l2d: scans\n.*\n.*G_INPUT: EIO \(injected by fault 1\)\n.*fault 2 .* never struck/);
      assert.ok(said.endsWith(`report: ${files[0]}`));
      assert.match(readReport(files[0]).failure, /^Error: no ticket/);
    });

    it('is not written for one that has passed, which hears only of faults that never struck', async () => {
      const { said, files } = await finish({ name: 'scans' });
      assert.match(said, /^v4l2d: scans\n {2}fault 2 .* never struck.*$/);
      assert.deepEqual(files, []);
    });

    it("does not hide the test's failure if it cannot be written", async () => {
      const { said } = await finish({ error: 'oops' }, { reports: join(import.meta.filename, 'reports') });
      assert.match(said, /G_INPUT: EIO[^]*no report: ENOTDIR/);
    });
  });
});

describe('a report from a server with a token', () => {
  const token = 'open-sesame';
  const lab = useServer({ labToken: token });

  it("has no token, even where a user's text had one", async () => {
    const client = new Client(lab.address, { token });
    try {
      const rig = await client.createRig({ devices: [{ profile: 'webcam' }] });
      const camera = await rig.open('/dev/video0', { label: rig.token });
      await camera.requestBuffers(1);
      const exported = await camera.ioctl('EXPBUF', { type: 1 });
      await outcome(camera.setFormat({}));
      const secrets = [token, rig.token, camera.token, exported.handle];
      const { html, failure } = await reportOf(rig, { title: secrets.join(' '), failure: secrets.join(' ') });
      assert.equal(failure, '[token] [token] [token] [token]');
      assert.deepEqual(
        secrets.filter((secret) => html.includes(secret)),
        [],
      );
    } finally {
      client.close();
    }
  });

  it('has none that a test runner has coloured or cut', async () => {
    const client = new Client(lab.address, { token });
    try {
      const rig = await client.createRig({ devices: [{ profile: 'webcam' }] });
      const camera = await rig.open();
      const coloured = `${rig.token.slice(0, -5)}\x1b[31m${rig.token.slice(-5)}\x1b[0m`;
      const text = `${coloured} '...${rig.token.slice(-20)}' '${camera.token.slice(-22, -3)}…' connecting...`;
      const { html } = await reportOf(rig, { failure: text });
      assert.equal(/<pre>(.*)<\/pre>/.exec(html)[1], "[token] '...[token]' '[token]…' connecting...");
    } finally {
      client.close();
    }
  });
});

describe('the frames that reports keep, on a server of 32 MiB,', () => {
  const lab = useServer({ reserve: 0, limits: { memory: 32 << 20 } });
  const webcam = { clock: 'unpaced', devices: [{ profile: 'webcam' }] };
  const keptBy = async (rig) => (await reportOf(rig)).handles.reduce((sum, { frames }) => sum + frames.length, 0);

  /** One frame of 600 KiB. Three such fit in a sixteenth of the memory. */
  async function look(rig) {
    const camera = await rig.open();
    for await (const { data } of camera.frames({ pixelFormat: 'YUYV', frames: 1 })) assert.equal(data.length, 614400);
    await camera.close();
  }

  it('stay in their share, and the client that has most gives way to another', async () => {
    const other = new Client(lab.address);
    try {
      const [busy, quiet] = [await lab.rig(webcam), await other.createRig(webcam)];
      for (let count = 0; count < 5; count++) await look(busy);
      assert.equal(await keptBy(busy), 3);
      await look(quiet);
      for (let count = 0; count < 5; count++) await look(busy);
      assert.deepEqual([await keptBy(busy), await keptBy(quiet)], [2, 1]);
      await quiet.delete();
      await look(busy);
      assert.equal(await keptBy(busy), 3, 'a deleted rig gives its room back');
    } finally {
      other.close();
    }
  });

  it('give way to buffers, and the report says so', async () => {
    const rig = await lab.rig(webcam);
    await look(rig);
    const hog = await lab.rig({ devices: [{ profile: 'webcam' }, { profile: 'webcam' }] });
    for (const [path, size, buffers] of [
      ['/dev/video0', { width: 1280, height: 720 }, 17],
      ['/dev/video2', SMALL, 32],
    ]) {
      const camera = await hog.open(path);
      await camera.setFormat({ ...size, pixelFormat: 'YUYV' });
      assert.equal(await camera.requestBuffers(buffers), buffers);
    }
    await hog.delete();
    const [{ frames, lacksFrames }] = (await reportOf(rig)).handles;
    assert.deepEqual([frames, lacksFrames], [[], true]);
  });
});
