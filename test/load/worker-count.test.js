import assert from 'node:assert/strict';
import { workerCount } from '../../dist/load/worker-count.js';

const GIB = 2 ** 30;
const node = { cpus: 96, memory: 512 * GIB };
const vga = { width: 640, height: 480 };

describe("the load tester's workers", () => {
  for (const [what, expected, count, request, resources, more] of [
    ['a few small streams on a large node', 1, 4, vga, node],
    ['many small streams', 4, 100, vga, node],
    ['many compressed streams', 3, 400, { ...vga, pixelFormat: 'MJPG' }, node],
    ['4K streams', 4, 4, { width: 3840, height: 2160 }, node],
    [
      'tiny streams at a high rate',
      3,
      100,
      { width: 48, height: 32, interval: { numerator: 1, denominator: 120 } },
      node,
    ],
    ['unpaced streams', 4, 4, vga, node, { unpaced: true }],
    ['callers of ioctls', 4, 4, {}, node, { ioctl: 'G_FMT' }],
    ['a limit of 1500m', 2, 1000, vga, { ...node, cpus: 1.5 }],
    ['a limit of 512Mi', 3, 1000, vga, { ...node, memory: GIB / 2 }],
    ['limits that hold less than one', 1, 1000, vga, { cpus: 0.1, memory: GIB / 16 }],
    ['four cores, shared with the server', 3, 1000, vga, { ...node, cpus: 4 }, { address: '[::1]:50051' }],
  ]) {
    it(`are ${expected} for ${what}`, () => {
      const streams = Array.from({ length: count }, () => ({ request }));
      assert.equal(workerCount({ address: 'v4l2d:50051', streams, ...more }, resources), expected);
    });
  }
});
