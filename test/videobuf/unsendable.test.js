import assert from 'node:assert/strict';
import { BufferType, Capability, captureQueue, defineDriver, QueuePart, z } from '../../dist/driver-kit/index.js';
import { startRig } from '../../dist/index.js';
import { collect } from '../support/frames.js';

/** A driver whose tenth frame has a sequence number that the protocol cannot carry. */
const miscounting = defineDriver({
  name: 'miscounting',
  settings: z.strictObject({}),
  probe({ device, pictures }) {
    const pix = pictures.format({ pixelFormat: 'YUYV', width: 16, height: 16 });
    const format = { type: BufferType.VIDEO_CAPTURE, pix };
    const queue = captureQueue(device, {
      format: () => format,
      interval: () => ({ numerator: 1, denominator: 100 }),
      frame({ sequence }, buffer) {
        if (sequence >= 9) buffer.sequence = -1;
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

describe('a frame that cannot be encoded', () => {
  for (const clock of ['realtime', 'unpaced']) {
    it(`fails only the call that was to send it, on the ${clock} clock`, async () => {
      const rig = await startRig({ clock, devices: [{ profile: 'miscounting' }] }, { drivers: [miscounting] });
      try {
        const camera = await rig.open();
        const count = await camera.requestBuffers(4);
        for (let index = 0; index < count; index++) await camera.queueBuffer(index);
        await camera.streamOn();
        await assert.rejects(collect(camera.frames()), { errno: 'EIO', message: /invalid uint32: -1/ });
        assert.equal((await camera.dequeueBuffer().catch((error) => error)).message, 'EIO: invalid uint32: -1');
      } finally {
        await rig.delete();
      }
    });
  }
});
