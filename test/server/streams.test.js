import assert from 'node:assert/strict';
import { Client, startServer } from '../../dist/index.js';
import { collect } from '../support/frames.js';
import { inCall, outcome, until, useServer } from '../support/server.js';

const small = { width: 160, height: 120 };

describe('streams', () => {
  const lab = useServer();

  it('give moving frames, each with its buffer and format', async () => {
    const { camera } = await lab.camera('webcam', 'unpaced');
    const frames = await collect(camera.frames({ ...small, pixelFormat: 'nv12', fps: 25, frames: 40 }));
    assert.deepEqual(
      frames.map(({ sequence }) => sequence),
      [...Array(40).keys()],
    );
    assert.equal(new Set(frames.map(({ data }) => data.toString('base64'))).size, 40);
    assert.equal(frames[39].timestampNs - frames[0].timestampNs, 39n * 40_000_000n);
    assert.deepEqual([frames[9].format.pix.pixelFormat, frames[9].data.length], ['NV12', 160 * 120 * 1.5]);
    assert.equal((await camera.setFormat({ width: 640, height: 480 })).width, 640);
  });

  it('lose frames for a slow reader, as gaps in sequence, and hold no more memory', async () => {
    const { rig, camera } = await lab.camera();
    await camera.start({ width: 1920, height: 1080, buffers: 2 });
    const frames = camera.frames();
    const first = frames.next();
    await inCall(rig, 'DQBUF');
    // What has left the queue and has not been read is held in memory, by the server, the socket or the client.
    const { counters } = lab.server.lab.host;
    const sentBefore = counters.framesSent;
    await rig.advance('4s', { patienceMs: 500 });
    const held = counters.framesSent - sentBefore;
    assert.ok(held > 0 && held <= 24, `${held} of 120 frames are on their way`);
    const sequences = [(await first).value.sequence];
    const reading = (async () => {
      for await (const { sequence } of frames) if (sequences.push(sequence) && sequence >= 120) return;
    })();
    await until(async () => (await rig.advance('34ms')) && sequences.at(-1) >= 120);
    await reading;
    assert.ok(sequences.length < 40, `${sequences}`);
  });

  it('give their buffer back when they are cancelled mid-frame', async () => {
    const { rig, camera } = await lab.camera('webcam', 'unpaced');
    await camera.start({ width: 3840, height: 2160, buffers: 2 });
    for await (const { chunk } of camera.endpoint.video.streamFrames({ handle: camera.token })) if (!chunk.last) break;
    const states = async () => (await rig.state()).nodes[0].queues[0].buffers.map(({ state }) => state);
    await until(async () => (await states()).join() === 'done,done');
  });

  it('end without an error at STREAMOFF', async () => {
    const { rig, camera } = await lab.camera();
    await camera.start(small);
    const frames = collect(camera.frames());
    await inCall(rig, 'DQBUF');
    await rig.advance('100ms');
    await camera.streamOff();
    assert.equal((await frames).length, 3);
  });

  it('deliver what came before an unplug, and then ENODEV', async () => {
    const { rig, camera } = await lab.camera({ faults: [{ unplug: true, afterFrames: 3 }] });
    await camera.start(small);
    const seen = [];
    const end = outcome(
      (async () => {
        for await (const { sequence, error } of camera.frames()) if (!error) seen.push(sequence);
      })(),
    );
    await inCall(rig, 'DQBUF');
    await rig.advance('1s');
    assert.deepEqual([await end, seen], ['ENODEV', [0, 1, 2]]);
  });

  it('stop at an abort, and free the camera', async () => {
    const { rig, camera } = await lab.camera();
    const controller = new AbortController();
    const ending = assert.rejects(collect(camera.frames({ signal: controller.signal })), { name: 'AbortError' });
    await inCall(rig, 'DQBUF');
    controller.abort();
    await ending;
    assert.equal((await rig.state()).bufferMemory, 0n);
  });

  it('come in chunks of the size that the call asks for', async () => {
    const request = { profile: 'webcam', ...small, unpaced: true, frames: 1 };
    const sizes = async (chunkSize) =>
      (await collect(lab.client.rpc.capture.capture({ ...request, chunkSize }))).map(({ chunk }) => chunk.data.length);
    assert.deepEqual([await sizes(0), await sizes(20_000), (await sizes(1))[0]], [[38400], [20_000, 18_400], 4096]);
  });

  it('are EINVAL before STREAMON', async () => {
    const { camera } = await lab.camera();
    await assert.rejects(collect(camera.endpoint.video.streamFrames({ handle: camera.token })), { errno: 'EINVAL' });
  });

  it('end with ESHUTDOWN when the server closes', async () => {
    const server = await startServer();
    const client = new Client(server.address);
    const frames = client.rig().capture('/dev/video0', small);
    await frames.next();
    const closed = server.close();
    await assert.rejects(collect(frames), { errno: 'ESHUTDOWN' });
    client.close();
    await closed;
  });

  describe('from Capture', () => {
    it('open, configure and close a node in one call', async () => {
      const rig = await lab.rig({ clock: 'unpaced', devices: [{ profile: 'webcam' }] });
      const frames = await collect(rig.capture('/dev/video0', { ...small, pixelFormat: 'MJPG', fps: 15, frames: 3 }));
      assert.deepEqual(
        frames.map(({ data }) => data.readUInt16BE()),
        [0xffd8, 0xffd8, 0xffd8],
      );
      assert.deepEqual(frames[2].interval, { numerator: 1, denominator: 15 });
      assert.equal((await rig.state()).info.handles, 0);
    });

    it('give each call on a profile its own device, which goes with the call', async () => {
      const calls = [0, 1, 2].map(() => collect(lab.client.capture('minimal', { ...small, unpaced: true, frames: 5 })));
      for (const frames of await Promise.all(calls)) assert.equal(frames.at(-1).sequence, 4);
      assert.deepEqual(
        (await lab.client.rpc.lab.listRigs()).rigs.map(({ name }) => name),
        ['default'],
      );
    });

    it('name what is wrong, and leave a camera in use alone', async () => {
      const { rig, camera } = await lab.camera();
      await assert.rejects(collect(rig.capture('/dev/video9')), {
        errno: 'ENOENT',
        message: /the rig has \/dev\/video0, \/dev\/video1/,
      });
      await assert.rejects(collect(rig.capture('/dev/video0', { pixelFormat: 'H264' })), {
        errno: 'EINVAL',
        message: /it has YUYV, NV12/,
      });
      await assert.rejects(collect(lab.client.capture('../profiles/webcam.yaml')), { errno: 'ENOENT' });
      await camera.requestBuffers(2);
      await assert.rejects(collect(rig.capture('/dev/video0', { fps: 5 })), { errno: 'EBUSY' });
      assert.equal((await camera.ioctl('G_PARM', { type: camera.type })).parameters.timePerFrame.denominator, 30);
    });
  });
});
