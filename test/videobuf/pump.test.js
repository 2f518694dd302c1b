// In real time a stream's frames go round dispatch. Nothing that a client does in the middle may be able to tell.
import assert from 'node:assert/strict';
import { collect, luma, sequences } from '../support/frames.js';
import { metricsOf } from '../support/http.js';
import { inCall, outcome, until, useServer } from '../support/server.js';

const small = { width: 160, height: 120, pixelFormat: 'YUYV', fps: 30 };
const EVERY_CALL = 0x1f;

describe('a stream in real time', () => {
  const lab = useServer({ http: '127.0.0.1:0' });

  /** Resolves once a few frames have come. `ending` is undefined after a clean end, or else the errno. */
  async function underWay() {
    const { rig, camera } = await lab.camera('webcam', 'realtime');
    await camera.start(small);
    const seen = [];
    const read = async () => {
      for await (const frame of camera.frames()) seen.push(frame);
    };
    const ending = outcome(read());
    const more = (count) => {
      const goal = seen.length + count;
      return until(() => seen.length >= goal);
    };
    await more(3);
    return { rig, camera, seen, ending, more };
  }

  it('counts a DQBUF and a QBUF for each frame, and gives no more frames than were asked for', async () => {
    const counts = async () => {
      const metrics = await metricsOf(lab.server.httpAddress);
      return ['DQBUF', 'QBUF'].map((call) => metrics[`v4l2d_calls_total{call="${call}",errno="OK"}`] ?? 0);
    };
    const { camera } = await lab.camera('webcam', 'realtime');
    await camera.start(small);
    const before = await counts();
    assert.equal((await collect(camera.frames({ frames: 7 }))).length, 7);
    assert.deepEqual(await counts(), [before[0] + 7, before[1] + 7]);
  });

  for (const ioctl of ['DQBUF', 'QBUF']) {
    it(`is struck by a fault on ${ioctl} that is added in the middle`, async () => {
      const { rig, ending } = await underWay();
      await rig.addFault({ ioctl, errno: 'EPROTO' });
      assert.equal(await ending, 'EPROTO');
    });
  }

  it('shows its calls to a trace that starts in the middle', async () => {
    const { rig, camera, seen, ending, more } = await underWay();
    await rig.setDebug(EVERY_CALL);
    await more(8);
    const dequeued = (await rig.trace()).filter(({ call }) => call === 'DQBUF');
    await camera.streamOff();
    await ending;
    assert.ok(dequeued.length >= 4 && dequeued.length <= seen.length, `${dequeued.length} of ${seen.length}`);
  });

  it('waits for a call that holds its lock', async () => {
    const { rig, camera, ending } = await underWay();
    await rig.addFault({ ioctl: 'QUERYBUF', delay: '1h' });
    const holding = outcome(camera.ioctl('QUERYBUF', { type: 1, index: 0 }));
    await inCall(rig, 'QUERYBUF');
    await rig.removeFault();
    const states = async () => (await rig.state()).nodes[0].queues[0].buffers.map(({ state }) => state);
    await until(async () => (await states()).filter((state) => state === 'done').length >= 3);
    await rig.unplug();
    assert.deepEqual([await holding, await ending], ['ENODEV', 'ENODEV']);
  });

  it('follows a control, and ends without an error at STREAMOFF', async () => {
    const { camera, seen, ending } = await underWay();
    await camera.setControl('brightness', 0);
    await until(() => luma(seen.at(-1)) < luma(seen[0]) - 10);
    await camera.streamOff();
    assert.equal(await ending, undefined);
    assert.deepEqual(
      sequences(seen),
      [...new Set(sequences(seen))].sort((a, b) => a - b),
    );
  });

  it('ends with ENODEV at an unplug, and with EIO when its queue fails', async () => {
    const [unplugged, failed] = [await underWay(), await underWay()];
    await unplugged.rig.unplug();
    await failed.rig.addFault({ stream: 'fail' });
    assert.deepEqual([await unplugged.ending, await failed.ending], ['ENODEV', 'EIO']);
  });

  it('keeps the frame times of two cameras in one rig apart', async () => {
    const rig = await lab.rig({ clock: 'realtime', devices: [{ profile: 'webcam' }, { profile: 'webcam', node: 4 }] });
    const phaseOf = async (path) => {
      const [{ timestampNs }] = await collect(rig.capture(path, { ...small, frames: 1 }));
      return Number(timestampNs % 100_000_000n) / 1e6;
    };
    const [first, second] = await Promise.all(['/dev/video0', '/dev/video4'].map(phaseOf));
    const gap = Math.abs(first - second) % (1000 / 30);
    assert.ok(gap > 0.001 && gap < 1000 / 30 - 0.001, `${first} and ${second} ms`);
  });
});
