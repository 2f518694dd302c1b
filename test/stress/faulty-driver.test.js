import assert from 'node:assert/strict';
import { BufferType, Capability, captureQueue, defineDriver, QueuePart, z } from '../../dist/driver-kit/index.js';
import { drain } from '../support/frames.js';
import { outcome, useServer } from '../support/server.js';

const places = [
  'open',
  'ioctl',
  'poll',
  'setup',
  'start',
  'queued',
  'interval',
  'frame',
  'later frame',
  'stop',
  'release',
  'remove',
  'suspend',
];

const thrower = defineDriver({
  name: 'thrower',
  settings: z.strictObject({ where: z.enum(places) }),
  probe({ device }, { where }) {
    let frames = 0;
    const at = (place, result) => () => {
      if (place === where) throw new TypeError(`a bug in ${place}`);
      return result;
    };
    const queue = captureQueue(device, {
      format: () => ({ type: BufferType.VIDEO_CAPTURE, pix: { sizeImage: 4, planes: [] } }),
      interval: () => at(frames > 0 ? 'interval' : '', { numerator: 1, denominator: 30 })(),
      frame: () => (
        frames++,
        where === 'later frame' ? Promise.reject(new Error('a bug later')) : at('frame', [[Buffer.alloc(4)]])()
      ),
      ...Object.fromEntries(['setup', 'start', 'queued', 'stop'].map((place) => [place, at(place)])),
    });
    const part = {
      open: at('open'),
      release: at('release'),
      poll: at('poll', 0),
      operations: { G_INPUT: at('ioctl', {}) },
    };
    device.addNode({
      kind: 'video',
      capabilities: Capability.VIDEO_CAPTURE | Capability.STREAMING,
      parts: [part, new QueuePart(queue)],
    });
    return { remove: at('remove'), suspend: at('suspend') };
  },
});

describe('a driver that throws', () => {
  const logged = [];
  const quiet = () => {};
  const lab = useServer({
    drivers: [thrower],
    log: { debug: quiet, info: quiet, warn: quiet, error: ({ err }, text) => logged.push(`${text} ${err}`) },
  });

  for (const where of places) {
    it(`in ${where} is logged, and fails its own device and no other`, async () => {
      const rig = await lab.rig({
        clock: 'manual',
        devices: [{ profile: 'minimal' }, { profile: { driver: 'thrower', where } }],
      });
      const healthy = await rig.open('/dev/video0');
      await healthy.start({ width: 48, height: 32, buffers: 8 });
      const use = async () => {
        const camera = await rig.open('/dev/video1');
        try {
          await camera.ioctl('G_INPUT');
          await camera.requestBuffers(2);
          await camera.queueBuffer(0);
          await camera.streamOn();
          await camera.poll(1, { timeoutMs: 0 });
          await rig.advance('40ms');
          await camera.dequeueBuffer();
          await rig.suspend('thrower');
        } finally {
          await camera.close();
        }
      };
      assert.equal(await outcome(use()), ['stop', 'release', 'remove'].includes(where) ? undefined : 'EIO');
      await rig.unplug('thrower');
      assert.match(logged.splice(0).join(), /a bug/);
      await rig.advance('100ms');
      assert.ok((await drain(healthy)).length >= 3);
      await healthy.close();
      const { info, bufferMemory } = await rig.state();
      assert.deepEqual([info.handles, bufferMemory], [0, 0n]);
    });
  }
});
