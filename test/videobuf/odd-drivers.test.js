import assert from 'node:assert/strict';
import { BufferType, Capability, captureQueue, defineDriver, QueuePart, z } from '../../dist/driver-kit/index.js';
import { startRig } from '../../dist/index.js';
import { collect } from '../support/frames.js';

/** A driver that does something odd from its tenth frame on. */
const oddDriver = (misbehave) =>
  defineDriver({
    name: 'odd',
    settings: z.strictObject({}),
    probe({ device, pictures }) {
      const pix = pictures.format({ pixelFormat: 'YUYV', width: 16, height: 16 });
      const format = { type: BufferType.VIDEO_CAPTURE, pix };
      const queue = captureQueue(device, {
        format: () => format,
        interval: () => ({ numerator: 1, denominator: 100 }),
        frame({ sequence }, buffer) {
          if (sequence >= 9) misbehave(buffer, format);
          return [[Buffer.alloc(16 * 16 * 2)]];
        },
      });
      device.addNode({
        kind: 'video',
        capabilities: Capability.VIDEO_CAPTURE | Capability.STREAMING,
        parts: [{ operations: { G_FMT: () => ({ format }) } }, new QueuePart(queue)],
      });
    },
  });

const startWith = (clock, misbehave) =>
  startRig({ clock, devices: [{ profile: 'odd' }] }, { drivers: [oddDriver(misbehave)] });

async function streaming(rig) {
  const camera = await rig.open();
  const count = await camera.requestBuffers(4);
  for (let index = 0; index < count; index++) await camera.queueBuffer(index);
  await camera.streamOn();
  return camera;
}

describe('a frame that cannot be encoded', () => {
  for (const clock of ['realtime', 'unpaced']) {
    it(`fails only the call that was to send it, on the ${clock} clock`, async () => {
      const rig = await startWith(clock, (buffer) => (buffer.sequence = -1));
      try {
        const camera = await streaming(rig);
        await assert.rejects(collect(camera.frames()), { errno: 'EIO', message: /invalid uint32: -1/ });
        assert.equal((await camera.dequeueBuffer().catch((error) => error)).message, 'EIO: invalid uint32: -1');
      } finally {
        await rig.delete();
      }
    });
  }
});

describe('a format that a driver changes in place', () => {
  it('reaches the frames of a stream', async () => {
    const REC_2020 = 10;
    const rig = await startWith('unpaced', (_, format) => (format.pix.colorspace = REC_2020));
    try {
      const frames = await collect((await streaming(rig)).frames({ frames: 12 }));
      const isChanged = ({ format }) => format.pix.colorspace === REC_2020;
      assert.deepEqual([frames[0], frames[11]].map(isChanged), [false, true]);
    } finally {
      await rig.delete();
    }
  });
});
