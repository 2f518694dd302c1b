/** What a Calls stream carries. */
import { ioctls } from './ioctls.js';
import { services, type Method } from './services.js';

const { poll, interrupt, map, unmap, borrowModes } = services.file.methods;

/** None has a frame in it, or a custom ioctl's buffers, which would hold up the others. */
export const streamedMethods: ReadonlySet<Method> = new Set<Method>([
  ...Object.values(ioctls).flatMap((row) => (row === ioctls.CUSTOM ? [] : [row.rpc])),
  poll,
  interrupt,
  map,
  unmap,
  borrowModes,
]);

export const LONGEST_STREAMED_REQUEST = 64 << 10;

/** The calls that one BorrowModes may report. */
export const MOST_ANSWERED = 256;
