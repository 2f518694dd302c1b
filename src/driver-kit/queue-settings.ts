import { z } from 'zod';
import { Mutex } from '../base/mutex.js';
import type { Device } from '../core/device.js';
import { Capability } from '../uapi/videodev.js';
import { Allocator, allocatorKinds } from '../videobuf/allocator.js';
import type { QueueOptions } from '../videobuf/queue-options.js';
import { bytesSchema } from './settings.js';

/** The profile keys of a device with a buffer queue. Spread them into a driver's settings. */
export const queueShape = {
  locking: z
    .enum(['split', 'single', 'none'])
    .default('split')
    .describe('split: the queue has its own lock. single: one lock for all. none: only the queue has one.'),
  buffers: z
    .strictObject({
      min: z.int().min(1).max(1024).default(2),
      max: z.int().min(1).max(1024).default(32),
      allocator: z.enum(allocatorKinds).default('vmalloc'),
      pool: bytesSchema.optional().describe('The size of the contiguous pool. Default: 64Mi.'),
      orphans: z.boolean().default(true).describe('False makes REQBUFS EBUSY while buffers are mapped.'),
    })
    .refine(({ min, max }) => min <= max, 'min is above max')
    .prefault({}),
  read: z
    .enum(['ahead', 'once', 'none'])
    .default('ahead')
    .describe('ahead: read() keeps capturing. once: one frame for each read. none: no read().'),
  readIdleAfter: z.int().min(1).default(150).describe('Read-ahead stops after losing this many frames in a row.'),
};

export type QueueSettings = z.infer<z.ZodObject<typeof queueShape>>;

/** What those keys mean for a queue and its node. */
export function queueSetup(
  device: Device,
  { locking, buffers, read, readIdleAfter }: QueueSettings,
): { options: QueueOptions; nodeLock: Mutex | null; capabilities: number } {
  return {
    options: {
      lock: locking === 'single' ? undefined : new Mutex('queue'),
      allocator: new Allocator(device.machine, buffers.allocator, buffers.pool),
      minBuffers: buffers.min,
      maxBuffers: buffers.max,
      orphans: buffers.orphans,
      read: read === 'once' ? 'once' : 'ahead',
      idleAfter: readIdleAfter,
    },
    nodeLock: locking === 'none' ? null : new Mutex('node'),
    capabilities: Capability.STREAMING | (read === 'none' ? 0 : Capability.READWRITE),
  };
}
