/** What a Calls stream carries. */
import { ioctls } from './ioctls.js';
import { services, type Method } from './services.js';

const { poll, interrupt, map, unmap } = services.file.methods;

/** None has a frame in it, which would hold up the others. */
export const streamedMethods: ReadonlySet<Method> = new Set<Method>([
  ...Object.values(ioctls).map(({ rpc }) => rpc),
  poll,
  interrupt,
  map,
  unmap,
]);

export const LONGEST_STREAMED_REQUEST = 64 << 10;
